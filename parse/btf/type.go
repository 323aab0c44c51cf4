package btf

import (
	"encoding/binary"

	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// headSize is the size of the three words that every record has.
const headSize = 12

// A Type is a view of one record. The zero Type is void, of which only the ID and
// the [Info] may be asked. An accessor that is named for a kind must be called only
// on that kind, and with an index below Vlen.
type Type struct {
	ID TypeID
	Info
	offset uint32 // in spec.records
	spec   *Spec
}

func (t Type) words(at, size uint32) []byte {
	start := uint64(t.offset) + uint64(at)
	return t.spec.records[start : start+uint64(size) : start+uint64(size)]
}

func word(b []byte, i int) uint32 { return binary.LittleEndian.Uint32(b[4*i:]) }

// Name returns the offset of the type's name.
func (t Type) Name() NameOffset { return NameOffset(word(t.words(0, 4), 0)) }

// Size returns the third word, as the size in bytes that it is for an INT, STRUCT,
// UNION, enum, DATASEC or FLOAT.
func (t Type) Size() uint32 { return word(t.words(8, 4), 0) }

// Target returns the third word, as the type that it is for a PTR, modifier, FUNC,
// VAR or DECL_TAG, and as the return type of a FUNC_PROTO.
func (t Type) Target() TypeID { return TypeID(t.Size()) }

// Int returns the details of an INT.
func (t Type) Int() Int {
	b := t.words(headSize, 4)
	return Int{Bits: b[0], Unused: b[1], Offset: b[2], Encoding: IntEncoding(b[3])}
}

// Array returns the details of an ARRAY.
func (t Type) Array() Array {
	b := t.words(headSize, 12)
	return Array{Element: TypeID(word(b, 0)), Index: TypeID(word(b, 1)), Count: word(b, 2)}
}

// Linkage returns the linkage of a FUNC or VAR.
func (t Type) Linkage() Linkage {
	if t.Kind() == KindFunc {
		return Linkage(t.Vlen())
	}
	return Linkage(word(t.words(headSize, 4), 0))
}

// TagIndex returns the member or parameter that a DECL_TAG is on, or [WholeTarget].
func (t Type) TagIndex() int32 { return int32(word(t.words(headSize, 4), 0)) }

// Member returns a member of a STRUCT or UNION.
func (t Type) Member(i uint32) Member {
	b := (*[12]byte)(t.spec.records[t.offset+headSize+12*i:])
	m := Member{NameOffset(binary.LittleEndian.Uint32(b[:])), TypeID(binary.LittleEndian.Uint32(b[4:])), binary.LittleEndian.Uint32(b[8:]), 0}
	if t.Info&flagBit != 0 { // spelt out, like the above, so that the method is inlined
		m.BitOffset &= bitOffsetMask
		m.BitSize = b[11]
	}
	return m
}

// Enumerator returns a value of an ENUM or ENUM64.
func (t Type) Enumerator(i uint32) Enumerator {
	if t.Kind() == KindEnum {
		b := t.words(headSize+8*i, 8)
		return Enumerator{Name: NameOffset(word(b, 0)), Value: uint64(word(b, 1))}
	}
	b := t.words(headSize+12*i, 12)
	return Enumerator{Name: NameOffset(word(b, 0)), Value: binary.LittleEndian.Uint64(b[4:])}
}

// Param returns a parameter of a FUNC_PROTO.
func (t Type) Param(i uint32) Param {
	b := t.words(headSize+8*i, 8)
	return Param{Name: NameOffset(word(b, 0)), Type: TypeID(word(b, 1))}
}

// Entry returns an entry of a DATASEC.
func (t Type) Entry(i uint32) Entry {
	b := t.words(headSize+12*i, 12)
	return Entry{Var: TypeID(word(b, 0)), Offset: word(b, 1), Size: word(b, 2)}
}

// Span returns where the whole record lies, in the bytes that it was parsed from.
func (t Type) Span() rule.Span {
	layout, _ := t.spec.layoutOf(t.Kind())
	return t.spec.Header.Span(TypeSection).Field(int64(t.offset), int64(recordSize(layout, t.Info)))
}

// A Word is the position of a word in a record.
type Word int64

// The words of a record's head, and the first after it.
const (
	NameWord Word = iota
	InfoWord
	SizeWord // or the target
	DetailWord
)

// WordSpan returns where one word of the record lies.
func (t Type) WordSpan(w Word) rule.Span { return t.Span().Field(4*int64(w), 4) }

// ItemSpan returns where a member, enumerator, parameter or entry lies.
func (t Type) ItemSpan(i uint32) rule.Span {
	size := int64(t.Kind().Layout().PerItem)
	return t.Span().Field(headSize+int64(i)*size, size)
}

func recordSize(layout KindLayout, info Info) uint64 {
	return headSize + uint64(layout.Fixed) + uint64(layout.PerItem)*uint64(info.Vlen())
}
