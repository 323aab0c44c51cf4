package objfile

import (
	gabi "debug/elf"
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Relocation is an Elf64_Rel, the only sort that BPF has.
type Relocation struct {
	// Entry is where it lies in the file.
	Entry rule.Span
	// Offset counts from the start of the section that it is about.
	Offset uint64
	// Symbol is nil if the table has none of that number.
	Symbol *elf.Symbol
}

// RelocationTables yields each table of relocations, after the section that it is about.
func (f *File) RelocationTables() iter.Seq2[gabi.SectionIndex, *elf.Section] {
	return func(yield func(gabi.SectionIndex, *elf.Section) bool) {
		for i := range f.Sections {
			s := &f.Sections[i]
			if s.Type == gabi.SHT_REL && uint64(s.Info) < uint64(len(f.Sections)) && !yield(gabi.SectionIndex(s.Info), s) {
				return
			}
		}
	}
}

// Relocations reads the whole entries of a table. The error is the ELF reader's.
func (f *File) Relocations(table *elf.Section) (iter.Seq[Relocation], error) {
	const size, symbolShift = 16, 32
	data, err := f.Data(table)
	return func(yield func(Relocation) bool) {
		for c := cursor.At(int64(table.Offset), data[:len(data)/size*size], f.Order); !c.Empty(); {
			r := Relocation{Entry: rule.Span{Offset: c.Offset(), Length: size}, Offset: c.U64()}
			if i := c.U64()>>symbolShift - 1; i < uint64(len(f.Symbols)) {
				r.Symbol = &f.Symbols[i]
			}
			if !yield(r) {
				return
			}
		}
	}, err
}
