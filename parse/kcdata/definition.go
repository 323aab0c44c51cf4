package kcdata

import (
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// DescriptorSize is the size of the fixed part of a type definition, and of each
// field descriptor after it.
const DescriptorSize = 8 + NameSize

// A Definition is the layout of a struct, given by the buffer itself.
//
//	u32 type, u32 field count, char name[32]
//	then for each field: u8 flags, u8 kind, u16 offset, u32 size, char name[32]
type Definition struct {
	Type   Type
	Name   string
	Fields []Field
}

// A Field is a kcdata_subtype_descriptor.
type Field struct {
	// Span is where the descriptor lies. The builder ignores it.
	Span   rule.Span
	Flags  FieldFlags
	Kind   FieldKind
	Offset uint16
	// Size is in bytes or, with [FieldArray], count << 16 | element size.
	Size uint32
	Name string
}

// Shape returns how many elements the field has, and the size of each.
func (f Field) Shape() (count, size uint32) {
	if f.Flags&FieldArray != 0 {
		return f.Size >> 16, f.Size & 0xffff
	}
	return 1, f.Size
}

// FieldFlags are KCS_SUBTYPE_FLAGS_* in XNU.
type FieldFlags uint8

// The known flags.
const (
	FieldArray  FieldFlags = 1 << iota
	FieldStruct            // libkdd shows a struct even if this is the only field
	FieldMerge             // libkdd shows the fields as those of the parent
)

// FieldKind is the C type of a field, KC_ST_* in XNU.
type FieldKind uint8

// The kinds.
const (
	Char FieldKind = iota + 1
	Int8
	Uint8
	Int16
	Uint16
	Int32
	Uint32
	Int64
	Uint64
)

// Size returns the size of one value, or 0 for an unknown kind.
func (k FieldKind) Size() int {
	switch {
	case k == Char:
		return 1
	case Int8 <= k && k <= Uint64:
		return 1 << ((k - Int8) / 2)
	}
	return 0
}

// String returns the name of the C type.
func (k FieldKind) String() string {
	if k.Size() == 0 {
		return "unknown"
	}
	return [...]string{"char", "int8_t", "uint8_t", "int16_t", "uint16_t", "int32_t", "uint32_t", "int64_t", "uint64_t"}[k-Char]
}

// Definition takes a [TypeDefinition] apart, if the data holds all its fields. The
// count is the one that it claims, in any case.
func (it *Item) Definition() (d Definition, count uint32, ok bool) {
	c := cursor.At(it.Span.Offset+HeaderSize, it.Data(), parse.LittleEndian)
	name := func() string { return string(cursor.UntilNUL(c.Bytes(NameSize))) }
	d.Type, count, d.Name = Type(c.U32()), c.U32(), name()
	if c.Short() || c.Len() < uint64(count)*DescriptorSize {
		return d, count, false
	}
	d.Fields = make([]Field, count)
	for i := range d.Fields {
		d.Fields[i] = Field{
			Span:  c.Ahead().Field(0, DescriptorSize),
			Flags: FieldFlags(c.U8()), Kind: FieldKind(c.U8()), Offset: c.U16(), Size: c.U32(), Name: name(),
		}
	}
	return d, count, true
}
