package core

import (
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
)

// A field is a member or, without a name, an element, somewhere in a root type.
type field struct {
	ctype.Member
	bitOffset uint32 // from the start of the root; it wraps as in libbpf
}

func rootField(root ctype.Type, index uint32) (_ field, ok bool) {
	size, ok := root.Sizeof()
	return field{ctype.Member{Type: root}, 8 * size * index}, ok
}

func (f field) member(m ctype.Member) field { return field{m, f.bitOffset + m.BitOffset} }

// element goes into an array. One of no elements at the end of a struct has any number.
func (f field) element(index uint32) (_ field, ok bool) {
	array := f.Type.Bare()
	if array.Kind() != btf.KindArray {
		return f, false
	}
	size, sized := array.Inner().Sizeof()
	flexible := f.IsLast && array.Array().Count == 0
	return field{ctype.Member{Type: array.Inner()}, f.bitOffset + 8*size*index}, sized && (flexible || index < array.Array().Count)
}

// load returns the bytes that must be read to get at the field, and its width in bits.
func (f field) load() (offset, size, width uint32, ok bool) {
	const widest = 8
	if size, ok = f.Type.Sizeof(); f.BitSize == 0 {
		return f.bitOffset / 8, size, 8 * size, ok
	}
	width = uint32(f.BitSize)
	for ; size > 0; size *= 2 {
		if offset = f.bitOffset / 8 / size * size; f.bitOffset+width <= 8*(offset+size) {
			return offset, size, width, true
		}
		if size >= widest {
			break
		}
	}
	return 0, 0, 0, false
}

// answer returns what a relocation of one of the kinds for fields comes to.
func (f field) answer(kind btf.RelocationKind, order parse.Order) (value uint32, ok bool) {
	if kind == btf.FieldExists {
		return 1, true
	}
	offset, size, width, ok := f.load()
	skipped := f.bitOffset - 8*offset
	switch t := f.Type.Bare(); {
	case kind == btf.FieldOffset:
		return offset, ok
	case kind == btf.FieldSize:
		return size, ok
	case len(f.Name) == 0: // the others are only for members
		return 0, false
	case kind == btf.FieldSigned && (t.Kind().IsEnum() && t.Flag() || t.Kind() == btf.KindInt && t.Int().Encoding&btf.Signed != 0):
		return 1, ok
	case kind == btf.FieldSigned:
		return 0, ok
	case kind == btf.FieldRightShift:
		return 64 - width, ok
	case order == parse.BigEndian:
		return 64 - 8*size + skipped, ok
	}
	return 64 - skipped - width, ok
}

// accessSize returns how many bytes a direct load or store of the field takes, or 0 for a bitfield.
func (f field) accessSize() uint32 {
	if f.BitSize != 0 {
		return 0
	}
	size, _ := f.Type.Element().Sizeof()
	return size
}

// resizesTo reports whether a load keeps its meaning at the other field's size. A bitfield has none.
func (f field) resizesTo(other field) bool {
	if f.BitSize != 0 || other.BitSize != 0 {
		return false
	}
	a, b := f.Type.Bare(), other.Type.Bare()
	unsigned := func(t ctype.Type) bool { return t.Kind() == btf.KindInt && t.Int().Encoding != btf.Signed }
	return a.Kind() == btf.KindPtr && b.Kind() == btf.KindPtr || unsigned(a) && unsigned(b)
}
