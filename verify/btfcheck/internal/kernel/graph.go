package kernel

import (
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	maxDepth    = 32 // MAX_RESOLVE_DEPTH
	pointerSize = 8
)

var graphDemands = []*demand{tooDeep, loop, wrongTarget, sizeless, badIndex, badElement, arraySize, unnamedParameter, entryTooSmall}

var (
	tooDeep = &demand{
		id: "kernel.depth", errno: e2big, function: "env_stack_push",
		summary: "No walk from a type to those that it needs, and that are not yet resolved, holds more than 32 at once.",
		why:     "The kernel's stack has 32 places. What a lower id has resolved takes none, so the order of ids matters.",
		hint:    "nest less deeply, or give the innermost types the lowest ids",
	}
	loop = &demand{
		id: "kernel.loop", errno: eexist, function: "env_stack_push",
		summary: "A type is not made of itself, unless by way of both a pointer and a struct, union, array or prototype.",
		why:     "Such a type has no size, or no end.",
		hint:    "an id is wrong: a struct may point to itself, but not hold itself",
	}
	wrongTarget = &demand{
		id: "kernel.target", errno: einval, function: "btf_resolve",
		summary: "A reference is to a fit kind: a FUNC's to a FUNC_PROTO, an entry's to a VAR, a DECL_TAG's to a declaration, and any other to a C type.",
		why:     "A VAR, DATASEC, DECL_TAG or FUNC describes a thing, not its type.",
		hint:    "an id is wrong; a pointer to a function refers to the FUNC_PROTO, not to the FUNC",
	}
	sizeless = &demand{
		id: "kernel.sizeless", errno: einval, function: "btf_type_id_size",
		summary: "The type of a member, element, variable, parameter or result has a size.",
		why:     "void, a FWD and a function have none.",
		hint:    "define the struct where it is used by value, even if only in the prototype of a function pointer",
	}
	badIndex = &demand{
		id: "kernel.array-index", errno: einval, function: "btf_array_resolve",
		summary: "An ARRAY's index type is an INT of 8, 16, 32, 64 or 128 bits at offset 0.",
		why:     "The kernel checks the index type, though it never uses it.",
		hint:    "any plain int will do; compilers add __ARRAY_SIZE_TYPE__ for this",
	}
	badElement = &demand{
		id: "kernel.array-element", errno: einval, function: "btf_array_resolve",
		summary: "An INT that is an ARRAY's element has 8, 16, 32, 64 or 128 bits at offset 0.",
		why:     "There are no arrays of bitfields.",
		hint:    "refer to the whole integer type",
	}
	arraySize = &demand{
		id: "kernel.array-size", errno: einval, function: "btf_array_resolve",
		summary: "An ARRAY takes less than 4 GiB.",
		why:     "Sizes have 32 bits.",
		hint:    "an array of unknown length has the count 0, not -1",
	}
	unnamedParameter = &demand{
		id: "kernel.parameter-name", errno: einval, function: "btf_func_check",
		summary: "Each parameter of a FUNC has a name.",
		why:     "Only the prototype of a function pointer may leave them out.",
		hint:    "name the parameter in the function's definition, even if it is unused",
	}
	entryTooSmall = &demand{
		id: "kernel.entry-size", errno: einval, function: "btf_datasec_resolve",
		summary: "A DATASEC's entry is as large as the type of its VAR.",
		why:     "The variable would run into the next. The kernel tests this only if it has met the VAR before.",
		hint:    "the entry's size counts bytes, and belongs to another variable or an older type",
	}
)

// A mode says which kinds a walk goes into. The others wait for a walk of their own,
// which is how a struct can point to itself.
type mode uint8

const (
	anyKind  mode = iota // RESOLVE_TBD
	pointers             // RESOLVE_PTR
	values               // RESOLVE_STRUCT_OR_ARRAY
)

func (m mode) admits(kind btf.Kind) bool {
	switch kind {
	case btf.KindPtr:
		return m != values
	case btf.KindArray, btf.KindStruct, btf.KindUnion:
		return m != pointers
	case btf.KindVar, btf.KindFunc, btf.KindDeclTag, btf.KindDatasec:
		return m == anyKind
	}
	return kind.IsModifier()
}

