package program

import (
	gabi "debug/elf"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

func TestCodeIsReadInBothOrders(t *testing.T) {
	code := []Instruction{{Op: Load | Memory, Destination: 1, Source: 10, Offset: -8}, {Op: Compute | Move, Destination: 2, Immediate: 0x01020304}}
	for _, order := range []parse.Order{parse.LittleEndian, parse.BigEndian} {
		d := newDraft()
		d.Order = order
		d.code("socket", code[0])
		d.file.Sections[0].Data = append(d.file.Sections[0].Data, 1, 2, 3, 4, 5, 6, 7)
		d.data(".data", make([]byte, 8))
		d.section(elf.DraftSection{Name: ".note", Type: gabi.SHT_NOTE, Flags: gabi.SHF_EXECINSTR, Data: make([]byte, 8)})
		d.code(".text", code[1])
		require.Equal(t, code, d.read(t).Code, order)
	}
}

func TestFunctionsAreTheirSymbols(t *testing.T) {
	d := newDraft()
	first, second, third := d.code("socket", exits(4)...), d.code(".text", exits(8)...), d.code("xdp", exits(2)...)
	d.function("last", second, 6, 100)
	d.function("one", first, 1, 1)
	d.function("long", second, 0, 4)
	d.function("alias", second, 0, 1)
	d.function("inner", second, 2, 2)
	d.function("empty", first, 2, 0)
	d.function("outside", second, 8, 1)
	d.function("undefined", gabi.SHN_UNDEF, 0, 1)
	d.symbol("askew", gabi.STT_FUNC, third, 4, 8)
	d.symbol("label", gabi.STT_NOTYPE, first, 0, 8)

	o := d.read(t)
	var owners []string
	for pc := range PC(len(o.Code)) {
		owners = append(owners, nameOf(o.FunctionAt(pc)))
	}
	require.Equal(t, strings.Fields("- one - -  long long inner inner - - last last  - -"), owners) //nolint:dupword // one for each place
	require.Len(t, o.Functions, 4)

	file, _ := d.open(t)
	require.Equal(t, rule.Span{Offset: int64(file.Sections[second].Offset) + 56, Length: 8}, o.FunctionAt(11).Span(11))
}

func TestAFunctionIsGlobalByItsSymbolAndItsType(t *testing.T) {
	for name, c := range map[string]struct {
		visibility     gabi.SymVis
		linkage        btf.Linkage
		edit           func(*draft, *btf.FuncInfo)
		global, hasBTF bool
	}{
		"global":        {gabi.STV_DEFAULT, btf.Global, nil, true, true},
		"protected":     {gabi.STV_PROTECTED, btf.Global, nil, true, true},
		"hidden":        {gabi.STV_HIDDEN, btf.Global, nil, false, true},
		"internal":      {gabi.STV_INTERNAL, btf.Global, nil, false, true},
		"static":        {gabi.STV_DEFAULT, btf.Static, nil, false, true},
		"in the middle": {gabi.STV_DEFAULT, btf.Global, func(_ *draft, i *btf.FuncInfo) { i.Instruction = 8 }, false, false},
		"no FUNC":       {gabi.STV_DEFAULT, btf.Global, func(d *draft, i *btf.FuncInfo) { d.Record(i.Type).Kind = btf.KindVar }, false, false},
		"no prototype":  {gabi.STV_DEFAULT, btf.Global, func(d *draft, i *btf.FuncInfo) { d.Record(i.Type).Target = d.tInt }, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDraft()
			d.function("f", d.code(".text", exits(2)...), 0, 2).Visibility = c.visibility
			info := btf.FuncInfo{Type: d.Func("f", d.Proto(d.tInt), c.linkage)}
			if c.edit != nil {
				c.edit(d, &info)
			}
			d.ext.Funcs.Blocks = []btf.ExtBlock[btf.FuncInfo]{{Section: d.AddName(".text"), Records: []btf.FuncInfo{info}}}
			f := d.read(t).Functions[0]
			require.Equal(t, c.global, f.IsGlobal)
			require.Equal(t, c.hasBTF, !f.Prototype.IsVoid())
		})
	}
}

func TestReferences(t *testing.T) {
	call := func(distance int32) Instruction {
		return Instruction{Op: Jump | Call, Source: ofFunction, Immediate: distance}
	}
	for name, c := range map[string]struct {
		in             Instruction
		symbol, callee string
	}{
		"a call by name":          {call(-1), "after", "after"},
		"a call by section":       {call(2), ".text", "after"},
		"a call into the middle":  {call(0), "after", "-"},
		"a call into a gap":       {call(4), ".text", "-"},
		"a call past the section": {call(5), ".text", "-"},
		"a call ahead":            {call(1), "", "after"},
		"a call back":             {call(-2), "", "before"},
		"an address by name":      {Instruction{Op: WideLoad}, "before", "before"},
		"an address by section":   {Instruction{Op: WideLoad, Immediate: 24}, ".text", "after"},
		"a helper":                {Instruction{Op: Jump | Call, Immediate: 1}, "", "-"},
		"a move from r1":          {Instruction{Op: Compute | Move, Source: 1, Immediate: 1}, "", "-"},
	} {
		t.Run(name, func(t *testing.T) {
			d, code := newDraft(), exits(6)
			code[1] = c.in
			text := d.code(".text", code...)
			d.symbol(".text", gabi.STT_SECTION, text, 0, 0)
			d.function("before", text, 0, 1)
			d.function("caller", text, 1, 2)
			d.function("after", text, 3, 2)
			d.function("other", d.code("xdp", exits(1)...), 0, 1)
			d.relocate(text, 8, c.symbol)

			var loaded []string
			for _, f := range d.read(t).Functions[1].Closure(&meter.Meter{}) {
				loaded = append(loaded, nameOf(f))
			}
			require.Equal(t, strings.Fields("caller "+strings.Trim(c.callee, "-")), loaded)
		})
	}
}

