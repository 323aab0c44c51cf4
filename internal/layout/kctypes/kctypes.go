// Package kctypes knows the item types of XNU's kcdata, up to xnu-11417. Layouts
// are those of osfmk/kern/kcdata.h. Names, and whether a number is signed, are those
// of tools/lldbmacros/kcdata.py wherever it knows the type.
//
// The table is switches over constants, so it costs nothing until it is asked.
package kctypes

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// Shape says how the data of a type is shown.
type Shape uint8

// The shapes.
const (
	Opaque Shape = iota // bytes
	Text                // a C string
	Scalar              // one number
	Struct              // named fields
	Merged              // named fields, shown as those of the enclosing container
)

// Info is what is known about a type. The zero value stands for an unknown one.
type Info struct {
	Name  string
	Shape Shape
	// FirstSize is the size of the first version. Later ones add fields at the end.
	FirstSize int
	// layout declares packed fields much as C does: "u64 a b; char name[32]". A
	// type is char, uuid, or i, u or x (unsigned, read best in hex) and a width.
	layout string
}

func opaque(name string) Info  { return Info{Name: name} }
func cString(name string) Info { return Info{Name: name, Shape: Text} }

func scalar(name string, size int, layout string) Info { return Info{name, Scalar, size, layout} }
func record(name string, size int, layout string) Info { return Info{name, Struct, size, layout} }
func merged(name string, size int, layout string) Info { return Info{name, Merged, size, layout} }

func i32(name string) Info { return scalar(name, 4, "i32 value") }
func u32(name string) Info { return scalar(name, 4, "u32 value") }
func x32(name string) Info { return scalar(name, 4, "x32 value") }
func i64(name string) Info { return scalar(name, 8, "i64 value") }
func u64(name string) Info { return scalar(name, 8, "u64 value") }
func x64(name string) Info { return scalar(name, 8, "x64 value") }

// Lookup returns what is known about the type of an item, element, container or buffer.
func Lookup(t kcdata.Type) Info {
	switch t >> 8 {
	case 0x8:
		return crashInfo(t)
	case 0x9:
		return stackshot(t)
	case 0xa:
		return backtraceInfo(t)
	}
	return general(t)
}

// Name returns the key under which a type is shown: its number, if it is unknown.
func Name(t kcdata.Type) string {
	if name := Lookup(t).Name; name != "" {
		return name
	}
	return t.String()
}

// A Field is one member of a struct.
type Field struct {
	Name   string
	Kind   kcdata.FieldKind
	Offset int
	// Count is the number of elements if the field is an array, and else 1. An
	// array with none here is Open, and takes the rest of the data.
	Count         int
	IsArray, Open bool
	// Hex and UUID say how people read the field best.
	Hex, UUID bool
}

// End returns the offset of the first byte after the field.
func (f *Field) End() int { return f.Offset + f.Count*f.Kind.Size() }

// Fields returns the fields of the newest version, in order.
func (i Info) Fields() []Field {
	const uuidSize = 16
	most := strings.Count(i.layout, " ") - strings.Count(i.layout, "; ") // a space precedes each name
	fields, offset := slices.Grow([]Field(nil), most), 0
	for declaration := range strings.SplitSeq(i.layout, ";") {
		kind, names, _ := strings.Cut(strings.TrimSpace(declaration), " ")
		for name := range strings.FieldsSeq(names) {
			f := Field{Kind: kindNamed(kind), Offset: offset, Count: 1, Hex: kind[0] == 'x', UUID: kind == "uuid"}
			var count string
			if f.Name, count, f.IsArray = strings.Cut(strings.TrimSuffix(name, "]"), "["); f.IsArray {
				f.Count, _ = strconv.Atoi(count) // no count gives 0
				f.Open = count == ""
			} else if f.UUID {
				f.Count, f.IsArray = uuidSize, true
			}
			fields, offset = append(fields, f), f.End()
		}
	}
	return fields
}

func kindNamed(name string) kcdata.FieldKind {
	switch name {
	case "char":
		return kcdata.Char
	case "u8", "uuid":
		return kcdata.Uint8
	case "i16":
		return kcdata.Int16
	case "u16", "x16":
		return kcdata.Uint16
	case "i32":
		return kcdata.Int32
	case "u32", "x32":
		return kcdata.Uint32
	case "i64":
		return kcdata.Int64
	case "u64", "x64":
		return kcdata.Uint64
	}
	panic("kctypes: the table has the unknown type " + name)
}
