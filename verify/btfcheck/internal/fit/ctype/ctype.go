// Package ctype sees BTF as C does, for comparing the types of two files. It is safe on
// BTF that is malformed: a type that is out of range or part of a cycle counts as void.
package ctype

import (
	"bytes"
	"iter"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/resolve"
)

const (
	// MaxDepth is how far a chain of types is followed: MAX_RESOLVE_DEPTH in libbpf and Linux.
	MaxDepth = 32
	// maxName is how much of a name counts: KSYM_NAME_LEN.
	maxName = 512
)

// A Unit is the types of one object, kernel or module.
type Unit struct {
	Spec        *btf.Spec
	PointerSize uint32
	// Module is the name of the module, if it is one.
	Module string
}

// Type returns the type with an id.
func (u *Unit) Type(id btf.TypeID) Type { return Type{u.Spec.Type(id), u} }

// Name returns the name at an offset.
func (u *Unit) Name(offset btf.NameOffset) []byte { return u.Spec.Name(offset, maxName) }

// A Type is a type that knows where the types that it refers to are.
type Type struct {
	btf.Type
	Unit *Unit
}

// IsVoid reports whether the type is void, as the zero value is.
func (t Type) IsVoid() bool { return t.ID == btf.Void }

// Name returns the type's name, which may be empty.
func (t Type) Name() []byte {
	if t.IsVoid() {
		return nil
	}
	return t.Unit.Name(t.Type.Name())
}

// Inner returns what a pointer, modifier, function or variable refers to, the element of
// an array, or the result of a prototype. Void leads to itself.
func (t Type) Inner() Type {
	switch {
	case t.IsVoid():
		return t
	case t.Kind() == btf.KindArray:
		return t.Unit.Type(t.Array().Element)
	}
	return t.Unit.Type(t.Target())
}

// Bare returns the type behind any typedefs, qualifiers and tags.
func (t Type) Bare() Type {
	if !t.Kind().IsModifier() {
		return t
	}
	return Type{resolve.Bare(t.Unit.Spec, t.ID), t.Unit}
}

// Element returns the bare type of which an array of any rank consists. Any other type is
// its own element.
func (t Type) Element() Type {
	element, _ := resolve.Element(t.Unit.Spec, t.ID)
	return Type{element, t.Unit}
}

// IsVolatile reports whether the type, or its elements, are volatile.
func (t Type) IsVolatile() bool {
	for depth := 0; depth < MaxDepth && (t.Kind().IsModifier() || t.Kind() == btf.KindArray); depth++ {
		if t.Kind() == btf.KindVolatile {
			return true
		}
		t = t.Inner()
	}
	return false
}

// Sizeof returns the type's size in bytes, if it has one.
func (t Type) Sizeof() (size uint32, ok bool) {
	const bpfPointerSize = 8
	if size, ok = resolve.Size(t.Unit.Spec, t.ID); t.Unit.PointerSize != bpfPointerSize && t.Element().Kind() == btf.KindPtr {
		size = size / bpfPointerSize * t.Unit.PointerSize
	}
	return size, ok
}

// Family returns the type's kind, with ENUM for both widths of enum.
func (t Type) Family() btf.Kind {
	if t.Kind().IsEnum() {
		return btf.KindEnum
	}
	return t.Kind()
}

// A Member is a member of a struct or union.
type Member struct {
	Name      []byte
	Type      Type
	BitOffset uint32
	BitSize   uint8 // 0 unless it is a bitfield
	IsLast    bool
}

// Member returns one member of a struct or union.
func (t Type) Member(i uint32) Member {
	m := t.Type.Member(i)
	return Member{t.Unit.Name(m.Name), t.Unit.Type(m.Type), m.BitOffset, m.BitSize, i == t.Vlen()-1}
}

// Members yields the members of a struct or union, and nothing for any other type.
func (t Type) Members() iter.Seq[Member] {
	return func(yield func(Member) bool) {
		for i := uint32(0); t.Kind().IsComposite() && i < t.Vlen(); i++ {
			if !yield(t.Member(i)) {
				return
			}
		}
	}
}

// Enumerator returns the name and the value of an enumerator. As in libbpf, a value of
// 32 bits is extended by its sign.
func (t Type) Enumerator(i uint32) (name []byte, value uint64) {
	e := t.Type.Enumerator(i)
	if t.Kind() == btf.KindEnum {
		e.Value = uint64(int32(e.Value))
	}
	return t.Unit.Name(e.Name), e.Value
}

// Enumerators yields the names and values of an enum, and nothing for any other type.
func (t Type) Enumerators() iter.Seq2[[]byte, uint64] {
	return func(yield func([]byte, uint64) bool) {
		for i := uint32(0); t.Kind().IsEnum() && i < t.Vlen(); i++ {
			if !yield(t.Enumerator(i)) {
				return
			}
		}
	}
}

// Essential returns a name without its flavour, which tells variants of one type apart:
// "task_struct" for "task_struct___old". A flavour follows the last run of exactly three
// underscores.
func Essential(name []byte) []byte {
	if !bytes.Contains(name, []byte("___")) {
		return name
	}
	for i, run := len(name)-1, 0; i >= 0; i-- {
		switch {
		case name[i] == '_':
			run++
		case run == 3 && i+run < len(name)-1:
			return name[:i+1]
		default:
			run = 0
		}
	}
	return name
}

// SameEssence reports whether two names differ in no more than their flavours.
func SameEssence(a, b []byte) bool { return bytes.Equal(Essential(a), Essential(b)) }
