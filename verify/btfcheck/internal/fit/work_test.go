package fit

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/core"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter/metertest"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

func TestWorkGrowsWithWhatIsDone(t *testing.T) {
	for name, work := range map[string]func(t *testing.T, j *judge, n int){
		"patterns": func(_ *testing.T, j *judge, n int) {
			j.add("xdp", "go")
			j.Programs = slices.Repeat([]string{"go"}, n)
			j.choosePrograms()
		},
		"uses, for each program": func(_ *testing.T, j *judge, n int) {
			f := j.add("xdp", "go", slices.Repeat([]program.Instruction{referring(program.Reference{})}, 3)...)
			j.loaded = slices.Repeat([]*loaded{{Function: f, closure: []*program.Function{f}}}, n)
			j.findUses()
		},
		"calls of a helper": func(_ *testing.T, j *judge, n int) {
			j.calls = map[program.Helper][]program.PC{1: make([]program.PC, n)}
			j.helpers()
		},
		"programs of a fault": func(_ *testing.T, j *judge, n int) {
			j.report(fault{}, place{programs: make([]*program.Function, n)})
		},
		"programs of a map": func(_ *testing.T, j *judge, n int) {
			ops := &program.Operations{Declared: j.Object.Types.Type(tInt), Programs: map[uint64]*program.Function{}}
			for i := range uint64(n) {
				ops.Programs[i] = &program.Function{}
			}
			j.Operations = append(j.Operations, ops)
			j.operations()
		},
		"members of the kernel's operations": func(t *testing.T, j *judge, n int) {
			t.Helper()
			b := start()
			b.Struct("ops", 4, slices.Repeat([]btf.Member{b.Member("other", tInt, 0)}, n)...)
			b.Struct("bpf_struct_ops_ops", 0)
			other := implementing(t, targetOf(t, b), func(b *builder) btf.Member { return b.Member("it", tInt, 0) })
			other.Meter = j.Meter
			other.operations()
		},
	} {
		t.Run(name, func(t *testing.T) {
			cost := func(n int) limit.Steps {
				j := judgeOf(t, start(), targetOf(t, start()))
				return metertest.Cost(func(m *meter.Meter) {
					j.Meter = m
					work(t, j, n)
				})
			}
			step := cost(2) - cost(1)
			assert.Positive(t, step)
			assert.Equal(t, cost(1)+2*step, cost(3))
		})
	}
}

// busy returns a judge that is ready for an object with something of everything, and whose budget is then spent.
func busy(t *testing.T) *judge {
	t.Helper()
	b := start()
	gone, table := b.Var("gone", tInt, btf.Extern), b.Var("table", b.Struct("ops", 0), btf.Global)
	relocation := btf.Relocation{Type: tInt, Access: b.AddName("0"), Kind: btf.TypeLocalID}
	j := judgeOf(t, b, targetOf(t, start()))
	e := j.declare(gone, program.Extern{IsWeak: true})
	f := j.add("xdp", "go", program.Instruction{Op: program.Jump | program.Call, Immediate: 1}, referring(program.Reference{Name: e.Name, Extern: e}))
	j.Relocations = []program.Relocation{{Relocation: relocation, In: f}}
	j.Operations = []*program.Operations{{Declared: j.Object.Types.Type(table)}}
	j.maps = []mapdef.Map{{Definition: &mapdef.Definition{Type: 1}}}
	j.queries = parseQueries(j.Object, j.Meter)
	j.choosePrograms()
	j.findUses()
	j.Meter = metertest.Spent()
	return j
}

func TestNoStepGoesOnOnceTheBudgetIsSpent(t *testing.T) {
	for name, result := range map[string]func(j *judge) (done int){
		"parsing":  func(j *judge) int { return len(parseQueries(j.Object, j.Meter)) },
		"choosing": func(j *judge) int { j.choosePrograms(); return len(j.chosen) },
		"finding uses": func(j *judge) int {
			j.loaded[0].closure = append(j.loaded[0].closure, j.add(".text", "later", j.Code[0]))
			j.findUses()
			return len(j.uses) + len(j.calls[1][1:])
		},
		"finding loaders": func(j *judge) int { return len(j.loadersOf(j.Functions[0])) },
		"poisoning":       func(j *judge) int { j.symbol(j.Externs[0]); return len(j.poisons) },
		"reporting":       func(j *judge) int { j.report(fault{}, place{}); return len(j.faults.list) },
		"judging":         func(j *judge) int { j.run(); return len(j.notes) + len(j.World.Bindings) + len(j.World.Patches) },
	} {
		t.Run(name, func(t *testing.T) { assert.Zero(t, result(busy(t))) })
	}
}

func TestResolveStopsAtTheLimit(t *testing.T) {
	b := start()
	const many = 100
	records := slices.Repeat([]btf.Relocation{{Type: tInt, Access: b.AddName("0"), Kind: btf.TypeLocalID}}, many)
	answers := func(limits parse.Limits) (n int) {
		Resolve(specOf(t, b, nil), btf.ExtPart[btf.Relocation]{Blocks: []btf.ExtBlock[btf.Relocation]{{Records: records}}}, targetOf(t, b), limits, func(core.Result) { n++ })
		return n
	}
	assert.Equal(t, many, answers(parse.Limits{}))
	assert.Less(t, answers(metertest.Spent().Limits), many)
}
