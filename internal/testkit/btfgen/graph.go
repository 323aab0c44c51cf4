package btfgen

import "github.com/dumpcheck/dumpcheck/parse/btf"

// graph adds about n sound types of all kinds.
func (g *generator) graph(n int) {
	for range n {
		pick(g, g.scalar, g.scalar, g.pointer, g.modifier, g.modifier, g.array, g.composite, g.composite,
			g.list, g.forward, g.function, g.section)()
	}
}

func (g *generator) anyValue() btf.TypeID { return pick(g, g.values...) }

func (g *generator) anyType() btf.TypeID {
	if g.chance(25) {
		return pick(g, g.opaque...)
	}
	return g.anyValue()
}

func (g *generator) scalar() {
	switch size, n := pick[uint32](g, 1, 2, 4, 8), g.between(1, 5); {
	case n <= 2 && g.vintage:
		g.value(g.Enum(g.optionalName(), size, g.name()), size)
	case n == 1:
		size = pick[uint32](g, 2, 4, 8, 12, 16)
		g.value(g.Float("long double", size), size)
	case n == 2:
		id := g.value(pick(g, g.Enum, g.Enum64)(g.optionalName(), size, []string{g.name(), g.name()}[:g.below(3)]...), size)
		g.Record(id).Flag = g.chance(30)
	default:
		size <<= g.below(2)
		g.value(g.Int("unsigned int", size, pick(g, 0, btf.Signed, btf.Char, btf.Bool)), size)
	}
}

func (g *generator) pointer() {
	target := g.anyType()
	for !g.vintage && g.chance(15) {
		target = g.maybeFlag(g.TypeTag(pick(g, "user", "rcu", "address_space(1)"), target))
	}
	g.value(g.Ptr(target), 8)
}

func (g *generator) wrap(target btf.TypeID) btf.TypeID {
	kind := pick(g, btf.KindTypedef, btf.KindTypedef, btf.KindConst, btf.KindVolatile, btf.KindRestrict)
	if kind != btf.KindTypedef {
		return g.Refer(kind, "", target)
	}
	return g.Typedef(g.name(), target)
}

func (g *generator) modifier() {
	target := g.anyType()
	id := g.wrap(target)
	if size, ok := g.sizes[target]; ok {
		g.value(id, size)
	} else {
		g.opaque = append(g.opaque, id)
	}
	if g.Record(id).Kind == btf.KindTypedef {
		g.maybeTag(id, 0)
	}
}

func (g *generator) array() {
	element, count := g.anyValue(), g.below(5)
	g.value(g.Array(element, g.index, count), count*g.sizes[element])
}

func (g *generator) forward() {
	id := g.Fwd(g.name())
	g.Record(id).Flag, g.opaque = g.chance(30), append(g.opaque, id)
}

// bare returns the record behind the modifiers of a type in values.
func (g *generator) bare(id btf.TypeID) *btf.Record {
	for g.Record(id).Kind.IsModifier() {
		id = g.Record(id).Target
	}
	return g.Record(id)
}

func roundUp(n, multiple uint32) uint32 { return (n + multiple - 1) / multiple * multiple }

func (g *generator) composite() {
	r := btf.Record{Kind: pick(g, btf.KindStruct, btf.KindStruct, btf.KindUnion), Name: g.AddName(g.optionalName()), Flag: g.chance(40)}
	var end uint32 // in bits
	for range g.below(6) {
		if r.Kind == btf.KindUnion {
			end = 0
		}
		m := btf.Member{Name: g.AddName(g.optionalName()), Type: g.anyValue(), BitOffset: end}
		width, kind := 8*g.sizes[m.Type], g.bare(m.Type).Kind
		switch {
		case r.Flag && (kind == btf.KindInt || kind.IsEnum()) && g.chance(60):
			width = 1 + g.below(min(width, 32))
			m.BitSize = uint8(width)
		case kind == btf.KindInt && !r.Flag && g.chance(20): // a bitfield in the style before kind_flag
			width = 1 + g.below(24)
			m.Type = g.Add(btf.Record{Kind: btf.KindInt, Size: 4, Int: btf.Int{Bits: uint8(width), Offset: uint8(g.below(8))}})
			width += uint32(g.Record(m.Type).Int.Offset)
		case kind == btf.KindFloat:
			m.BitOffset = roundUp(end, min(width, 64))
		default:
			m.BitOffset = roundUp(end, pick[uint32](g, 8, 8, 32, 64))
		}
		end = m.BitOffset + width
		r.Members, r.Size = append(r.Members, m), max(r.Size, roundUp(end, 8)/8)
	}
	g.maybeTag(g.value(g.Add(r), r.Size), len(r.Members))
}

