// Package kcdata reads and writes XNU's kernel chunked data: stackshots, corpses,
// exit reasons and backtrace information.
//
// A buffer is a BEGIN marker, items and an END marker, all little-endian. It has no
// total length, count or checksum.
//
//	header  u32 type, u32 size, u64 flags
//	item    header, then size bytes: the data, padded to a multiple of 16
//	marker  a header of size 0; the type of BEGIN is the buffer's magic
//
// What the flags hold depends on the type:
//
//	plain item  the pad count in bits 0 to 3, and in bit 7 that it is recorded
//	array       element type << 32 | count; the pad count is part of the type
//	container   its id, at both ends; what it holds lies between them
//
// The data of a [Nested] item is a whole buffer. A compressed buffer is
//
//	BEGIN of type [Compressed]
//	three described u64: kcd_c_type (1), kcd_c_totalout, kcd_c_totalin
//	BEGIN of type [Stackshot]
//	totalout bytes of zlib, which inflate to totalin bytes of items
//	END, at any alignment
package kcdata

import (
	"bytes"
	"fmt"
	"math/bits"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	// HeaderSize is the size of an item's header, and of a marker.
	HeaderSize = 16
	// Alignment is what the kernel rounds each payload up to.
	Alignment = 16
)

// The flags of a plain item.
const (
	PadMask     = 0x0f // KCDATA_FLAGS_STRUCT_PADDING_MASK
	PadRecorded = 0x80 // KCDATA_FLAGS_STRUCT_HAS_PADDING
)

// A Buffer is all from a BEGIN marker to the end of the input.
type Buffer struct {
	// Span runs from BEGIN to the end of END. The encoder ignores it.
	Span rule.Span
	// Kind is the magic. For a compressed buffer, it is that of the inner BEGIN.
	Kind                 Type
	BeginFlags, EndFlags uint64
	// Items are in the order of the file, with both markers of each container.
	Items []Item
	// Compression is nil unless the items are compressed.
	Compression *Compression
	// Trailer is what follows END: zeros, in the dump of a whole allocation.
	Trailer []byte
}

// Compression is what a compressed buffer has beyond a plain one.
type Compression struct {
	// Span is where the zlib stream lies. The encoder ignores it.
	Span rule.Span
	// BeginFlags are those of the outer BEGIN.
	BeginFlags uint64
	// Inflated holds the items, whose spans count from its start. The encoder ignores it.
	Inflated []byte
}

// Type says what an item holds, or what kind of buffer a BEGIN marker starts.
type Type uint32

// The magics, KCDATA_BUFFER_BEGIN_* in XNU.
const (
	CrashInfo      Type = 0xdeadf157 // a corpse
	Stackshot      Type = 0x59a25807
	DeltaStackshot Type = 0xde17a59a
	Compressed     Type = 0x434f4d50
	BacktraceInfo  Type = 0x46414e47 // BTINFO
	ExitReason     Type = 0x53a20900 // OS_REASON
	TestConfig     Type = 0x1e21c09f // XNUPOST_CONFIG
)

// The types that give a buffer its structure, KCDATA_TYPE_* in XNU.
const (
	DescribedString Type = 0x01
	DescribedUint32 Type = 0x02
	DescribedUint64 Type = 0x03
	DescribedInt32  Type = 0x04
	DescribedInt64  Type = 0x05
	DescribedBinary Type = 0x06
	OldArray        Type = 0x11 // ARRAY, which does not record its padding
	TypeDefinition  Type = 0x12
	ContainerBegin  Type = 0x13
	ContainerEnd    Type = 0x14
	PaddedArray     Type = 0x20 // ARRAY_PAD0; add the pad count, up to 15
	Nested          Type = 0x38
	End             Type = 0xf19158ed
)

// isMagic reports whether the type is that of a BEGIN marker.
func (t Type) isMagic() bool {
	switch t {
	case CrashInfo, Stackshot, DeltaStackshot, Compressed, BacktraceInfo, ExitReason, TestConfig:
		return true
	}
	return false
}

// IsArray reports whether the type is either form of array.
func (t Type) IsArray() bool { return t == OldArray || t&^PadMask == PaddedArray }

// IsDescribed reports whether the type is that of a value that carries its own name.
func (t Type) IsDescribed() bool { return DescribedString <= t && t <= DescribedBinary }

// String returns the type in hex.
func (t Type) String() string { return fmt.Sprintf("%#x", uint32(t)) }

func (t Type) swapped() Type { return Type(bits.ReverseBytes32(uint32(t))) }

// HasMagic reports whether data starts like a buffer. That includes a byte-swapped
// one, which [Parse] refuses as such.
func HasMagic(data []byte) bool {
	if len(data) < 4 {
		return false
	}
	// Two swapped magics spell "COMP" and "FANG", so those need BEGIN's size of 0 too.
	magic := Type(parse.LittleEndian.Uint32(data))
	return magic.isMagic() || (magic.swapped().isMagic() && bytes.HasPrefix(data[4:], []byte{0, 0, 0, 0}))
}