type progress uint8

const (
	unvisited progress = iota
	open
	done
)

// A node is what the walk knows of one type.
type node struct {
	// result is a modifier's target with all modifiers gone, or an ARRAY's size. Until
	// the type is done it is 0, and Linux reads it all the same.
	result uint32
	// room, unless it is 0, is all that a member of the type needs if it starts on a byte.
	room uint16
	progress
	// Like room, passed makes most uses of a type cost one look.
	passed use
}

// A use is what a type has been found fit for.
type use uint8

const (
	asParameter use = iota + 1
	asPrototype     // of a FUNC, so that its parameters have names
)

// A graph resolves the references between types as Linux does.
type graph struct {
	*loader
	nodes []node
	path  []btf.TypeID // the open types
	mode  mode
}

func (l *loader) graph() *rule.Finding {
	g := graph{loader: l, nodes: make([]node, l.spec.EndID()), path: make([]btf.TypeID, 0, maxDepth)}
	for t := range g.spec.Types() {
		var f *rule.Finding
		switch n := &g.nodes[t.ID]; {
		case n.progress == done:
		case t.Kind() == btf.KindFuncProto:
			f = g.prototype(t)
		case t.Kind() == btf.KindFunc && g.known(t.Target()).passed == asPrototype: // half of a kernel's types
			n.progress = done
		default:
			f = g.walk(t)
		}
		if f != nil {
			return f
		}
	}
	return nil
}

// known returns the node of any id, which is the blank one of void if there is no such type.
func (g *graph) known(id btf.TypeID) *node {
	if uint64(id) >= uint64(len(g.nodes)) {
		id = btf.Void
	}
	return &g.nodes[id]
}

func (g *graph) walk(t btf.Type) *rule.Finding {
	g.mode = anyKind
	return g.follow(place{}, t) // with nothing open, it cannot fail on entering
}

// follow resolves t, to which from refers, unless that is done or is not for this walk.
func (g *graph) follow(from place, t btf.Type) *rule.Finding {
	n, kind := &g.nodes[t.ID], t.Kind()
	switch {
	case n.progress == done || !g.mode.admits(kind):
		return nil
	case len(g.path) == maxDepth:
		return g.refuse(tooDeep, from, "it refers to %s, at which more than %d types are being resolved at once: %s",
			g.describe(t), maxDepth, trail(append(g.path, t.ID)))
	case n.progress == open:
		return g.refuse(loop, from, "it refers back to %s, which is thus made of itself: %s",
			g.describe(t), trail(append(g.path[slices.Index(g.path, t.ID):], t.ID)))
	case kind == btf.KindPtr: // once set, the mode stays, even on the way back
		g.mode = pointers
	case kind == btf.KindArray || kind.IsComposite():
		g.mode = values
	}
	n.progress, g.path = open, append(g.path, t.ID)
	f := g.resolve(t)
	n.progress, g.path = done, g.path[:len(g.path)-1]
	return f
}

func (g *graph) resolve(t btf.Type) *rule.Finding {
	switch t.Kind() {
	case btf.KindArray:
		return g.array(t)
	case btf.KindStruct, btf.KindUnion:
		return g.members(t)
	case btf.KindFunc:
		return g.function(t)
	case btf.KindDatasec:
		return g.entries(t)
	case btf.KindDeclTag:
		return g.declTag(t)
	}
	return g.reference(t)
}

// bare returns what a modifier resolved to, or any other type as it is.
func (g *graph) bare(t btf.Type) btf.Type {
	if t.Kind().IsModifier() {
		return g.spec.Type(btf.TypeID(g.nodes[t.ID].result))
	}
	return t
}

func hasSize(kind btf.Kind) bool {
	return kind != btf.KindVoid && kind != btf.KindFwd && kind != btf.KindFunc && kind != btf.KindFuncProto
}

// sizeOf returns the size of a bare type that has one.
func (g *graph) sizeOf(t btf.Type) uint32 {
	switch t.Kind() {
	case btf.KindPtr:
		return pointerSize
	case btf.KindArray:
		return g.nodes[t.ID].result
	}
	return t.Size()
}

