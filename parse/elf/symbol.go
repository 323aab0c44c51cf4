package elf

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// A Symbol is an entry of the symbol table, Elf32_Sym or Elf64_Sym.
type Symbol struct {
	Name       []byte
	Value      uint64
	Size       uint64
	Bind       gabi.SymBind
	Type       gabi.SymType
	Visibility gabi.SymVis
	Section    gabi.SectionIndex
}

func (l Layout) symbolSize() uint64 { return l.byClass(16, 24) }

// Symbols returns the object's symbols, without the null symbol that leads them.
func (o *Object) Symbols() ([]Symbol, error) {
	i := slices.IndexFunc(o.Sections, func(s Section) bool { return s.Type == gabi.SHT_SYMTAB })
	if i < 0 {
		return nil, nil
	}
	table, size := &o.Sections[i], o.symbolSize()
	switch {
	case table.Size%size != 0:
		return nil, findings.Refuse(badSymbols, table.Header, "the symbol table has %s, not a multiple of a symbol's %d", text.Bytes(table.Size), size)
	case uint64(table.Link) >= uint64(len(o.Sections)):
		return nil, findings.Refuse(badSymbols, table.Header, "the symbols' names are in section %d, but there are only %s",
			table.Link, text.Count(len(o.Sections), "section"))
	}
	data, err := o.Data(table)
	if err != nil {
		return nil, err
	}
	names, err := o.Data(&o.Sections[table.Link])
	if err != nil {
		return nil, err
	}
	var symbols []Symbol
	if err := limit.Grow(&o.budget, &symbols, table.Size/size, table.Header); err != nil {
		return nil, err
	}
	c := cursor.At(int64(table.Offset), data, o.Order)
	for c.Skip(size); !c.Empty(); {
		start := c.Offset()
		symbol, name := o.parseSymbol(&c)
		if name != 0 && uint64(name) >= uint64(len(names)) {
			return symbols, findings.Refuse(badSymbols, c.Since(start), "symbol %d has its name at %d, but the string table has %s",
				len(symbols)+1, name, text.Bytes(len(names)))
		}
		symbol.Name = stringAt(names, name)
		symbols = append(symbols, symbol)
	}
	return symbols, nil
}

func (l Layout) parseSymbol(c *cursor.Cursor) (s Symbol, name uint32) {
	name = c.U32()
	if l.Class == gabi.ELFCLASS32 {
		s.Value, s.Size = c.Uint(4), c.Uint(4)
	}
	info, other := c.U8(), c.U8()
	s.Bind, s.Type, s.Visibility = gabi.ST_BIND(info), gabi.ST_TYPE(info), gabi.ST_VISIBILITY(other)
	s.Section = gabi.SectionIndex(c.U16())
	if l.Class != gabi.ELFCLASS32 {
		s.Value, s.Size = c.U64(), c.U64()
	}
	return s, name
}

func (l Layout) appendSymbol(b *cursor.Builder, s Symbol, name uint32) {
	b.U32(name)
	if l.Class == gabi.ELFCLASS32 {
		b.Uint(4, s.Value)
		b.Uint(4, s.Size)
	}
	b.U8(gabi.ST_INFO(s.Bind, s.Type))
	b.U8(uint8(s.Visibility))
	b.U16(uint16(s.Section))
	if l.Class != gabi.ELFCLASS32 {
		b.U64(s.Value)
		b.U64(s.Size)
	}
}
