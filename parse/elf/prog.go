package elf

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/cursor"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Prog is a program header, Elf32_Phdr or Elf64_Phdr.
type Prog struct {
	// Header is where the program header lies. Encoders ignore it.
	Header rule.Span

	Type   gabi.ProgType
	Flags  gabi.ProgFlag
	Offset uint64
	Vaddr  uint64
	Paddr  uint64
	Filesz uint64
	Memsz  uint64
	Align  uint64
}

// ParseProg reads the program header at the start of data, which lies at the given
// offset in its file. Fields past the end of data read as 0.
func (l Layout) ParseProg(offset int64, data []byte) (p Prog) {
	c, word := cursor.At(offset, data, l.Order), l.WordSize()
	p.Type = gabi.ProgType(c.U32())
	if l.Class != gabi.ELFCLASS32 {
		p.Flags = gabi.ProgFlag(c.U32())
	}
	p.Offset, p.Vaddr, p.Paddr = c.Uint(word), c.Uint(word), c.Uint(word)
	p.Filesz, p.Memsz = c.Uint(word), c.Uint(word)
	if l.Class == gabi.ELFCLASS32 {
		p.Flags = gabi.ProgFlag(c.U32())
	}
	p.Align = c.Uint(word)
	p.Header = c.Since(offset)
	return p
}

// AppendProg appends the encoding of a program header to data.
func (l Layout) AppendProg(data []byte, p Prog) []byte {
	b, word := cursor.Builder{Order: l.Order, Data: data}, l.WordSize()
	b.U32(uint32(p.Type))
	if l.Class != gabi.ELFCLASS32 {
		b.U32(uint32(p.Flags))
	}
	for _, v := range []uint64{p.Offset, p.Vaddr, p.Paddr, p.Filesz, p.Memsz} {
		b.Uint(word, v)
	}
	if l.Class == gabi.ELFCLASS32 {
		b.U32(uint32(p.Flags))
	}
	b.Uint(word, p.Align)
	return b.Data
}
