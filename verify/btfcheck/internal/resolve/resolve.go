// Package resolve follows a type to its end as loaders do: for a few steps, and no
// further. So it needs no BTF that is known to be sound.
package resolve

import (
	"math"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// maxDepth is MAX_RESOLVE_DEPTH, which all loaders have from Linux.
const maxDepth = 32

const pointerSize = 8 // in BPF

// Bare returns what lies behind typedefs, qualifiers and tags, or void if there are too many.
func Bare(spec *btf.Spec, id btf.TypeID) btf.Type {
	for range maxDepth {
		t := spec.Type(id)
		if !t.Kind().IsModifier() {
			return t
		}
		id = t.Target()
	}
	return btf.Type{}
}

// Element returns the bare type of which an array of any rank consists, and how many it
// holds. Any other type is its own element. A count past 32 bits gives void.
func Element(spec *btf.Spec, id btf.TypeID) (_ btf.Type, count uint64) {
	count = 1
	for range maxDepth {
		t := Bare(spec, id)
		if t.Kind() != btf.KindArray {
			return t, count
		}
		if id, count = t.Array().Element, count*uint64(t.Array().Count); count > math.MaxUint32 {
			break
		}
	}
	return btf.Type{}, 0
}

// Size returns the size of a type, if it has one that fits in 32 bits.
func Size(spec *btf.Spec, id btf.TypeID) (_ uint32, ok bool) {
	element, size := Element(spec, id)
	switch kind := element.Kind(); {
	case kind == btf.KindPtr:
		size *= pointerSize
	case kind == btf.KindInt, kind == btf.KindFloat, kind.IsComposite(), kind.IsEnum():
		size *= uint64(element.Size())
	default:
		return 0, false
	}
	return uint32(size), size <= math.MaxUint32
}
