package fit

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

func TestOnlyAnAddressThatTheBTFLacksGetsANote(t *testing.T) {
	kernel := start()
	kernel.Func("function", kernel.Proto(tInt), btf.Static)
	kernel.Var("variable", tInt, btf.Global)
	for name, notes := range map[string]int{"function": 0, "variable": 0, "_text": 1} {
		b := start()
		variable := b.Var(name, btf.Void, btf.Extern)
		j := judgeOf(t, b, targetOf(t, kernel))
		j.declare(variable, program.Extern{})
		assert.Empty(t, j.messages())
		assert.Len(t, j.notes, notes, name)
	}
}

func TestAKfuncWithoutAPrototypeIsNoAddress(t *testing.T) {
	b := start()
	kfunc := b.Func("gone", btf.Void, btf.Extern)
	j := judgeOf(t, b, targetOf(t, start()))
	j.declare(kfunc, program.Extern{})
	assert.Equal(t, []string{"the kfunc gone does not exist on K"}, j.messages())
}

func TestAHookIsLookedForInTheModuleThatIsNamed(t *testing.T) {
	kernel := start()
	kernel.Struct("btf_module", 0)
	module := kernel.Split()
	module.Func("probe", module.Proto(tInt), btf.Static)
	for hook, want := range map[string]bool{"probe": true, "m1:probe": true, "m0:probe": false, "m1:other": false, "vmlinux:probe": false} {
		j := judgeOf(t, start(), targetOf(t, kernel, kernel.Split(), module))
		j.add("fentry/"+hook, "go")
		if assert.Equal(t, want, j.messages() == nil, hook); !want {
			assert.Equal(t, attachMissing.Hint, j.causes.findings()[0].Hint, "the modules were seen")
		}
	}
}

func TestMapTypesAreNamedAsFarAsTheyAreKnown(t *testing.T) {
	kernel := start()
	kernel.Record(kernel.Enum("bpf_map_type", 4, "BPF_MAP_TYPE_HASH")).Enumerators[0].Value = 1
	for number, want := range map[mapdef.Type][]string{
		0:  nil, // is left for the application to set
		1:  nil,
		35: {`the map "table" needs the type BPF_MAP_TYPE_RHASH, which does not exist on K`},
		36: {`the map "table" needs the type number 36, which does not exist on K`},
	} {
		b := start()
		variable := b.Var("table", tInt, btf.Global)
		j := judgeOf(t, b, targetOf(t, kernel))
		j.maps = []mapdef.Map{{Name: []byte("table"), Var: j.Object.Types.Spec.Type(variable), Definition: &mapdef.Definition{Type: number}}}
		assert.Equal(t, want, j.messages())
	}
}

func TestAListThatTheKernelLacksGetsANote(t *testing.T) {
	j := judgeOf(t, start(), targetOf(t, start()))
	j.add("xdp", "go")
	assert.Empty(t, j.messages())
	assert.Equal(t, []string{"the BTF of K has no enum bpf_prog_type, so what that lists was taken to exist"}, j.notes)
}

// implementing returns the judge of an object with a map of struct ops, all of whose bytes are 0.
func implementing(t *testing.T, on Target, member func(*builder) btf.Member) *judge {
	t.Helper()
	b := start()
	variable := b.Var("table", b.Struct("ops", 8, member(b)), btf.Global)
	j := judgeOf(t, b, on)
	j.Operations = []*program.Operations{{Declared: j.Object.Types.Type(variable), Data: make([]byte, 8)}}
	return j
}

func TestOperationsAreComparedWithTheStructThatIsWrapped(t *testing.T) {
	number := func(b *builder) btf.Member { return b.Member("it", tInt, 0) }
	pointer := func(b *builder) btf.Member { return b.Member("it", b.Ptr(tInt), 0) }
	wrap := func(b *builder, member btf.Member, after ...btf.Member) {
		b.Struct("bpf_struct_ops_ops", 24, append([]btf.Member{b.Member("data", b.Struct("ops", 8, member), 0)}, after...)...)
	}
	for name, c := range map[string]struct {
		ours   func(*builder) btf.Member
		theirs func(*builder)
		want   []string
	}{
		"another of its name comes first": {number, func(b *builder) {
			b.Struct("ops", 8, pointer(b))
			wrap(b, number(b))
		}, nil},
		"the wrapper has more": {number, func(b *builder) {
			wrap(b, number(b), b.Member("common", b.Struct("common", 8, pointer(b)), 8), b.Member("either", b.Union("ops", 8, pointer(b)), 16))
		}, nil},
		"only the wrapper is there": {number, func(b *builder) { b.Struct("bpf_struct_ops_ops", 0) },
			[]string{"BPF cannot implement struct ops on K: there is no struct bpf_struct_ops_ops"}},
		"a pointer to data is not set": {pointer, func(b *builder) { wrap(b, pointer(b)) }, nil},
		"pointers are narrower": {pointer, func(b *builder) {
			b.Int("long", 4, btf.Signed)
			wrap(b, pointer(b))
		}, nil},
		"a bitfield in the object": {func(b *builder) btf.Member { return b.Bits("it", tInt, 0, 3) }, func(b *builder) { wrap(b, number(b)) },
			[]string{"ops.it cannot be set on K: libbpf does not take bitfields"}},
	} {
		t.Run(name, func(t *testing.T) {
			kernel := start()
			c.theirs(kernel)
			assert.Equal(t, c.want, implementing(t, targetOf(t, kernel), c.ours).messages())
		})
	}
}
