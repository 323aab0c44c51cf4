package loading

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/ledger"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

const tInt btf.TypeID = 1

// types returns an int, and what edit adds.
func types(t *testing.T, edit func(*btfbuild.Builder)) *btf.Spec {
	t.Helper()
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	edit(b)
	spec, err := btf.Parse(b.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	return spec
}

func onlyInt(*btfbuild.Builder) {}

// chain returns an object with three programs of one instruction, of which the first two call
// the next. Its data and its debugging information each have a relocation.
func chain(t *testing.T) *objfile.File {
	t.Helper()
	callNext, exit := []byte{byte(Call), 0x10, 7: 0}, []byte{0x95, 7: 0}
	relocation := binary.LittleEndian.AppendUint64(make([]byte, 8), 1<<32)
	draft := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Machine: gabi.EM_BPF, Sections: []elf.DraftSection{
		{Name: "socket", Flags: gabi.SHF_EXECINSTR, Data: slices.Concat(callNext, callNext, exit)},
		{Name: mapdef.Section, Data: make([]byte, 8)},
		{Name: ".debug_info", Data: make([]byte, 8)},
		{Name: ".rel.maps", Type: gabi.SHT_REL, Data: relocation},
		{Name: ".rel.debug_info", Type: gabi.SHT_REL, Data: relocation},
	}}
	for i := range uint64(3) {
		draft.Symbols = append(draft.Symbols, elf.Symbol{
			Name: fmt.Append(nil, "f", i), Value: i * instructionSize, Size: instructionSize, Bind: gabi.STB_GLOBAL, Type: gabi.STT_FUNC, Section: 1,
		})
	}
	object, err := elf.Open(bytes.NewReader(draft.Encode()), parse.Limits{})
	require.NoError(t, err)
	t.Cleanup(func() { object.Close() })
	object.Sections[4].Info, object.Sections[5].Info = 2, 3
	file, err := objfile.Index(object)
	require.NoError(t, err)
	return file
}

func open(t *testing.T, edit func(*btfbuild.Builder), limits parse.Limits) *Object {
	t.Helper()
	return New(mapdef.Libbpf, chain(t), types(t, edit), nil, limits)
}

// A meter counts work, and refuses all once it is closed.
type meter struct {
	spent  int64
	closed bool
}

func (m *meter) limits() (limits parse.Limits) {
	ledger.Put(&limits, &ledger.Lane{Account: ledger.NewAccount(1, 0, func(want int64) int64 {
		if !m.closed {
			m.spent = want - 1
		}
		return m.spent
	})})
	return limits
}

func (m *meter) costOf(work func()) limit.Steps {
	before := m.spent
	work()
	return limit.Steps(m.spent - before)
}

func TestFirstLimitStays(t *testing.T) {
	t.Run("memory", func(t *testing.T) {
		o := open(t, onlyInt, parse.Limits{Metadata: parse.MiB})
		require.True(t, o.Hold(1))
		require.False(t, o.Hold(1<<20))
		assert.False(t, o.Hold(1))
		assert.False(t, o.Spend(1))
		assert.ErrorContains(t, o.Err, "limit.metadata")
	})
	t.Run("work", func(t *testing.T) {
		var m meter
		o := open(t, onlyInt, m.limits())
		require.True(t, o.Spend(1))
		m.closed = true
		assert.False(t, o.Spend(1))
		assert.ErrorContains(t, o.Err, "limit.work")
	})
	t.Run("of .BTF.ext", func(t *testing.T) {
		refusal := limit.Unpacked(parse.Limits{Unpacked: 1}, 2, btf.TypeSection.Fields())
		o := New(mapdef.Libbpf, chain(t), types(t, onlyInt), func() (*btf.Ext, error) { return nil, refusal }, parse.Limits{})
		assert.Same(t, refusal, o.Err)
		assert.Empty(t, o.ExtFault, "a limit is no fault of the object")
	})
}

func TestFaultOfExtComesBeforeItsFlags(t *testing.T) {
	_, refusal := btf.ParseExt(nil, parse.Limits{})
	o := New(mapdef.Libbpf, chain(t), types(t, onlyInt), func() (*btf.Ext, error) { return &btf.Ext{Flags: 1}, refusal }, parse.Limits{})
	require.NotEmpty(t, o.ExtFault)
	assert.ErrorContains(t, refusal, o.ExtFault)
}

