package kernel

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/reading"
)

// loaderOf returns a loader that has taken in the records.
func loaderOf(t *testing.T, add func(*builder)) *loader {
	t.Helper()
	in := reading.BTF{Data: with(add)}
	l := &loader{version: Series(7, 3), spec: specOf(t, in.Data), names: in.Names()}
	require.Nil(t, l.records())
	return l
}

func graphOf(t *testing.T, add func(*builder)) *graph {
	t.Helper()
	l := loaderOf(t, add)
	return &graph{loader: l, nodes: make([]node, l.spec.EndID())}
}

func TestUsualFunctionsAreToldAtAGlance(t *testing.T) {
	l := loaderOf(t, func(b *builder) {
		proto := b.Proto(tInt, b.Param("a", tInt))
		b.Func("f", proto, btf.Static)
		b.Func("g", proto, btf.Global)
		b.Func("f.1", proto, btf.Static)
		b.Ptr(proto)
	})
	var usual []btf.TypeID
	for record := range l.spec.Types() {
		if l.isUsualFunction(record) {
			usual = append(usual, record.ID)
		}
	}
	assert.Equal(t, []btf.TypeID{2, 3}, usual)
}

func TestAPrototypeMarksWhatItFoundFit(t *testing.T) {
	g := graphOf(t, func(b *builder) { b.Proto(tInt, b.Param("a", tInt)) })
	require.Nil(t, g.prototype(g.spec.Type(2)))
	assert.Equal(t, []node{{}, {passed: asParameter}, {passed: asPrototype}}, g.nodes)
}

func TestAMemberMarksTheRoomThatItsTypeNeeds(t *testing.T) {
	for size, want := range map[uint32]uint16{3: 3, math.MaxUint16: math.MaxUint16, math.MaxUint16 + 2: 0} {
		g := graphOf(t, func(b *builder) { b.Struct("outer", size, b.Member("m", b.Struct("inner", size), 0)) })
		require.Nil(t, g.walk(g.spec.Type(3)))
		assert.Equal(t, want, g.nodes[2].room, size)
	}
}

// Each type is at fault, so that only a look at its mark lets it pass.
func TestAMarkSparesASecondLook(t *testing.T) {
	const fwd, proto, function, holder btf.TypeID = 2, 3, 4, 5
	g := graphOf(t, func(b *builder) {
		b.Func("f", b.Proto(fwd, b.Param("", b.Fwd("opaque"))), btf.Static)
		b.Struct("s", 8, b.Member("m", fwd, 4))
	})
	g.nodes[fwd], g.nodes[proto] = node{room: 4, passed: asParameter}, node{passed: asPrototype}
	assert.Nil(t, g.function(g.spec.Type(function)))
	assert.Nil(t, g.prototype(g.spec.Type(proto)))
	assert.Nil(t, g.members(g.spec.Type(holder)))
}

func TestOnlyAKptrsTagCallsForTheChains(t *testing.T) {
	l := loaderOf(t, func(b *builder) {
		b.Struct("bpf_map", 8, b.Member("m", b.Ptr(b.TypeTag("user", b.Typedef("kptr", tInt))), 0))
	})
	assert.Zero(t, outlineOf(l.spec, l.census))
}

func TestLookupsAreBuiltOnce(t *testing.T) {
	l := lookups{spec: specOf(t, with(func(b *builder) { listed(b, 24) }))}
	l.build()
	assert.Zero(t, testing.AllocsPerRun(1, l.build))
}

// A plain search would not come to an end on these.
func TestSpecialFieldsTakeLinearTime(t *testing.T) {
	for name, add := range map[string]func(*builder){
		"structs that each hold four of the one before": func(b *builder) {
			inner := b.Struct("", 0)
			for range maxDepth - 2 {
				inner = b.Struct("", 0, slices.Repeat([]btf.Member{{Type: inner}}, 4)...)
			}
			locked(b, inner, 32)
		},
		"arrays of 2^32-1 empty structs": func(b *builder) {
			array := b.Array(b.Struct("", 0), tInt, math.MaxUint32)
			locked(b, b.Struct("", 0, slices.Repeat([]btf.Member{{Type: array}}, 100)...), 32)
		},
		"a chain of 20,000 modifiers behind a kptr": func(b *builder) {
			target := b.Struct("payload", 0)
			for range 20_000 {
				target = b.Const(target)
			}
			locked(b, b.Ptr(b.TypeTag("kptr", target)), 64)
		},
	} {
		t.Run(name, func(t *testing.T) { assert.Nil(t, loadOn(Series(7, 3), with(add))) })
	}
}

func TestAnInventoryIsReusedWhileItFits(t *testing.T) {
	const inner, outer btf.TypeID = 6, 7
	l := loaderOf(t, func(b *builder) {
		kptrs := b.Array(b.Ptr(b.TypeTag("kptr", b.Struct("payload", 0))), tInt, maxFields-1)
		b.Struct("inner", 80, b.Member("kptrs", kptrs, 0))
		b.Struct("outer", 88, b.Member("lock", b.Next()+1, 0), b.Member("inner", inner, 8))
		b.Struct("bpf_spin_lock", 4)
	})
	o := outlineOf(l.spec, l.census)
	s := scanner{loader: l, outline: &o, inventories: map[btf.TypeID]*inventory{}}
	first, f := s.search(l.spec.Type(inner), 0)
	require.Nil(t, f)
	require.Nil(t, s.manage(l.spec.Type(outer), 0))
	assert.Same(t, first, s.inventories[inner])
}
