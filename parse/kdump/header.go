package kdump

import (
	"cmp"
	"math"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	unameSize      = 65
	timeOffset     = 12 + 6*unameSize // before it is aligned
	maxHeaderSize  = 464
	maxSubSize     = 104
	descriptorSize = 24

	// The page sizes that Linux has.
	smallestBlock, largestBlock = 4 << 10, 256 << 10
)

// The versions that add something to the sub-header.
const (
	withLevel = 1 + iota
	withSplit
	withInfo
	withNotes
	withErasures
	withWideFrames

	// Newest is the newest version of the header that is known.
	Newest = withWideFrames
)

// ABI says how the producer's compiler laid out the headers. No field does.
type ABI uint8

// The ABIs.
const (
	LP64         ABI = iota
	ILP32            // without padding, as on i386 and from QEMU
	ILP32Aligned     // with file offsets aligned to 8 bytes, as on Arm and PowerPC
	ILP32Time64      // the same with a time_t of 64 bits
)

// A Layout says how the structures of a file are encoded.
type Layout struct {
	ABI   ABI
	Order parse.Order
}

// WordSize returns the size of a long.
func (l Layout) WordSize() uint64 {
	if l.ABI == LP64 {
		return 8
	}
	return 4
}

func (l Layout) timeSize() uint64 {
	if l.ABI == ILP32Time64 {
		return 8
	}
	return l.WordSize()
}

// wideAlign returns the alignment of the sub-header's fields of 8 bytes.
func (l Layout) wideAlign() uint64 {
	if l.ABI == ILP32 {
		return 4
	}
	return 8
}

// Flags are the header's status, and a descriptor's packing.
type Flags uint32

// The flags.
const (
	Zlib Flags = 1 << iota
	LZO
	Snappy
	Incomplete // makedumpfile ran out of space
	NoVmemmap  // the unused part of the kernel's page array is left out
	Zstd

	packings = Zlib | LZO | Snappy | Zstd
)

// Unknown returns the flags that have no known meaning.
func (f Flags) Unknown() Flags { return f &^ (packings | Incomplete | NoVmemmap) }

// Names lists the flags, with those that are unknown last, as one number.
func (f Flags) Names() []string {
	return text.FlagNames(f, "zlib", "lzo", "snappy", "incomplete", "no-vmemmap", "zstd")
}

func (f Flags) String() string { return cmp.Or(strings.Join(f.Names(), ", "), "none") }

// A Header is struct disk_dump_header.
type Header struct {
	Layout
	Version uint32
	Uname
	Seconds, Microseconds uint64
	Status                Flags
	BlockSize             uint32
	SubHeaderBlocks       uint32
	BitmapBlocks          uint32
	// NarrowFrames is [SubHeader.Frames], or the largest number that fits.
	NarrowFrames uint32
	// Unused are the remnants of the older diskdump format.
	Unused [4]uint32
	CPUs   uint32
}

// Uname is what uname(2) said on the dumped machine. QEMU fills in only the machine.
type Uname struct {
	System, Node, Release, Build, Machine, Domain string
}

func (u *Uname) fields() []*string {
	return []*string{&u.System, &u.Node, &u.Release, &u.Build, &u.Machine, &u.Domain}
}

func (h *Header) numbers() []*uint32 {
	return []*uint32{
		(*uint32)(&h.Status), &h.BlockSize, &h.SubHeaderBlocks, &h.BitmapBlocks, &h.NarrowFrames,
		&h.Unused[0], &h.Unused[1], &h.Unused[2], &h.Unused[3], &h.CPUs,
	}
}

func (l Layout) parseHeader(c *cursor.Cursor) Header {
	h, word := Header{Layout: l}, l.timeSize()
	c.Skip(uint64(len(magic)))
	h.Version = c.U32()
	for _, name := range h.fields() {
		*name = string(cursor.UntilNUL(c.Bytes(unameSize)))
	}
	c.Skip(cursor.Padding(timeOffset, word))
	h.Seconds, h.Microseconds = c.Uint(word), c.Uint(word)
	for _, n := range h.numbers() {
		*n = c.U32()
	}
	return h
}

// Encode returns the header's bytes.
func (h Header) Encode() []byte {
	b, word := cursor.Builder{Order: h.Order}, h.timeSize()
	b.Bytes([]byte(magic))
	b.U32(h.Version)
	for _, name := range h.fields() {
		b.Fixed(*name, unameSize)
	}
	b.Align(word)
	b.Uint(word, h.Seconds)
	b.Uint(word, h.Microseconds)
	for _, n := range h.numbers() {
		b.U32(*n)
	}
	return b.Data
}

