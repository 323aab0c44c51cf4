package btfcheck

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
)

// A shape is what a type comes to once its modifiers are looked through.
type shape struct {
	// core is what a value of the type consists of: the type under all modifiers
	// and arrays.
	core btf.TypeID
	size uint32 // in bytes; it saturates
	traits
}

// traits are a struct of their own, since the compiler keeps none of more than four
// fields in registers.
type traits struct {
	kind btf.Kind
	// intBits and intOffset are those of an INT.
	intBits, intOffset uint8
	marks              marks
}

type marks uint8

const (
	resolving marks = 1 << iota
	resolved
	// opaque marks a type that nothing more can be said of: it is of an unknown
	// kind, or leads to a fault that is reported where it lies.
	opaque
	// notAType marks a FUNC, VAR, DATASEC or DECL_TAG.
	notAType
	// guessed marks a size that rests on pointers of 8 bytes, for want of evidence.
	guessed
	// unnamedParams marks a FUNC_PROTO that a FUNC should not have.
	unnamedParams
	// entered and left track the search for cycles. A FUNC_PROTO is entered once
	// unnamedParams can be trusted.
	entered
	left
)

func marked(m marks) shape { return shape{traits: traits{marks: m}} }

func (s shape) is(m marks) bool { return s.marks&m != 0 }

func (s shape) sizeless() bool {
	return s.kind == btf.KindVoid || s.kind == btf.KindFwd || s.kind == btf.KindFuncProto
}

func (s shape) regularInt() bool { return btf.Int{Bits: s.intBits, Offset: s.intOffset}.IsRegular() }

// A table holds what is known about each type and name of a spec, so that no check
// has to follow a chain or read a string.
type table struct {
	spec        *btf.Spec
	base        *table
	first       btf.TypeID
	shapes      []shape
	names       nameClasses
	pointerSize uint32       // 0 if nothing tells
	loops       []btf.TypeID // a type on each cycle of modifiers and arrays
	path        []btf.TypeID // scratch for resolve
}

func newTable(spec *btf.Spec, base *Base, pointerSize uint32) *table {
	t := &table{spec: spec, first: spec.FirstID(), shapes: make([]shape, spec.EndID()-spec.FirstID()), pointerSize: pointerSize}
	if base != nil {
		t.base = base.table
		t.pointerSize = cmp.Or(pointerSize, t.base.pointerSize)
	}
	if t.pointerSize == 0 {
		t.pointerSize = sizeOfLong(spec)
	}
	t.names = classifyNames(spec.Strings())
	for record := range spec.Types() {
		if kind := record.Kind(); kind.IsModifier() || kind == btf.KindArray {
			t.resolve(record.ID)
		} else {
			t.shapes[record.ID-t.first] = t.plainShape(record)
		}
	}
	return t
}

func (t *table) site(id btf.TypeID) btfsite.Site { return btfsite.Of(t.spec, id) }

// own returns the shape of one of the spec's own types, or nil for any other id.
func (t *table) own(id btf.TypeID) *shape {
	if i := id - t.first; uint64(i) < uint64(len(t.shapes)) {
		return &t.shapes[i]
	}
	return nil
}

// shape returns the shape of any id. That of an id out of range has no marks but opaque.
func (t *table) shape(id btf.TypeID) shape {
	for ; t != nil; t = t.base {
		if s := t.own(id); s != nil {
			return *s
		}
	}
	if id == btf.Void {
		return marked(resolved)
	}
	return marked(opaque)
}

// examinePrototypes marks them all, so that the table need not change again.
func (t *table) examinePrototypes() {
	for record := range t.spec.Types() {
		if record.Kind() == btf.KindFuncProto {
			t.hasUnnamedParam(record.ID)
		}
	}
}

// hasUnnamedParam looks through a FUNC_PROTO only once, however many FUNCs share it.
func (t *table) hasUnnamedParam(proto btf.TypeID) bool {
	if s := t.own(proto); s != nil && !s.is(entered) {
		s.marks |= entered
		if _, found := firstUnnamedParam(t.spec.Type(proto)); found {
			s.marks |= unnamedParams
		}
	}
	return t.shape(proto).is(unnamedParams)
}

// resolve finds the shape of a type, and of the modifiers and arrays that it leads through.
func (t *table) resolve(id btf.TypeID) {
	path := t.path[:0]
	for own := t.own(id); own != nil && own.marks == 0; own = t.own(id) {
		record := t.spec.Type(id)
		switch kind := record.Kind(); {
		case kind.IsModifier():
			path, id, own.marks = append(path, id), record.Target(), resolving
		case kind == btf.KindArray:
			path, id, own.marks = append(path, id), record.Array().Element, resolving
		default:
			*own = t.plainShape(record)
		}
	}
	if len(path) == 0 {
		return
	}
	s := t.shape(id)
	if s.is(resolving) {
		t.loops = append(t.loops, id)
	}
	if s.is(resolving | opaque | notAType) {
		s = marked(resolved | opaque)
	}
	for _, id := range slices.Backward(path) {
		if record := t.spec.Type(id); record.Kind() == btf.KindArray && !s.is(opaque) {
			size := min(uint64(s.size)*uint64(record.Array().Count), math.MaxUint32)
			s = shape{core: s.core, size: uint32(size), traits: traits{kind: btf.KindArray, marks: s.marks & (resolved | guessed)}}
		}
		*t.own(id) = s
	}
	t.path = path
}

func (t *table) plainShape(record btf.Type) shape {
	s := shape{core: record.ID, traits: traits{kind: record.Kind(), marks: resolved}}
	switch s.kind {
	case btf.KindInt:
		s.size, s.intBits, s.intOffset = record.Size(), record.Int().Bits, record.Int().Offset
	case btf.KindStruct, btf.KindUnion, btf.KindEnum, btf.KindEnum64, btf.KindFloat:
		s.size = record.Size()
	case btf.KindPtr:
		if s.size = t.pointerSize; s.size == 0 {
			s.size, s.marks = 8, s.marks|guessed
		}
	case btf.KindFunc, btf.KindVar, btf.KindDatasec, btf.KindDeclTag:
		s.marks |= notAType
	case btf.KindFwd, btf.KindFuncProto:
	default:
		s.marks |= opaque
	}
	return s
}

// sizeOfLong infers the size of a pointer, which BTF does not record, as libbpf
// does: from the first INT that is named like a long. It returns 0 if there is none.
func sizeOfLong(spec *btf.Spec) uint32 {
	for t := range spec.Types() {
		if t.Kind() == btf.KindInt && (t.Size() == 4 || t.Size() == 8) && namesLong(spec.Name(t.Name(), 32)) {
			return t.Size()
		}
	}
	return 0
}

func namesLong(name []byte) bool {
	longs := 0
	for word := range bytes.FieldsSeq(name) {
		switch string(word) {
		case "long":
			longs++
		case "int", "unsigned":
		default:
			return false
		}
	}
	return longs == 1
}
