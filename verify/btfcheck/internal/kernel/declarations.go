package kernel

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

// These resolve functions, sections and tags.

// direct returns the type to which a place refers, which must be of one of the kinds.
func (g *graph) direct(at place, id btf.TypeID, want string, kinds ...btf.Kind) (btf.Type, *rule.Finding) {
	t := g.spec.Type(id)
	switch {
	case id >= g.spec.EndID():
		return t, g.missing(at, id)
	case !slices.Contains(kinds, t.Kind()):
		return t, g.refuse(wrongTarget, at, "it refers to %s, not to %s", g.describe(t), want)
	}
	return t, nil
}

func (g *graph) function(t btf.Type) *rule.Finding {
	proto, f := g.direct(wordOf(t, btf.SizeWord), t.Target(), "a FUNC_PROTO", btf.KindFuncProto)
	if f != nil || g.nodes[proto.ID].passed == asPrototype {
		return f
	}
	for i := range proto.Vlen() {
		if p := proto.Param(i); p.Name == 0 && p.Type != btf.Void {
			return g.refuse(unnamedParameter, itemOf(proto, i, itemName), "it has no name, which it needs as a parameter of %s", g.describe(t))
		}
	}
	g.nodes[proto.ID].passed = asPrototype
	return nil
}

func (g *graph) prototype(t btf.Type) *rule.Finding {
	if t.Target() != btf.Void && g.known(t.Target()).passed != asParameter {
		if f := g.passed(wordOf(t, btf.SizeWord), t.Target(), 0); f != nil {
			return f
		}
	}
	count := t.Vlen()
	if count > 0 && t.Param(count-1).Type == btf.Void {
		count--
		if name := t.Param(count).Name; name != 0 {
			f := g.refuse(nameUnwanted, itemOf(t, count, itemName), `it is last and void, which stands for "...", but has a name`)
			return hinted(f, voidMemberHint)
		}
	}
	named := true
	for i := range count {
		p := t.Param(i)
		if named = named && p.Name != 0; g.known(p.Type).passed == asParameter && g.isPlain(p.Name, spelling.OptionalIdentifier) {
			continue
		}
		if f := g.passed(itemOf(t, i, itemType), p.Type, p.Name); f != nil {
			return f
		}
	}
	if named {
		g.nodes[t.ID].passed = asPrototype
	}
	return nil
}

// passed checks a parameter or a result. Each gets a walk of its own.
func (g *graph) passed(at place, id btf.TypeID, name btf.NameOffset) *rule.Finding {
	t, f := g.lookup(at, id)
	refused := TypedResults
	if at.isItem {
		refused = TypedParameters
	}
	isDeclaration := t.Kind() == btf.KindVar || t.Kind() == btf.KindDatasec
	if isDeclaration && !g.version.Has(refused) {
		f = nil
	}
	if f == nil && !g.isPlain(name, spelling.OptionalIdentifier) {
		f = g.checkName(itemOf(at.Type, at.item, itemName), name, spelling.Identifier)
	}
	if f == nil {
		f = g.walk(t)
	}
	if f == nil {
		_, f = g.measure(at, t)
	}
	if f == nil && !isDeclaration {
		g.nodes[t.ID].passed = asParameter
	}
	return f
}

func (g *graph) entries(t btf.Type) *rule.Finding {
	for i := range t.Vlen() {
		v, f := g.direct(itemOf(t, i, entryVar), t.Entry(i).Var, "a VAR", btf.KindVar)
		if f != nil {
			return f
		}
		if f := g.entry(t, i, v); f != nil {
			return f
		}
	}
	return nil
}

func (g *graph) entry(t btf.Type, i uint32, v btf.Type) *rule.Finding {
	if g.nodes[v.ID].progress != done && (g.mode == anyKind || g.version.Has(SectionWalk)) {
		// Linux goes on with the next entry after this, and so skips the test of the size.
		g.mode = anyKind
		return g.follow(itemOf(t, i, entryVar), v)
	}
	switch e, bare := t.Entry(i), g.bare(g.spec.Type(v.Target())); {
	case !hasSize(bare.Kind()): // only where the VAR was passed over
		f := g.refuse(tooNew, itemOf(t, i, entryVar), "its type is not yet resolved, which after a pointer, struct or array is done only from Linux %s on", SectionWalk.arrival())
		return hinted(f, "give the DATASEC a higher id than its VARs and their types, as compilers do")
	case e.Size < g.sizeOf(bare):
		return g.refuse(entryTooSmall, itemOf(t, i, entrySize), "it has %s, but the variable's type takes %s", text.Bytes(e.Size), text.Number(g.sizeOf(bare)))
	}
	return nil
}

func (g *graph) declTag(t btf.Type) *rule.Finding {
	at := wordOf(t, btf.SizeWord)
	target, f := g.direct(at, t.Target(), "a STRUCT, UNION, FUNC, VAR or TYPEDEF",
		btf.KindStruct, btf.KindUnion, btf.KindFunc, btf.KindVar, btf.KindTypedef)
	if f == nil {
		f = g.follow(at, target)
	}
	if f != nil || t.TagIndex() == btf.WholeTarget {
		return f
	}
	items := text.Count(target.Vlen(), "member")
	count := target.Vlen() // 0 for a VAR or TYPEDEF
	if target.Kind() == btf.KindFunc {
		count = g.spec.Type(target.Target()).Vlen()
		items = text.Count(count, "parameter")
	}
	if uint32(t.TagIndex()) >= count {
		return g.refuse(tagIndex, wordOf(t, btf.DetailWord), "its index is %d, but %s has %s", t.TagIndex(), g.describe(target), items)
	}
	return nil
}
