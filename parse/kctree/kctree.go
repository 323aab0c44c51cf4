// Package kctree decodes XNU's kcdata into a tree of named values, as Apple's libkdd
// does. It knows the types of XNU's kcdata.h, and those that a buffer defines itself.
//
// The names and the nesting are those of Apple's kcdata.py, and of "dumpcheck show".
package kctree

import (
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// Decode returns the buffer as a [Scope] that is named after its kind. The buffer may be
// one that [kcdata.Parse] could read only in part. The values point into it.
func Decode(b *kcdata.Buffer) Value {
	d := decoder{layouts: map[kcdata.Type]*layout{}}
	return d.buffer(b).value()
}

// Kind says what a [Value] is.
type Kind uint8

// The kinds.
const (
	Missing    Kind = iota // what [Value.Get] did not find
	Scope                  // a buffer; a container, named by its id; or all containers of one type
	Struct                 // fields; an older version lacks the last ones
	Array                  // the elements of all arrays of one type in a scope
	Numbers                // a field that is an array
	Number                 // of any width, signed or not
	Text                   // a C string, which need not be UTF-8
	Bytes                  // data of an unknown type, or malformed
	Definition             // of a type
)

// A Value is a part of a decoded buffer. The zero value is [Missing]. A method that does
// not apply to a value's kind finds nothing.
type Value struct {
	// With any more fields the compiler no longer keeps a value in registers.
	kind  Kind
	of    *node          // that it is, or lies in
	field *kctypes.Field // if it is one, or is one number
	at    span
}

// Name returns the value's key. Within a scope, keys can repeat. An element of an [Array] has none.
func (v Value) Name() string {
	switch {
	case v.kind == Missing:
		return ""
	case v.field != nil && v.of.layout.shape != kctypes.Scalar:
		return v.field.Name
	}
	return v.of.key
}

// Kind returns what the value is.
func (v Value) Kind() Kind { return v.kind }

// Type returns the type of the buffer, container, item or element that the value is, or
// is a field of.
func (v Value) Type() kcdata.Type {
	if v.of == nil {
		return 0
	}
	return v.of.typ
}

// All yields what a [Scope], a [Struct], an [Array] or [Numbers] consist of.
func (v Value) All() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		switch v.kind {
		case Scope:
			v.of.members(yield)
		case Struct:
			v.of.fields(v.at, yield)
		case Array:
			v.of.elements(yield)
		case Numbers:
			size := uint32(v.field.Kind.Size())
			for at := v.at.start; at < v.at.end && yield(Value{Number, v.of, v.field, span{at, at + size}}); {
				at += size
			}
		}
	}
}

// Get follows names down through scopes and structs. Of a name that repeats, it takes the first.
func (v Value) Get(names ...string) Value {
	for _, name := range names {
		v = v.member(name)
	}
	return v
}

func (v Value) member(name string) Value {
	if v.kind == Scope || v.kind == Struct {
		for m := range v.All() {
			if m.Name() == name {
				return m
			}
		}
	}
	return Value{}
}

// Uint returns a [Number] that is not negative.
func (v Value) Uint() (_ uint64, ok bool) {
	if v.kind != Number {
		return 0, false
	}
	n, signed := number(v.field.Kind, v.of.item.Payload[v.at.start:])
	if signed && int64(n) < 0 {
		return 0, false
	}
	return n, true
}

// Int returns a [Number] that an int64 can hold.
func (v Value) Int() (_ int64, ok bool) {
	if v.kind != Number {
		return 0, false
	}
	n, signed := number(v.field.Kind, v.of.item.Payload[v.at.start:])
	if !signed && int64(n) < 0 {
		return 0, false
	}
	return int64(n), true
}

// Data returns the bytes of an item, an element or a field. [Text] ends before its NUL.
func (v Value) Data() []byte {
	if v.at.size() == 0 {
		return nil
	}
	data := v.of.item.Payload[v.at.start:v.at.end:v.at.end]
	if v.kind == Text {
		return cursor.UntilNUL(data)
	}
	return data
}

// Definition returns the type that a [Definition] describes.
func (v Value) Definition() (d kcdata.Definition, ok bool) {
	if v.kind == Definition {
		d, _, ok = v.of.item.Definition()
	}
	return d, ok
}