// lookup returns the type to which a place refers, which must be a C type or a FUNC.
func (g *graph) lookup(at place, id btf.TypeID) (btf.Type, *rule.Finding) {
	t := g.spec.Type(id)
	switch kind := t.Kind(); {
	case id >= g.spec.EndID():
		return t, g.missing(at, id)
	case kind == btf.KindVar || kind == btf.KindDatasec || kind == btf.KindDeclTag:
		return t, g.refuse(wrongTarget, at, "it refers to %s, which is no C type", g.describe(t))
	}
	return t, nil
}

// measure returns t bare, and demands that it has a size.
func (g *graph) measure(at place, t btf.Type) (btf.Type, *rule.Finding) {
	bare := g.bare(t)
	if hasSize(bare.Kind()) {
		return bare, nil
	}
	what := g.describe(t)
	if bare.ID != t.ID {
		what += " and so to " + g.describe(bare)
	}
	f := g.refuse(sizeless, at, "it refers to %s, which has no size", what)
	if bare.ID == btf.Void {
		f.Hint = voidMemberHint
	}
	return bare, f
}

// value resolves what a member or an array holds, and returns it bare.
func (g *graph) value(at place, id btf.TypeID) (btf.Type, *rule.Finding) {
	t, f := g.lookup(at, id)
	if f == nil {
		f = g.follow(at, t)
	}
	if f != nil {
		return t, f
	}
	return g.measure(at, t)
}

// reference resolves a modifier, a PTR or a VAR.
func (g *graph) reference(t btf.Type) *rule.Finding {
	at := wordOf(t, btf.SizeWord)
	next, f := g.lookup(at, t.Target())
	if f == nil && next.Kind() == btf.KindFunc && !g.version.Has(ResolvedFuncs) {
		f = g.refuse(wrongTarget, at, "it refers to %s, which may stand for its prototype only from Linux %s on", g.describe(next), ResolvedFuncs.arrival())
	}
	if f == nil {
		f = g.follow(at, next)
	}
	target := g.bare(next)
	if f == nil && !t.Kind().IsModifier() && target.Kind() == btf.KindPtr {
		// A walk through values may have finished the modifier, but not the pointer behind it.
		f = g.follow(at, target)
	}
	switch {
	case f != nil:
		return f
	case t.Kind() == btf.KindVar:
		_, f = g.measure(at, next)
		return f
	case target.Kind() == btf.KindFunc && g.nodes[target.ID].progress != done:
		return g.refuse(wrongTarget, at, "it refers to %s, which passes for its prototype only if it was resolved earlier", g.describe(target))
	case target.Kind() == btf.KindFunc:
		target = g.spec.Type(target.Target())
	}
	g.nodes[t.ID].result = uint32(target.ID)
	return nil
}

func (g *graph) array(t btf.Type) *rule.Finding {
	a := t.Array()
	index, f := g.value(wordOf(t, arrayIndex), a.Index)
	if f != nil {
		return f
	}
	if index.Kind() != btf.KindInt || !index.Int().IsRegular() {
		return g.refuse(badIndex, wordOf(t, arrayIndex), "its index is %s, not an INT of 1, 2, 4, 8 or 16 whole bytes", g.describe(index))
	}
	element, f := g.value(wordOf(t, arrayElement), a.Element)
	if f != nil {
		return f
	}
	if element.Kind() == btf.KindInt && !element.Int().IsRegular() {
		return g.refuse(badElement, wordOf(t, arrayElement), "its element is %s, which has %s at offset %d",
			g.describe(element), text.Count(element.Int().Bits, "bit"), element.Int().Offset)
	}
	size := uint64(a.Count) * uint64(g.sizeOf(element))
	if size > math.MaxUint32 {
		return g.refuse(arraySize, wordOf(t, arrayCount), "its %s of %s take 4 GiB or more", text.Count(a.Count, "element"), text.Bytes(g.sizeOf(element)))
	}
	g.nodes[t.ID].result = uint32(size)
	return nil
}
