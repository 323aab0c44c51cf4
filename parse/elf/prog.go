package elf

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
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

// ParseProgs appends the whole program headers in data, which lies at the given offset
// in its file. It goes without a cursor, since a core can have a million of them.
func (l Layout) ParseProgs(progs []Prog, offset int64, data []byte) []Prog {
	u32, u64 := func(at int) uint32 { return l.Order.Uint32(data[at:]) }, func(at int) uint64 { return l.Order.Uint64(data[at:]) }
	for size := int(l.ProgSize()); len(data) >= size; offset, data = offset+int64(size), data[size:] {
		progs = append(progs, Prog{})
		p := &progs[len(progs)-1]
		p.Header, p.Type = rule.Span{Offset: offset, Length: int64(size)}, gabi.ProgType(u32(0))
		if l.Class == gabi.ELFCLASS32 {
			p.Offset, p.Vaddr, p.Paddr, p.Filesz = uint64(u32(4)), uint64(u32(8)), uint64(u32(12)), uint64(u32(16))
			p.Memsz, p.Flags, p.Align = uint64(u32(20)), gabi.ProgFlag(u32(24)), uint64(u32(28))
		} else {
			p.Flags, p.Offset, p.Vaddr, p.Paddr = gabi.ProgFlag(u32(4)), u64(8), u64(16), u64(24)
			p.Filesz, p.Memsz, p.Align = u64(32), u64(40), u64(48)
		}
	}
	return progs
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