func TestSourceLines(t *testing.T) {
	d := newDraft()
	text := d.code(".text", exits(9)...)
	d.function("late", text, 0, 4)
	d.function("none", text, 4, 1)
	d.function("nameless", text, 5, 1)
	d.function("last", text, 7, 2)
	at := func(offset, line uint32, file string) btf.LineInfo {
		return btf.LineInfo{Instruction: offset, File: d.AddName(file), Text: d.AddName("\treturn  0;"), Line: line, Column: 2}
	}
	d.ext.Lines.Blocks = []btf.ExtBlock[btf.LineInfo]{{Section: d.AddName(".text"), Records: []btf.LineInfo{
		at(24, 30, "a.c"), at(8, 10, "a.c"), at(16, 0, "a.c"), at(40, 50, ""), at(56, 70, "a.c"), at(68, 80, "a.c"),
	}}}

	o := d.read(t)
	for pc, line := range map[PC]int{0: 0, 1: 10, 2: 10, 3: 30, 4: 0, 5: 0, 7: 70, 8: 70} {
		var want rule.Source
		if line != 0 {
			want = rule.Source{File: "a.c", Line: line, Column: 2, Text: "return 0;"}
		}
		require.Equal(t, want, o.Source(o.FunctionAt(pc), pc), pc)
	}
}

func TestRelocationsOutsideFunctionsAreLeftOut(t *testing.T) {
	d := newDraft()
	d.function("f", d.code(".text", exits(3)...), 1, 1)
	d.ext.Relocations.Blocks = []btf.ExtBlock[btf.Relocation]{
		{Section: d.AddName(".text"), Records: []btf.Relocation{{Instruction: 0}, {Instruction: 8}, {Instruction: 12}, {Instruction: 16}, {Instruction: 24}}},
		{Section: d.AddName("gone"), Records: []btf.Relocation{{Instruction: 8}}},
	}
	o := d.read(t)
	require.Equal(t, []Relocation{{btf.Relocation{Instruction: 8}, 1, o.Functions[0]}}, o.Relocations)
}

func TestFewStructsHaveTrustedMembers(t *testing.T) {
	for name, want := range map[string]bool{
		"bpf_iter__task": true, "scx_init_task_args": true, "sk_msg_md": true, "file___old": true, "task_struct": false, "files_struct": false,
	} {
		d := newDraft()
		d.function("f", d.code(".text", exits(1)...), 0, 1)
		d.ext.Relocations.Blocks = []btf.ExtBlock[btf.Relocation]{{Section: d.AddName(".text"), Records: []btf.Relocation{{Type: d.Struct(name, 8)}}}}
		require.Equal(t, want, !d.read(t).Code[0].IsUntrusted, name)
	}
}

// withEachPart returns an object that has one of each thing that is read.
func withEachPart() (_ *draft, sections map[string]gabi.SectionIndex) {
	d := newDraft()
	text, ops := d.code(".text", Instruction{Op: WideLoad}, Instruction{}), d.data(".struct_ops", make([]byte, 8))
	d.function("f", text, 0, 2)
	d.Datasec(".struct_ops", 8, d.entry("ops", d.Struct("ops", 8), btf.Global, 0, 8))
	d.ext.Relocations.Blocks = []btf.ExtBlock[btf.Relocation]{{Section: d.AddName(".text"), Records: []btf.Relocation{{}}}}
	other := d.data(".data", make([]byte, 8))
	return d, map[string]gabi.SectionIndex{
		"code": text, "constants": d.data(".rodata", make([]byte, 8)), "operations": ops,
		"relocations of code": d.relocate(text, 0, "f"), "relocations of operations": d.relocate(ops, 0, "f"),
		"other data": other, "other relocations": d.relocate(other, 0, "f"),
	}
}

func TestASectionThatIsCutShortIsAnErrorIfItIsNeeded(t *testing.T) {
	d, sections := withEachPart()
	for name, section := range sections {
		t.Run(name, func(t *testing.T) {
			file, spec := d.open(t)
			file.Sections[section].Offset = 1 << 20
			if _, err := Read(file, spec, &d.ext, &meter.Meter{}); strings.HasPrefix(name, "other") {
				require.NoError(t, err)
			} else {
				require.ErrorContains(t, err, "file is cut short")
			}
		})
	}
}