// list adds a struct that points to itself, perhaps through a typedef.
func (g *generator) list() {
	id := g.Struct(g.name(), 8)
	target := id
	if g.chance(50) {
		target = g.value(g.wrap(id), 8)
	}
	next := g.Member("next", g.value(g.Ptr(target), 8), 0)
	g.Record(g.value(id, 8)).Members = []btf.Member{next}
}

func (g *generator) function() {
	result, named := btf.Void, g.chance(70)
	if g.chance(70) {
		result = g.anyValue()
	}
	var params []btf.Param
	for range g.below(4) {
		name := g.optionalName()
		if named {
			name = g.name()
		}
		params = append(params, g.Param(name, g.anyValue()))
	}
	if g.chance(20) {
		params = append(params, btf.Param{})
	}
	proto := g.Proto(result, params...)
	if g.opaque = append(g.opaque, proto); named {
		g.maybeTag(g.Func(g.name(), proto, pick(g, btf.Static, btf.Global)), len(params))
	}
}

func (g *generator) section() {
	var entries []btf.Entry
	var end uint32
	for range pick(g, 0, 1, 1, 2, 2, 2, 3, 3, 3, 4) {
		t := g.anyValue()
		v := g.Var(g.name(), t, pick(g, btf.Static, btf.Global))
		e := btf.Entry{Var: v, Offset: end + g.below(2), Size: max(g.sizes[t], 1)}
		entries, end = append(entries, e), e.Offset+e.Size
		g.maybeTag(v, 0)
	}
	name := pick(g, ".data", ".bss", "license")
	if g.chance(8) {
		name = pick(g, "?.struct_ops", "maps/a-b")
	}
	g.Datasec(name, max(end, 1), entries...)
}

func (g *generator) maybeTag(target btf.TypeID, items int) {
	if !g.vintage && g.chance(20) {
		g.maybeFlag(g.DeclTag("any text <at all>", target, int32(g.between(-1, items-1))))
	}
}

// maybeFlag now and then makes a tag a general attribute.
func (g *generator) maybeFlag(tag btf.TypeID) btf.TypeID {
	g.Record(tag).Flag = g.chance(4)
	return tag
}

// chain adds a chain of about as many types as Linux follows at once.
func (g *generator) chain() {
	links := []func(btf.TypeID) btf.TypeID{
		g.wrap,
		g.Ptr,
		func(t btf.TypeID) btf.TypeID { return g.Array(t, g.index, 1) },
		func(t btf.TypeID) btf.TypeID { return g.Struct("", 8, g.Member("inner", t, 0)) },
	}
	first, second := pick(g, g.wrap, pick(g, links...)), pick(g, links...)
	mixture, t := pick(g, 0, 0, 5, 50), g.index
	for range g.between(28, 36) {
		if g.chance(mixture) {
			t = second(t)
		} else {
			t = first(t)
		}
	}
	if g.chance(30) {
		g.Var(g.name(), t, btf.Global)
	}
}

// tangle adds a few types that refer to each other at random, which is where the order
// of the kernel's walk shows.
func (g *generator) tangle() {
	if g.chance(10) {
		g.misuse()
		return
	}
	n := uint32(g.between(2, 6))
	first := g.Next()
	other := func() btf.TypeID {
		if g.chance(15) {
			return g.index
		}
		return first + btf.TypeID(g.below(n))
	}
	for range n {
		switch g.between(1, 16) {
		case 1, 2, 3, 4:
			g.Ptr(other())
		case 5, 6, 7:
			g.wrap(other())
		case 8, 9, 10:
			g.Struct("", pick[uint32](g, 8, 8, 4, 64), g.Member("m", other(), 0))
		case 11:
			g.Array(other(), g.index, pick[uint32](g, 1, 2, 1<<29))
		case 12:
			g.Proto(other())
		case 13:
			g.Func("f", other(), btf.Static)
		case 14:
			g.Var("v", other(), btf.Static)
		case 15:
			g.TypeTag("tag", other())
		default:
			g.Datasec(".data", 64, btf.Entry{Var: other(), Size: pick[uint32](g, 1, 64)})
		}
	}
}

// misuse adds a sound declaration, and uses it as if it were a type.
func (g *generator) misuse() {
	declaration := g.Var("v", g.index, btf.Static)
	switch g.between(1, 3) {
	case 1:
		declaration = g.Datasec(".data", 4, btf.Entry{Var: declaration, Size: 4})
	case 2:
		declaration = g.Func("f", g.Proto(g.index), btf.Static)
	}
	pick(g, g.Ptr, g.wrap,
		func(t btf.TypeID) btf.TypeID { return g.Proto(t) },
		func(t btf.TypeID) btf.TypeID { return g.Proto(btf.Void, g.Param("p", t)) },
	)(declaration)
}
