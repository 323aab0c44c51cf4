package parts

import (
	"cmp"
	gabi "debug/elf"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A slot is a part that is yet to be made, of which an ELF file can have a million.
type slot struct {
	rule.Span
	memory bool
	part   func() Part
}

func slotOf(p Part) slot { return slot{Span: p.Span, part: func() Part { return p }} }

func inOrder(slots []slot) []slot {
	slots = slices.DeleteFunc(slots, func(s slot) bool { return s.Length == 0 })
	slices.SortStableFunc(slots, func(a, b slot) int { return cmp.Compare(a.Offset, b.Offset) })
	return slots
}

func slotList(slots []slot) List { return each(slots, func(_ int, s *slot) Part { return s.part() }) }

// objectParts lists an ELF file by its sections, some of which may carry a format.
func objectParts(o *elf.Object, carried []format) List {
	table := Part{
		Span: claim(o.Shoff, uint64(len(o.Sections))*o.SectionSize()), Kind: Table,
		Name: "section headers", Detail: text.Count(len(o.Sections), "entry").String(),
		Inside: func() List {
			return each(o.Sections, func(i int, s *elf.Section) Part { return sectionHeader(o, i, s) })
		},
	}
	slots := []slot{slotOf(elfHeader(o.Header)), slotOf(table), slotOf(programTable(o.Header, uint64(o.Phnum)))}
	for i := range o.Sections {
		if s := &o.Sections[i]; s.Type != gabi.SHT_NOBITS && s.Type != gabi.SHT_NULL {
			slots = append(slots, slot{Span: claim(s.Offset, s.Size), part: func() Part { return section(o, i, carried) }})
		}
	}
	return slotList(inOrder(slots))
}

func section(o *elf.Object, index int, carried []format) Part {
	s := &o.Sections[index]
	name := text.Escape(string(o.Name(s)))
	p := Part{Span: claim(s.Offset, s.Size), Kind: Data, Name: cmp.Or(name, "section"), Detail: fmt.Sprintf("section %d, %s", index, s.Type)}
	switch s.Type {
	case gabi.SHT_STRTAB:
		p.Kind = Text
	case gabi.SHT_SYMTAB, gabi.SHT_REL, gabi.SHT_RELA: //nolint:misspell // as ELF spells it
		p.Kind = Table
	}
	for _, f := range carried {
		if f.section != "" && f.section == name && o.Section(name) == s {
			if p.Kind, p.Layer = Record, "section "+name; f.inside != nil {
				p.Inside = func() List { return f.inside().Moved(p.Offset) }
			}
		}
	}
	return p
}

func elfHeader(h elf.Header) Part {
	p := Part{Span: claim(0, h.HeaderSize()), Kind: Header, Name: "ELF header", Detail: fmt.Sprintf("%s, %s", h.Type, h.Machine)}
	p.Inside = func() List {
		word := int64(h.WordSize())
		return fields(p.Span, Header, field{gabi.EI_NIDENT, "e_ident", fmt.Sprintf("%s, %s", h.Class, h.Order)},
			field{2, "e_type", h.Type.String()}, field{2, "e_machine", h.Machine.String()}, field{4, "e_version", ""},
			number(word, "e_entry", h.Entry), number(word, "e_phoff", h.Phoff), number(word, "e_shoff", h.Shoff),
			number(4, "e_flags", h.Flags), number(2, "e_ehsize", h.Ehsize), number(2, "e_phentsize", h.Phentsize), number(2, "e_phnum", h.Phnum),
			number(2, "e_shentsize", h.Shentsize), number(2, "e_shnum", h.Shnum), number(2, "e_shstrndx", h.Shstrndx))
	}
	return p
}

func programTable(h elf.Header, count uint64) Part {
	return Part{Span: claim(h.Phoff, count*h.ProgSize()), Kind: Table, Name: "program headers", Detail: text.Count(count, "entry").String()}
}

func programHeader(l elf.Layout, index int, p *elf.Prog) Part {
	return Part{Span: p.Header, Kind: Table, Name: fmt.Sprint("header ", index), Detail: p.Type.String(), Inside: func() List {
		word, flagsAt := int64(l.WordSize()), 1
		if l.Class == gabi.ELFCLASS32 {
			flagsAt = 6
		}
		return fields(p.Header, Table, slices.Insert([]field{
			{4, "p_type", p.Type.String()}, number(word, "p_offset", p.Offset), address(word, "p_vaddr", p.Vaddr), address(word, "p_paddr", p.Paddr),
			number(word, "p_filesz", p.Filesz), number(word, "p_memsz", p.Memsz), number(word, "p_align", p.Align),
		}, flagsAt, field{4, "p_flags", p.Flags.String()})...)
	}}
}

func sectionHeader(o *elf.Object, index int, s *elf.Section) Part {
	name := text.Name(o.Name(s)).String()
	return Part{Span: s.Header, Kind: Table, Name: fmt.Sprint("header ", index), Detail: name, Inside: func() List {
		word := int64(o.WordSize())
		return fields(s.Header, Table, field{4, "sh_name", name}, field{4, "sh_type", s.Type.String()}, field{word, "sh_flags", s.Flags.String()},
			address(word, "sh_addr", s.Addr), number(word, "sh_offset", s.Offset), number(word, "sh_size", s.Size), number(4, "sh_link", s.Link),
			number(4, "sh_info", s.Info), number(word, "sh_addralign", s.Addralign), number(word, "sh_entsize", s.Entsize))
	}}
}

func address(size int64, name string, value uint64) field {
	return field{size, name, fmt.Sprintf("%#x", value)}
}
