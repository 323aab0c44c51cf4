package btf

import (
	"encoding/binary"
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
)

// A Spec is parsed BTF: an index over the input's bytes. It never changes, and so
// is safe for concurrent use.
type Spec struct {
	Header Header
	// Base is what split BTF continues, or nil.
	Base *Spec
	// Layout is the layout section, by kind.
	Layout []KindLayout

	data        []byte
	records     []byte   // the type section, in little-endian words
	offsets     []uint32 // of each record in records
	strings     []byte
	firstID     TypeID
	firstString uint64
}

// Bytes returns what the spec was parsed from.
func (s *Spec) Bytes() []byte { return s.data }

// FirstID returns the id of the spec's first record: 1, unless it has a base.
func (s *Spec) FirstID() TypeID { return s.firstID }

// EndID returns the id after that of the spec's last record.
func (s *Spec) EndID() TypeID { return s.firstID + TypeID(len(s.offsets)) }

// Type returns the type with the given id, which may be one of the base. It returns
// void for an id that does not exist: compare with [Spec.EndID].
func (s *Spec) Type(id TypeID) Type {
	for ; s != nil; s = s.Base {
		if i := id - s.firstID; uint64(i) < uint64(len(s.offsets)) {
			return s.typeAt(id, s.offsets[i])
		}
	}
	return Type{}
}

func (s *Spec) typeAt(id TypeID, offset uint32) Type {
	return Type{ID: id, Info: Info(binary.LittleEndian.Uint32(s.records[uint64(offset)+4 : uint64(offset)+8])), offset: offset, spec: s}
}

// Types yields the spec's own types, and not those of its base, in order.
func (s *Spec) Types() iter.Seq[Type] {
	return func(yield func(Type) bool) {
		for i, offset := range s.offsets {
			if !yield(s.typeAt(s.firstID+TypeID(i), offset)) {
				return
			}
		}
	}
}

// Strings returns the spec's own string section, and the name offset of its first
// byte: 0, unless it has a base.
func (s *Spec) Strings() (section []byte, first uint64) { return s.strings, s.firstString }

// HasName reports whether an offset lies in the strings of the spec or its base.
func (s *Spec) HasName(offset NameOffset) bool { return uint64(offset) < s.endString() }

func (s *Spec) endString() uint64 { return s.firstString + uint64(len(s.strings)) }

// Name returns the name at an offset, cut to at most the given length, or nothing if
// the offset is out of range. The bound keeps many names that share one huge string
// from taking quadratic time.
func (s *Spec) Name(offset NameOffset, most int) []byte {
	for ; s != nil; s = s.Base {
		if i := uint64(offset) - s.firstString; i < uint64(len(s.strings)) {
			rest := s.strings[i:]
			return cursor.UntilNUL(rest[:min(len(rest), most)])
		}
	}
	return nil
}

// layoutOf returns the layout of a known kind, or of one that a layout section describes.
func (s *Spec) layoutOf(kind Kind) (_ KindLayout, ok bool) {
	if kind.Known() {
		return knownLayouts[kind], true
	}
	for ; s != nil && kind != KindVoid; s = s.Base {
		if int(kind) < len(s.Layout) {
			return s.Layout[kind], true
		}
	}
	return KindLayout{}, false
}
