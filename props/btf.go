package props

import (
	"fmt"

	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// BTF generates stand-alone BTF that raises no finding under the default profile: a
// graph of all kinds, with cycles through pointers, its ids in any order, in either
// byte order, and perhaps with a layout section.
func BTF() *rapid.Generator[*btf.Model] {
	return rapid.Custom(func(t *rapid.T) *btf.Model {
		g := newTypeGraph(t)
		g.grow()
		g.shuffle()
		if rapid.Bool().Draw(t, "layout") {
			for kind := range btf.KindEnum64 + 1 {
				g.Layout = append(g.Layout, kind.Layout())
			}
		}
		return &g.Model
	})
}

// SplitBTF is split BTF and the base that it continues.
type SplitBTF struct {
	Base, Split *btf.Model
}

// Split generates what [BTF] does, but in two parts, as a kernel and a module are.
func Split() *rapid.Generator[SplitBTF] {
	return rapid.Custom(func(t *rapid.T) SplitBTF {
		g := newTypeGraph(t)
		g.grow()
		base := g.Builder
		g.Builder = base.Split()
		g.grow()
		return SplitBTF{Base: &base.Model, Split: &g.Model}
	})
}

// A value is a type that has a size.
type value struct {
	id   btf.TypeID
	size uint32
}

// A typeGraph adds types that refer by value only to earlier ones, so that it needs
// no search to stay sound.
type typeGraph struct {
	*btfbuild.Builder
	t       *rapid.T
	long    value
	values  []value
	pointer []btf.TypeID // of this part; they get their targets last
}

func newTypeGraph(t *rapid.T) *typeGraph {
	g := &typeGraph{Builder: btfbuild.New(), t: t}
	g.Order = byteOrder().Draw(t, "order")
	size := rapid.SampledFrom([]uint32{4, 8}).Draw(t, "size of long")
	g.long = value{g.Int("long", size, btf.Signed), size}
	g.values = []value{g.long}
	return g
}

func (g *typeGraph) upTo(most uint32, label string) uint32 {
	return rapid.Uint32Max(most).Draw(g.t, label)
}

func (g *typeGraph) name() string {
	return fmt.Sprint(rapid.SampledFrom([]string{"x", "_Id", "a.part.", "caf\xe9_"}).Draw(g.t, "name"), len(g.Strings))
}

// value picks a type that is small enough for no size to overflow.
func (g *typeGraph) value() value {
	if v := rapid.SampledFrom(g.values).Draw(g.t, "type"); v.size < 1<<16 {
		return v
	}
	return g.long
}

func (g *typeGraph) grow() {
	g.pointer = nil
	for range 1 + g.upTo(24, "types") {
		if v, sized := g.add(btf.Kind(1 + g.upTo(uint32(btf.KindEnum64-1), "kind"))); sized {
			g.values = append(g.values, v)
		}
	}
	// Any struct will do, also a later one that holds the pointer.
	for _, id := range g.pointer {
		if target := btf.TypeID(g.BaseTypes + 1 + g.upTo(uint32(len(g.Types)-1), "target")); g.Record(target).Kind.IsComposite() {
			g.Record(id).Target = target
		}
	}
}

func (g *typeGraph) add(kind btf.Kind) (_ value, sized bool) {
	size, of := uint32(1)<<g.upTo(3, "size"), g.value()
	switch kind {
	case btf.KindInt:
		return value{g.Int(g.name(), size, rapid.SampledFrom([]btf.IntEncoding{0, btf.Signed, btf.Char, btf.Bool}).Draw(g.t, "encoding")), size}, true
	case btf.KindFloat:
		return value{g.Float(g.name(), 2*size), 2 * size}, true
	case btf.KindEnum:
		return value{g.Enum(g.name(), size, g.name(), g.name()), size}, true
	case btf.KindEnum64:
		id := g.Enum64("", size, g.name())
		g.Record(id).Enumerators[0].Value = rapid.Uint64().Draw(g.t, "value")
		return value{id, size}, true
	case btf.KindPtr:
		g.pointer = append(g.pointer, g.Next())
		return value{g.Ptr(of.id), g.long.size}, true
	case btf.KindFwd:
		return value{g.Ptr(g.Fwd(g.name())), g.long.size}, true
	case btf.KindFuncProto:
		return value{g.Ptr(g.Proto(btf.Void, g.Param("", of.id), btf.Param{})), g.long.size}, true
	case btf.KindArray:
		count := g.upTo(5, "count")
		return value{g.Array(of.id, g.long.id, count), of.size * count}, true
	case btf.KindStruct, btf.KindUnion:
		return g.composite(kind), true
	case btf.KindTypedef, btf.KindTypeTag:
		return value{g.Refer(kind, g.name(), of.id), of.size}, true
	case btf.KindConst, btf.KindVolatile, btf.KindRestrict:
		return value{g.Refer(kind, "", of.id), of.size}, true
	}
	g.declare(kind, of)
	return value{}, false
}

func (g *typeGraph) composite(kind btf.Kind) value {
	const alignment = 8
	var members []btf.Member
	var size uint32
	for range g.upTo(4, "members") {
		offset, of := (size+alignment-1)/alignment*alignment, g.value()
		if kind == btf.KindUnion {
			offset = 0
		}
		member := g.Member(g.name(), of.id, offset)
		if of == g.long {
			member.BitSize = uint8(g.upTo(32, "bits"))
		}
		members, size = append(members, member), max(size, offset+of.size)
	}
	id := g.Struct(g.name(), size, members...)
	g.Record(id).Kind = kind
	return value{id, size}
}

func (g *typeGraph) declare(kind btf.Kind, of value) {
	linkage := btf.Linkage(g.upTo(uint32(btf.Global), "linkage"))
	switch kind {
	case btf.KindVar:
		g.Var(g.name(), of.id, linkage)
	case btf.KindDatasec:
		entry := btf.Entry{Var: g.Var(g.name(), of.id, linkage), Offset: g.upTo(64, "offset"), Size: max(of.size, 1)}
		g.Datasec(".data", entry.Offset+entry.Size, entry)
	default:
		function := g.Func(g.name(), g.Proto(of.id, g.Param(g.name(), g.value().id)), linkage)
		if kind == btf.KindDeclTag {
			g.DeclTag("any text", function, int32(g.upTo(1, "index"))-1)
		}
	}
}

// shuffle puts the records in a random order.
func (g *typeGraph) shuffle() {
	order := make([]int, len(g.Types))
	for i := range order {
		order[i] = i
	}
	g.Reorder(rapid.Permutation(order).Draw(g.t, "order of ids"))
}