func TestCopiesOfTypesArePaidForFirst(t *testing.T) {
	spec := types(t, func(b *btfbuild.Builder) { b.Strings = append(b.Strings, make([]byte, 10_000)...) })
	o := New(mapdef.Libbpf, chain(t), spec, func() (*btf.Ext, error) {
		t.Error(".BTF.ext is parsed")
		return &btf.Ext{}, nil
	}, parse.Limits{Metadata: 10_000})
	assert.ErrorContains(t, o.Err, "limit.metadata")
}

func TestMapsArePaidFor(t *testing.T) {
	many := func(b *btfbuild.Builder) {
		definition, entries := b.Struct("", 0), make([]btf.Entry, 100)
		for i := range entries {
			entries[i].Var = b.Var("m", definition, btf.Global)
		}
		b.Datasec(mapdef.Section, 0, entries...)
	}
	assert.Len(t, open(t, many, parse.Limits{}).Maps(), 100)
	o := open(t, many, parse.Limits{Metadata: 20_000})
	require.NoError(t, o.Err)
	assert.Empty(t, o.Maps())
	assert.ErrorContains(t, o.Err, "limit.metadata")
}

func TestNamesOfKfuncsArePaidFor(t *testing.T) {
	listed := func(section string) *Object {
		return open(t, func(b *btfbuild.Builder) {
			b.Datasec(section, 0, slices.Repeat([]btf.Entry{{Var: b.Func("f", b.Proto(tInt), btf.Extern)}}, 100)...)
		}, parse.Limits{Metadata: 50 * maxNameCost})
	}
	assert.NoError(t, listed(".other").Err)
	assert.ErrorContains(t, listed(KsymsSection).Err, "limit.metadata")
}

func TestDebuggingInformationIsNotKept(t *testing.T) {
	o := open(t, onlyInt, parse.Limits{})
	require.Len(t, o.References, 1)
	assert.EqualValues(t, mapdef.Section, o.SectionName(o.References[0].From))
}

func TestRelocationOfDataNeedsNoSymbol(t *testing.T) {
	file := chain(t)
	file.Symbols = nil
	o := New(mapdef.Libbpf, file, types(t, onlyInt), nil, parse.Limits{})
	assert.Empty(t, o.References)
	assert.Empty(t, o.InFile.All())
}

func TestCodeInTheNullSection(t *testing.T) {
	file := chain(t)
	file.Sections[0], file.Symbols[0].Section = file.Sections[1], gabi.SHN_UNDEF
	o := New(mapdef.Libbpf, file, types(t, onlyInt), nil, parse.Limits{})
	assert.True(t, o.Functions[0].strays)
	assert.Nil(t, o.SectionName(gabi.SHN_UNDEF))
}

func TestLinkingIsPaidFor(t *testing.T) {
	var m meter
	o := open(t, onlyInt, m.limits())
	lengths := func() (all []int) {
		for functions := range o.Programs() {
			all = append(all, len(functions))
		}
		return all
	}
	const functions, calls = 3 + 2 + 1, 2 + 1
	assert.Equal(t, perCall.Times(functions+calls), m.costOf(func() { assert.Equal(t, []int{3, 2, 1}, lengths()) }))
	m.closed = true
	assert.Equal(t, []int{1}, lengths(), "it ends with the work that is allowed")
}

func TestLoopsMayEndEarly(t *testing.T) {
	o := open(t, onlyInt, parse.Limits{})
	assert.NotPanics(t, func() {
		for range o.Programs() {
			break
		}
		for range o.AllSections() {
			break
		}
	})
}

func TestDanglingNamesTheFirstFault(t *testing.T) {
	for want, members := range map[string][]btf.Member{
		"":                                       {{Type: tInt}, {Type: 2}},
		"it refers to type 3, but the last is 2": {{Name: 100, Type: tInt}, {Type: 3}, {Type: 4}},
		"it has a name at offset 100, which is outside the strings": {{Type: tInt}, {Name: 100, Type: tInt}, {Name: 200, Type: tInt}},
	} {
		o := open(t, func(b *btfbuild.Builder) { b.Struct("", 4, members...) }, parse.Limits{})
		assert.Equal(t, want, o.Dangling(o.Spec.Type(2)))
	}
}
