package fit

import (
	"bytes"
	gabi "debug/elf"
	"iter"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter/metertest"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/reach"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/target"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

type builder = btfbuild.Builder

// tInt is the type that every builder starts with.
const tInt btf.TypeID = 1

func start() *builder {
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	return b
}

func specOf(t *testing.T, b *builder, base *btf.Spec) *btf.Spec {
	t.Helper()
	spec, err := btf.Parse(b.Encode(), base, parse.Limits{})
	require.NoError(t, err)
	return spec
}

// targetOf returns a kernel whose modules are named m0, m1 and so on.
func targetOf(t *testing.T, b *builder, modules ...*builder) Target {
	t.Helper()
	spec := specOf(t, b, nil)
	return Target{Name: "K", Kernel: target.New(spec, func() iter.Seq2[string, *btf.Spec] {
		return func(yield func(string, *btf.Spec) bool) {
			for i, module := range modules {
				if !yield("m"+strconv.Itoa(i), specOf(t, module, spec)) {
					return
				}
			}
		}
	})}
}

// judgeOf returns the judge of an object that has only types so far.
func judgeOf(t *testing.T, types *builder, on Target) *judge {
	t.Helper()
	object := &program.Object{Types: program.TypesOf(specOf(t, types, nil))}
	return &judge{
		checker: &checker{Object: object, Meter: &meter.Meter{}}, Target: on, poisons: map[program.PC]poison{},
		World: reach.World{Object: object, Patches: map[program.PC]uint64{}, Bindings: map[*program.Extern]reach.Binding{}},
	}
}

// add adds a function that ends after the instructions.
func (j *judge) add(section, name string, code ...program.Instruction) *program.Function {
	f := &program.Function{Name: []byte(name), Section: []byte(section), Start: program.PC(len(j.Code))}
	j.Code = append(append(j.Code, code...), program.Instruction{Op: program.Jump | program.Exit})
	f.End, j.Functions = program.PC(len(j.Code)), append(j.Functions, f)
	return f
}

// declare adds the extern of a VAR or a FUNC.
func (j *judge) declare(id btf.TypeID, e program.Extern) *program.Extern {
	e.Declared = j.Object.Types.Type(id)
	e.Name, j.Externs = e.Declared.Name(), append(j.Externs, &e)
	return &e
}

func referring(to program.Reference) program.Instruction {
	return program.Instruction{Op: program.Jump | program.Call, Refers: &to}
}

// messages runs the judge as [Check] does, and returns what it finds.
func (j *judge) messages() (all []string) {
	j.queries = parseQueries(j.Object, j.Meter)
	j.choosePrograms()
	j.findUses()
	j.run()
	for _, f := range j.causes.findings() {
		all = append(all, f.Message)
	}
	return all
}

func TestCheckPassesOnWhatTheReaderRefuses(t *testing.T) {
	b := start()
	object, err := elf.Open(bytes.NewReader(elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Sections: []elf.DraftSection{
		{Name: btf.SectionName, Data: b.Encode()}, {Name: "socket", Flags: gabi.SHF_EXECINSTR, Data: make([]byte, 800)},
	}}.Encode()), parse.Limits{})
	require.NoError(t, err)
	file, err := objfile.Index(object)
	require.NoError(t, err)
	_, _, err = Check(file, specOf(t, b, nil), &btf.Ext{}, Options{Limits: parse.Limits{Metadata: 100}})
	assert.ErrorContains(t, err, "--max-metadata")
}

func TestAnObjectOfTheOtherOrderIsToldSo(t *testing.T) {
	b := start()
	b.Order = parse.BigEndian
	assert.Equal(t, []string{"the object cannot be loaded on K: it is big-endian, but the kernel is little-endian"}, judgeOf(t, b, targetOf(t, start())).messages())
}

func TestOnlyTracepointsAndLSMHooksGiveTheirTypes(t *testing.T) {
	b := start()
	prototype := b.Proto(tInt)
	for section, want := range map[string]btf.TypeID{
		"tp_btf/it": b.Typedef("btf_trace_it", b.Ptr(prototype)), "lsm/it": b.Func("bpf_lsm_it", prototype, btf.Static),
		"lsm/other": btf.Void, "fentry/bpf_lsm_it": btf.Void,
	} {
		j := judgeOf(t, start(), targetOf(t, b))
		j.add(section, "go")
		j.choosePrograms()
		assert.Equal(t, want, j.typedHook(j.loaded[0]).ID, section)
	}
}

func TestAMapThatMayBeAnArrayIsNotSparse(t *testing.T) {
	j := judgeOf(t, start(), targetOf(t, start()))
	for name, number := range map[string]mapdef.Type{"open": 0, "hash": 1, "array": 2, "per-CPU array": 6} {
		j.maps = append(j.maps, mapdef.Map{Name: []byte(name), Definition: &mapdef.Definition{Type: number}})
	}
	j.maps = append(j.maps, mapdef.Map{Name: []byte("malformed")})
	assert.Equal(t, map[string]bool{"open": false, "hash": true, "array": false, "per-CPU array": false}, j.sparseMaps())
	j.Meter = metertest.Spent()
	assert.Empty(t, j.sparseMaps())
}

func TestAnOlderVerifierDoesNotNoteCalls(t *testing.T) {
	for _, c := range []struct {
		members []string
		want    bool
	}{{nil, false}, {[]string{"linkage", "unreliable"}, true}, {[]string{"linkage", "called", "verified"}, false}} {
		b := start()
		var members []btf.Member
		for i, name := range c.members {
			members = append(members, b.Member(name, tInt, 4*uint32(i)))
		}
		if members != nil {
			b.Struct("bpf_func_info_aux", 12, members...)
		}
		assert.Equal(t, c.want, judgeOf(t, start(), targetOf(t, b)).hasOlderVerifier(), c.members)
	}
}
