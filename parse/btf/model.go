package btf

import (
	"bytes"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse"
)

// A Model is BTF in a form that can be edited and encoded. Nothing in it need be
// valid. The zero value is empty, little-endian and stands alone.
type Model struct {
	Order parse.Order
	Flags uint8
	// Extended gives the header the fields of the layout section even if there is none.
	Extended bool
	// HeaderTail follows the known fields of the header.
	HeaderTail []byte

	Types   []Record
	Strings []byte
	Layout  []KindLayout

	// Placement lists the sections in the order of the file. If it is nil they lie
	// end to end: types, layout, strings.
	Placement []Placement
	// Trailer follows the last section.
	Trailer []byte

	// BaseTypes and BaseStrings are the numbers of types and of string bytes in the
	// base of split BTF. Only [Model.Add] and [Model.AddName] use them.
	BaseTypes   uint32
	BaseStrings uint32
}

// A Placement says where a section lies.
type Placement struct {
	Section Section
	// Gap precedes the section.
	Gap []byte
	// EmptyAt is the offset that the header gives if the section is empty.
	EmptyAt uint32
}

// A Record is one type. Which fields count depends on its kind, as for [Type].
type Record struct {
	Name NameOffset
	Kind Kind
	Flag bool
	// Vlen counts only for a kind that has no items, and should then be 0. For a
	// FUNC, Linkage takes its place; for an unknown kind it is written as it is.
	Vlen uint32
	// Size is the third word of a kind that has a size, or no use for the word.
	Size uint32
	// Target is the third word of the other kinds: see [Type.Target].
	Target TypeID

	Int         Int
	Array       Array
	Linkage     Linkage
	TagIndex    int32
	Members     []Member
	Enumerators []Enumerator
	Params      []Param
	Entries     []Entry
	// Words follow the head of an unknown kind.
	Words []uint32
}

// HasTarget reports whether the kind's third word is a type id.
func (k Kind) HasTarget() bool {
	switch k {
	case KindPtr, KindFunc, KindFuncProto, KindVar, KindDeclTag:
		return true
	}
	return k.IsModifier()
}

// Add appends a record and returns its id.
func (m *Model) Add(r Record) TypeID {
	m.Types = append(m.Types, r)
	return TypeID(m.BaseTypes) + TypeID(len(m.Types))
}

// AddName appends a name to the strings and returns its offset, or 0 if it is empty.
// Unless the model is split, the first call also writes the leading NUL.
func (m *Model) AddName(name string) NameOffset {
	if len(m.Strings) == 0 && m.BaseStrings == 0 {
		m.Strings = []byte{0}
	}
	if name == "" {
		return 0
	}
	offset := NameOffset(m.BaseStrings) + NameOffset(len(m.Strings))
	m.Strings = append(append(m.Strings, name...), 0)
	return offset
}

// Model copies the spec's own part into a model. If [Parse] gave no error, the
// model encodes to the bytes that were parsed.
func (s *Spec) Model() *Model {
	h := s.Header
	m := &Model{
		Order: h.Order, Flags: h.Flags, Extended: h.Len >= extendedHeaderSize && len(s.Layout) == 0,
		Strings: bytes.Clone(s.strings), Layout: slices.Clone(s.Layout), Types: make([]Record, 0, len(s.offsets)),
		BaseTypes: uint32(s.firstID - 1), BaseStrings: uint32(s.firstString),
	}
	for t := range s.Types() {
		m.Types = append(m.Types, t.Record())
	}
	if h.checkSections(int64(len(s.data))) == nil {
		m.HeaderTail = bytes.Clone(s.data[h.Unknown().Offset:h.Len])
		m.Placement, m.Trailer = s.placement()
	}
	return m
}

func (s *Spec) placement() (placed []Placement, trailer []byte) {
	h := s.Header
	end := int64(h.Len)
	for _, section := range h.Sections() {
		span := h.Span(section)
		placed = append(placed, Placement{Section: section, Gap: bytes.Clone(s.data[end:span.Offset])})
		end = span.End()
	}
	for section := range LayoutSection + 1 {
		if span := h.Span(section); span.Length == 0 {
			placed = append(placed, Placement{Section: section, EmptyAt: uint32(span.Offset - int64(h.Len))})
		}
	}
	usualLayoutOff := h.TypeLen
	if h.LayoutLen == 0 {
		usualLayoutOff = 0
	}
	if h.TypeOff == 0 && h.LayoutOff == usualLayoutOff && uint64(h.StrOff) == uint64(h.TypeLen)+uint64(h.LayoutLen) {
		placed = nil
	}
	return placed, bytes.Clone(s.data[end:])
}

// Record copies the type into a record.
func (t Type) Record() Record {
	r := Record{Name: t.Name(), Kind: t.Kind(), Flag: t.Flag()}
	if r.Kind.HasTarget() {
		r.Target = t.Target()
	} else {
		r.Size = t.Size()
	}
	if r.Kind.Layout().PerItem == 0 && r.Kind != KindFunc {
		r.Vlen = t.Vlen()
	}
	switch r.Kind {
	case KindInt:
		r.Int = t.Int()
	case KindArray:
		r.Array = t.Array()
	case KindFunc, KindVar:
		r.Linkage = t.Linkage()
	case KindDeclTag:
		r.TagIndex = t.TagIndex()
	case KindStruct, KindUnion:
		r.Members = collect(t.Vlen(), t.Member)
	case KindEnum, KindEnum64:
		r.Enumerators = collect(t.Vlen(), t.Enumerator)
	case KindFuncProto:
		r.Params = collect(t.Vlen(), t.Param)
	case KindDatasec:
		r.Entries = collect(t.Vlen(), t.Entry)
	default:
		r.Words = collect(uint32(t.Span().Length-headSize)/4, func(i uint32) uint32 { return word(t.words(headSize+4*i, 4), 0) })
	}
	return r
}

func collect[T any](n uint32, item func(uint32) T) []T {
	items := slices.Grow([]T(nil), int(n))
	for i := range n {
		items = append(items, item(i))
	}
	return items
}