func TestCodeCountsAsMetadata(t *testing.T) {
	d, _ := withEachPart()
	file, spec := d.open(t)
	_, err := Read(file, spec, &d.ext, &meter.Meter{Limits: parse.Limits{Metadata: 16}})
	require.ErrorContains(t, err, "--max-metadata")
}

// exhaust makes a meter refuse all work, and returns how much more it allowed.
func exhaust(m *meter.Meter) (allowed limit.Steps) {
	const step = 10
	m.Limits = limit.ForFile(parse.Limits{Work: 1}, func(int64) int64 { return 0 })
	for m.Spend(step) {
		allowed += step
	}
	m.Limits = parse.Limits{}
	return allowed
}

func costOf(work func(*meter.Meter)) limit.Steps {
	var m meter.Meter
	work(&m)
	return exhaust(&meter.Meter{}) - exhaust(&m)
}

func TestWorkIsPaidFor(t *testing.T) {
	const datasec, relocation, block = 4 * meter.PerName, meter.PerName, 2 * meter.PerName
	d, _ := withEachPart()
	file, spec := d.open(t)
	require.Equal(t, datasec+2*relocation+meter.PerItem+block, costOf(func(m *meter.Meter) {
		_, err := Read(file, spec, &d.ext, m)
		require.NoError(t, err)
	}))
	require.Equal(t, meter.PerName+meter.PerItem, costOf(func(m *meter.Meter) { d.read(t).Functions[0].Closure(m) }))
}

func TestNothingIsDoneWithoutWork(t *testing.T) {
	var m meter.Meter
	exhaust(&m)
	d, _ := withEachPart()
	file, spec := d.open(t)
	o, err := Read(file, spec, &d.ext, &m)
	require.ErrorContains(t, err, "--max-work")
	require.Empty(t, o.Operations)
	require.Empty(t, o.Relocations)
	require.Nil(t, o.Code[0].Refers)
	require.Len(t, (&Function{Callees: o.Functions}).Closure(&m), 1)
}

func TestJumps(t *testing.T) {
	f := Function{Start: 10, End: 20}
	for name, c := range map[string]struct {
		in Instruction
		to PC // or 0
	}{
		"to the start":     {Instruction{Op: Jump | Always, Offset: -6}, 10},
		"before the start": {Instruction{Op: Jump | Always, Offset: -7}, 0},
		"to the last":      {Instruction{Op: Jump32 | IfEqual, Offset: 3, Immediate: 1}, 19},
		"past the last":    {Instruction{Op: Jump | IfEqual, Offset: 4}, 0},
		"a long one":       {Instruction{Op: Jump32 | Always, Immediate: 2}, 18},
		"a call":           {Instruction{Op: Jump | Call}, 0},
		"an exit":          {Instruction{Op: Jump | Exit}, 0},
		"a sum":            {Instruction{Op: Compute | Add}, 0},
	} {
		to, ok := f.JumpFrom(15, &c.in)
		require.Equal(t, c.to != 0, ok, name)
		require.True(t, !ok || to == c.to, name)
	}
}

func TestOnlyLoadsAndStoresAccessMemory(t *testing.T) {
	for class := range Compute + 1 {
		require.Equal(t, class == Load || class == StoreImmediate || class == Store, (class | Memory).Accesses(), class)
	}
}

func TestOnlyAPlainCallIsOfAHelper(t *testing.T) {
	for in, want := range map[*Instruction]bool{
		{Op: Jump | Call}: true, {Op: Jump | Exit}: false, {Op: Jump | Call, Source: 2}: false, {Op: Jump | Call, Refers: &Reference{}}: false,
	} {
		_, ok := in.Helper()
		require.Equal(t, want, ok, in)
	}
}

func TestHelperNames(t *testing.T) {
	require.Equal(t, "[number -1 number 0 bpf_map_lookup_elem bpf_cgrp_storage_delete number 212]", fmt.Sprint([]Helper{-1, 0, 1, 211, 212}))
}

func TestWhichContextsHoldTrustedPointers(t *testing.T) {
	for section, want := range map[string]bool{"struct_ops": true, "cgroup/getsockopt": true, "tp_btf/t": true, "iter/task": true, "fentry/f": false, "raw_tp/t": false} {
		purpose, _, _ := PurposeOf(section)
		require.Equal(t, want, purpose.PassesTrusted(), section)
	}
}

func TestPurposes(t *testing.T) {
	for section, want := range map[string]struct {
		name  string
		exact bool
	}{
		"kprobe/f": {"kprobe", true}, "kprobe.multi/f": {"kprobe.multi", true}, "xdp/devmap": {"xdp/devmap", true},
		"xdp/mine": {"xdp", false}, "kprobe.multiple": {"kprobe.multi", false}, "mine": {"", false},
	} {
		_, name, exact := PurposeOf(section)
		require.Equal(t, want.name, name, section)
		require.Equal(t, want.exact, exact, section)
	}
}