// HeaderFields says where the fields of a header lie.
type HeaderFields struct {
	Version, Status, BlockSize, SubHeaderBlocks, BitmapBlocks, NarrowFrames rule.Span
}

// HeaderFields returns where the fields of the header lie.
func (l Layout) HeaderFields() HeaderFields {
	var file rule.Span
	word := l.timeSize()
	number := func(i int64) rule.Span {
		return file.Field(int64(timeOffset+cursor.Padding(timeOffset, word)+2*word)+4*i, 4)
	}
	return HeaderFields{file.Field(int64(len(magic)), 4), number(0), number(1), number(2), number(3), number(4)}
}

// A SubHeader is struct kdump_sub_header. What its version lacks is zero, but for Frames.
type SubHeader struct {
	// PhysBase is where the kernel was loaded, in the architecture's own terms.
	PhysBase uint64
	// Level has a bit for each class of pages that makedumpfile was to leave out.
	Level uint32
	// Split is not 0 in a part of a split dump, which has the frames from Start up to End.
	Split      uint32
	Start, End uint64

	InfoAt, NotesAt, ErasuresAt Extent
	// Frames is one more than the highest page frame number.
	Frames uint64
}

// sharesZeros is the bit of the level under which all zero pages share their data.
const sharesZeros = 1

// An Extent is an offset and a size as the sub-header states them.
type Extent struct{ Offset, Size uint64 }

func (e Extent) end() uint64 { return cursor.End(e.Offset, e.Size) }

// extents returns those that a version has.
func (s *SubHeader) extents(version uint32) []*Extent {
	return []*Extent{&s.InfoAt, &s.NotesAt, &s.ErasuresAt}[:min(max(version, withSplit), withErasures)-withSplit]
}

func (h *Header) parseSubHeader(c *cursor.Cursor) SubHeader {
	word, align := h.WordSize(), func() { c.Skip(cursor.Padding(uint64(c.Offset()), h.wideAlign())) }
	s := SubHeader{PhysBase: c.Uint(word), Frames: uint64(h.NarrowFrames)}
	if h.Version >= withLevel {
		s.Level = c.U32()
	}
	if h.Version >= withSplit {
		s.Split, s.Start, s.End = c.U32(), c.Uint(word), c.Uint(word)
	}
	for _, e := range s.extents(h.Version) {
		align()
		e.Offset, e.Size = c.U64(), c.Uint(word)
	}
	if h.Version >= withWideFrames {
		align()
		s.Start, s.End, s.Frames = c.U64(), c.U64(), c.U64()
	}
	return s
}

// EncodeSubHeader returns the bytes of a sub-header in the header's version and layout.
func (h Header) EncodeSubHeader(s SubHeader) []byte {
	b, word := cursor.Builder{Order: h.Order}, h.WordSize()
	b.Uint(word, s.PhysBase)
	if h.Version >= withLevel {
		b.U32(s.Level)
	}
	if h.Version >= withSplit {
		b.U32(s.Split)
		b.Uint(word, uint64(narrow(s.Start)))
		b.Uint(word, uint64(narrow(s.End)))
	}
	for _, e := range s.extents(h.Version) {
		b.Align(h.wideAlign())
		b.U64(e.Offset)
		b.Uint(word, e.Size)
	}
	if h.Version >= withWideFrames {
		b.Align(h.wideAlign())
		b.U64(s.Start)
		b.U64(s.End)
		b.U64(s.Frames)
	}
	return b.Data
}

func narrow(frame uint64) uint32 { return uint32(min(frame, math.MaxUint32)) }

func (l Layout) parseDescriptor(data []byte) Descriptor {
	o := l.Order // without a cursor, since a dump can have a billion of them
	return Descriptor{Offset: o.Uint64(data), Size: o.Uint32(data[8:]), Packing: Flags(o.Uint32(data[12:])), PageFlags: o.Uint64(data[16:])}
}

// AppendDescriptor appends the encoding of a descriptor to data.
func (l Layout) AppendDescriptor(data []byte, d Descriptor) []byte {
	b := cursor.Builder{Order: l.Order, Data: data}
	b.U64(d.Offset)
	b.U32(d.Size)
	b.U32(uint32(d.Packing))
	b.U64(d.PageFlags)
	return b.Data
}
