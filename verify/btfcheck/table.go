package btfcheck

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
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
	// unnamedParams marks a FUNC_PROTO of a base that a FUNC should not have.
	unnamedParams
	// saturated marks an array that is too large for its size to be told, or that holds one.
	saturated
)

func marked(m marks) shape { return shape{traits: traits{marks: m}} }

func (s shape) is(m marks) bool { return s.marks&m != 0 }

// isValue reports whether the type is sound and has a size.
func (s shape) isValue() bool {
	const sizeless = 1<<btf.KindVoid | 1<<btf.KindFwd | 1<<btf.KindFuncProto
	return s.marks&(opaque|notAType) == 0 && uint32(sizeless)>>(s.kind&31)&1 == 0
}

func (s shape) regularInt() bool { return btf.Int{Bits: s.intBits, Offset: s.intOffset}.IsRegular() }

// A table holds what is known about each type and name of a spec, so that no check
// has to follow a chain or read a string.
type table struct {
	spec        *btf.Spec
	base        *table
	first       btf.TypeID
	shapes      []shape
	names       *spelling.Index
	pointerSize uint32       // 0 if nothing tells
	loops       []btf.TypeID // a type on each cycle of modifiers and arrays
	path        []btf.TypeID // scratch for resolve
}

func newTable(spec *btf.Spec, base *Base, pointerSize uint32) *table {
	t := resolveShapes(spec, base, pointerSize)
	t.names = new(spelling.Classify(spec.Strings()))
	return t
}

// resolveShapes returns a table that still lacks its names.
func resolveShapes(spec *btf.Spec, base *Base, pointerSize uint32) *table {
	t := &table{spec: spec, first: spec.FirstID(), shapes: make([]shape, spec.EndID()-spec.FirstID()), pointerSize: pointerSize}
	if base != nil {
		t.base = base.table
		t.pointerSize = cmp.Or(pointerSize, t.base.pointerSize)
	}
	if t.pointerSize == 0 {
		t.pointerSize = sizeOfLong(spec)
	}
	shareOut(spec, func(p *pile) {
		for first, end := range p.runs {
			for id := first; id < end; id++ {
				t.shapes[id-t.first] = t.plainShape(spec.Type(id))
			}
		}
	})
	for i := range t.shapes {
		if t.shapes[i].marks == 0 {
			t.resolve(t.first + btf.TypeID(i))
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

// examinePrototypes marks them all, for the FUNCs of split BTF.
func (t *table) examinePrototypes() {
	for record := range t.spec.Types() {
		if record.Kind() != btf.KindFuncProto {
			continue
		}
		if _, found := firstUnnamedParam(record); found {
			t.own(record.ID).marks |= unnamedParams
		}
	}
}

// resolve finds the shape of a type, and of the modifiers and arrays that it leads through.
func (t *table) resolve(id btf.TypeID) {
	path := t.path[:0]
	for own := t.own(id); own != nil && own.marks == 0; own = t.own(id) {
		path, own.marks = append(path, id), resolving
		if record := t.spec.Type(id); record.Kind() == btf.KindArray {
			id = record.Array().Element
		} else {
			id = record.Target()
		}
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
			size, kept := uint64(s.size)*uint64(record.Array().Count), s.marks&(resolved|guessed|saturated)
			if size > math.MaxUint32 {
				size, kept = math.MaxUint32, kept|saturated
			}
			s = shape{core: s.core, size: uint32(size), traits: traits{kind: btf.KindArray, marks: kept}}
		}
		*t.own(id) = s
	}
	t.path = path
}

// plainShape returns a shape without marks for a type that is left to [table.resolve].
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
	case btf.KindArray, btf.KindTypedef, btf.KindVolatile, btf.KindConst, btf.KindRestrict, btf.KindTypeTag:
		return shape{}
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
