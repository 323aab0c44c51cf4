package elf

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Section is a section header, Elf32_Shdr or Elf64_Shdr.
type Section struct {
	// Header is where the section header lies. Encoders ignore it.
	Header rule.Span

	NameOffset uint32
	Type       gabi.SectionType
	Flags      gabi.SectionFlag
	HighFlags  uint32 // the upper half of ELF64's, which has no known use
	Addr       uint64
	Offset     uint64
	Size       uint64
	Link       uint32
	Info       uint32
	Addralign  uint64
	Entsize    uint64
}

// ParseSection reads the section header at the start of data, which lies at the
// given offset in its file. Fields past the end of data read as 0.
func (l Layout) ParseSection(offset int64, data []byte) (s Section) {
	c, word := cursor.At(offset, data, l.Order), l.WordSize()
	s.NameOffset, s.Type = c.U32(), gabi.SectionType(c.U32())
	flags := c.Uint(word)
	s.Flags, s.HighFlags, s.Addr = gabi.SectionFlag(flags), uint32(flags>>32), c.Uint(word)
	s.Offset, s.Size = c.Uint(word), c.Uint(word)
	s.Link, s.Info = c.U32(), c.U32()
	s.Addralign, s.Entsize = c.Uint(word), c.Uint(word)
	s.Header = c.Since(offset)
	return s
}

// AppendSection appends the encoding of a section header to data.
func (l Layout) AppendSection(data []byte, s Section) []byte {
	b, word := cursor.Builder{Order: l.Order, Data: data}, l.WordSize()
	b.U32(s.NameOffset)
	b.U32(uint32(s.Type))
	for _, v := range []uint64{uint64(s.HighFlags)<<32 | uint64(s.Flags), s.Addr, s.Offset, s.Size} {
		b.Uint(word, v)
	}
	b.U32(s.Link)
	b.U32(s.Info)
	b.Uint(word, s.Addralign)
	b.Uint(word, s.Entsize)
	return b.Data
}
