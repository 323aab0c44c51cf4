package loading

import (
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

func asItIs(e *Edit) Graph { return Graph{Edit: e, Rewrite: func(*btf.Record) {}} }

func TestChangesArePaidForByTheItem(t *testing.T) {
	const items = 100
	for _, r := range []btf.Record{
		{Kind: btf.KindStruct, Members: make([]btf.Member, items)},
		{Kind: btf.KindEnum, Enumerators: make([]btf.Enumerator, items)},
		{Kind: btf.KindFuncProto, Params: make([]btf.Param, items)},
		{Kind: btf.KindDatasec, Entries: make([]btf.Entry, items)},
	} {
		t.Run(r.Kind.String(), func(t *testing.T) {
			var m meter
			o := open(t, func(b *btfbuild.Builder) { b.Add(r) }, m.limits())
			e, changed := o.Edit(), o.Spec.Type(2)
			left := e.memory.Left()
			assert.Equal(t, perRecord+perItem.Times(items), m.costOf(func() { e.Change(changed) }))
			assert.Greater(t, left-e.memory.Left(), uint64(unsafe.Sizeof(r))+2*uint64(changed.Span().Length), "the record is held, and encoded")
			assert.Zero(t, m.costOf(func() { e.Change(changed) }))

			assert.Equal(t, limit.PerMetadataByte.Times(int64(len(o.Spec.Bytes())))+perRecord,
				m.costOf(func() { e.downgrade(kernel.Series(6, 12), func(btf.TypeID) bool { return true }) }), "each kernel gets a copy")
		})
	}
}

func TestNamesArePaidFor(t *testing.T) {
	var m meter
	e := open(t, onlyInt, m.limits()).Edit()
	name, left := strings.Repeat("n", 100), e.memory.Left()
	assert.GreaterOrEqual(t, m.costOf(func() { e.AddName(name) }), limit.Steps(len(name)))
	assert.GreaterOrEqual(t, left-e.memory.Left(), uint64(len(name)))
}

func TestReachIsPaidForByTheItem(t *testing.T) {
	var m meter
	g := asItIs(open(t, func(b *btfbuild.Builder) { b.Struct("", 0, make([]btf.Member, 100)...) }, m.limits()).Edit())
	assert.Equal(t, perRecord+perItem.Times(2*100), m.costOf(func() { g.Reach([]btf.TypeID{2}) }), "each member is copied, and then followed")
}

func TestWritingIsPaidForByTheItem(t *testing.T) {
	var m meter
	g := asItIs(open(t, func(b *btfbuild.Builder) { b.Struct("", 0, make([]btf.Member, 100)...) }, m.limits()).Edit())
	piece := Piece{Roots: []btf.TypeID{2}}
	reaching := m.costOf(func() { g.Reach(piece.Roots) })
	assert.Equal(t, reaching+perRecord+perItem.Times(100), m.costOf(func() { g.write(piece) }))
}

func TestEditEndsAtALimit(t *testing.T) {
	const proto = 2
	o := open(t, func(b *btfbuild.Builder) { b.Proto(tInt, b.Param("", tInt)) }, parse.Limits{Metadata: parse.MiB})
	e := o.Edit()
	require.False(t, e.pay(1<<20, 0))
	assert.False(t, e.pay(1, 1))

	assert.Zero(t, e.Record(proto))
	assert.Zero(t, testing.AllocsPerRun(1, func() { e.NameParams(o.Spec.Type(proto), 1) }), "no record is copied")
	e.downgrade(kernel.Series(6, 12), func(btf.TypeID) bool {
		t.Error("a type is looked at")
		return false
	})
}

func TestReachEndsAtALimit(t *testing.T) {
	var m meter
	g := asItIs(open(t, func(b *btfbuild.Builder) { b.Ptr(b.Ptr(tInt)) }, m.limits()).Edit())
	m.closed = true
	reached, _ := g.Reach([]btf.TypeID{3})
	assert.Equal(t, []btf.TypeID{btf.Void, 3}, reached)
}

func TestOnlyAPrototypeGetsNames(t *testing.T) {
	o := open(t, func(b *btfbuild.Builder) { b.Struct("", 4, b.Member("", tInt, 0)) }, parse.Limits{})
	e := o.Edit()
	e.NameParams(o.Spec.Type(2), 1)
	assert.Equal(t, o.Spec.Bytes(), e.encode())
}

// The order is that of children in cilium/ebpf's btf/traversal.go, and decides which fault a kernel meets first.
func TestTagsFollowTheirMembers(t *testing.T) {
	var s, f btf.TypeID
	want := map[btf.TypeID][]btf.TypeID{}
	o := open(t, func(b *btfbuild.Builder) {
		s = b.Struct("", 12, b.Member("a", tInt, 0), b.Member("b", tInt, 4), b.Member("c", tInt, 8))
		want[s] = []btf.TypeID{tInt, tInt, b.DeclTag("b", s, 1), b.DeclTag("again", s, 1), tInt, b.DeclTag("whole", s, btf.WholeTarget)}
		proto := b.Proto(tInt, b.Param("a", tInt))
		f = b.Func("f", proto, btf.Static)
		want[f] = []btf.TypeID{proto, b.DeclTag("a", f, 0)}
	}, parse.Limits{})
	g := Graph{Edit: o.Edit(), Tags: map[btf.TypeID][]btf.Type{}}
	for tag := range o.Spec.Types() {
		if tag.Kind() == btf.KindDeclTag {
			g.Tags[tag.Target()] = append(g.Tags[tag.Target()], tag)
		}
	}
	assert.Equal(t, want, map[btf.TypeID][]btf.TypeID{s: g.children(s), f: g.children(f)})
}
