package elf

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
)

// A Draft describes an object for [Draft.Encode].
type Draft struct {
	Layout
	Type    gabi.Type
	Machine gabi.Machine
	// Sections get the indexes from 1 on. The tables of symbols and names follow them.
	Sections []DraftSection
	// Symbols must have the local ones first.
	Symbols []Symbol
}

// A DraftSection is a section of a [Draft].
type DraftSection struct {
	Name  string
	Type  gabi.SectionType // SHT_PROGBITS if zero
	Flags gabi.SectionFlag
	Data  []byte // for SHT_NOBITS, only its length counts
}

// Encode lays the object out as compilers do: header, sections, section table.
func (d Draft) Encode() []byte {
	word := d.WordSize()
	var b cursor.Builder
	b.Zeros(d.HeaderSize())
	names := cursor.Builder{Data: []byte{0}}
	intern := func(name string) uint32 {
		names.CString(name)
		return uint32(names.Len()) - uint32(len(name)) - 1
	}
	table := []Section{{}}
	add := func(s Section, data []byte) {
		b.Align(word)
		s.Offset, s.Size, s.Addralign = b.Len(), uint64(len(data)), word
		if s.Type != gabi.SHT_NOBITS {
			b.Bytes(data)
		}
		table = append(table, s)
	}

	for _, s := range d.Sections {
		if s.Type == gabi.SHT_NULL {
			s.Type = gabi.SHT_PROGBITS
		}
		add(Section{NameOffset: intern(s.Name), Type: s.Type, Flags: s.Flags}, s.Data)
	}
	if len(d.Symbols) > 0 {
		symbols := cursor.Builder{Order: d.Order}
		symbols.Zeros(d.symbolSize())
		for _, s := range d.Symbols {
			d.appendSymbol(&symbols, s, intern(string(s.Name)))
		}
		locals := slices.IndexFunc(d.Symbols, func(s Symbol) bool { return s.Bind != gabi.STB_LOCAL })
		if locals < 0 {
			locals = len(d.Symbols)
		}
		add(Section{
			NameOffset: intern(".symtab"), Type: gabi.SHT_SYMTAB,
			Link: uint32(len(table) + 1), Info: uint32(locals + 1), Entsize: d.symbolSize(),
		}, symbols.Data)
	}
	strtab := Section{NameOffset: intern(".strtab"), Type: gabi.SHT_STRTAB}
	add(strtab, names.Data)

	b.Align(word)
	h := Header{
		Layout: d.Layout, Type: d.Type, Machine: d.Machine, Shoff: b.Len(), Ehsize: uint16(d.HeaderSize()),
		Shentsize: uint16(d.SectionSize()), Shnum: uint16(len(table)), Shstrndx: uint16(len(table) - 1),
	}
	if len(table) >= int(gabi.SHN_LORESERVE) { // extended numbering
		h.Shnum, h.Shstrndx = 0, uint16(gabi.SHN_XINDEX)
		table[0].Size, table[0].Link = uint64(len(table)), uint32(len(table)-1)
	}
	for _, s := range table {
		b.Data = d.AppendSection(b.Data, s)
	}
	copy(b.Data, h.Encode())
	return b.Data
}
