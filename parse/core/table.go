package core

import (
	"bytes"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func (p *parser) checkHeader() error {
	fields, extended := p.HeaderFields(), p.Phnum == pnXNum
	switch {
	case p.Phnum == 0:
		return findings.Refuse(programTable, fields.Phnum, "e_phnum is 0, so the core has neither notes nor memory")
	case uint64(p.Phentsize) != p.ProgSize():
		return findings.Refuse(programTable, fields.Phentsize, "e_phentsize is %d, but a program header of this class takes %d", p.Phentsize, p.ProgSize())
	case p.Phoff < p.HeaderSize():
		return findings.Refuse(programTable, fields.Phoff, "e_phoff is %d, inside the %d bytes of the ELF header", p.Phoff, p.HeaderSize())
	case extended && p.Shoff < p.HeaderSize():
		return findings.Refuse(extendedCount, fields.Shoff, "e_phnum is PN_XNUM, but e_shoff is %d, so no section header holds the count", p.Shoff)
	case extended && uint64(p.Shentsize) != p.SectionSize():
		return findings.Refuse(extendedCount, fields.Shentsize, "e_phnum is PN_XNUM, but e_shentsize is %d, not %d", p.Shentsize, p.SectionSize())
	case p.countsInSection():
		p.Sections = 1
	case p.Shoff != 0:
		p.Sections = uint64(p.Shnum)
	}
	return nil
}

// countsInSection reports whether section header 0 holds the number of sections.
func (p *parser) countsInSection() bool {
	return p.Shoff != 0 && p.Shnum == 0 && uint64(p.Shentsize) == p.SectionSize()
}

func (p *parser) readTable() (err error) {
	count := uint64(p.Phnum)
	if p.Phnum == pnXNum && p.Shoff < p.Phoff {
		if err := p.readSection(); err != nil || p.section == nil {
			return err
		}
		if err := p.checkSection(); err != nil {
			return err
		}
		count = uint64(p.section.Info)
	}
	first := len(p.held)
	if p.guessed = p.Phnum == pnXNum && p.section == nil; p.guessed {
		err = p.guessTable()
	} else {
		p.tableSize = count * p.ProgSize()
		_, err = p.load(p.Phoff, p.tableSize, p.HeaderFields().Phnum)
	}
	pieces, size, there := p.held[first:], p.ProgSize(), uint64(0)
	for _, piece := range pieces {
		there += uint64(len(piece.Bytes)) / size
	}
	if err := limit.Grow(&p.budget, &p.Segments, there, p.HeaderFields().Phnum); err != nil {
		return err
	}
	for _, piece := range pieces {
		p.Segments = p.ParseProgs(p.Segments, piece.Offset, piece.Bytes)
	}
	p.dropOverrun()
	return err
}

// dropOverrun forgets the program headers that lie at or past the notes of an earlier one.
// Their count is too high, which is refused, and nothing more is to be said about them.
func (p *parser) dropOverrun() {
	for i := 0; i < len(p.Segments); i++ {
		if s := &p.Segments[i]; s.Type == gabi.PT_NOTE && s.Filesz > 0 && s.Offset >= uint64(s.Header.End()) {
			p.Segments = p.Segments[:min(uint64(len(p.Segments)), (s.Offset-p.Phoff)/p.ProgSize())]
		}
	}
}

// guessTable loads program headers until they would run into a segment or the section
// table. A load's offset may be damaged, and so does not stop loads that go on ascending.
// Linux puts their number at the very end of the file: to wait for it would mean
// keeping all of a pipe, and reading nothing of a core that is cut.
func (p *parser) guessTable() error {
	var one [1]elf.Prog
	var previous elf.Prog
	size, bound, memory := p.ProgSize(), p.Shoff, p.Shoff
	for {
		start := p.Phoff + p.tableSize
		ahead, err := p.source.Peek(int64(start), stream.MaxPeek)
		if err != nil {
			return err
		}
		n := uint64(0)
		for ; n+size <= uint64(len(ahead)) && start+n+size <= bound; n += size {
			s, end := p.ParseProgs(one[:0], 0, ahead[n:n+size])[0], start+n+size
			if end > memory && (s.Type != gabi.PT_LOAD || s.Align != previous.Align || s.Vaddr <= previous.Vaddr) {
				break
			}
			switch previous = s; {
			case s.Type == gabi.PT_NULL || s.Filesz == 0 || s.Offset < end:
			case s.Type == gabi.PT_LOAD:
				memory = min(memory, s.Offset)
			default:
				bound = min(bound, s.Offset)
			}
		}
		if n == 0 {
			return nil
		}
		p.tableSize += n
		if _, err := p.load(start, n, p.HeaderFields().Phnum); err != nil {
			return err
		}
	}
}

// readSection reads section header 0, if the file has all of it.
func (p *parser) readSection() error {
	data, err := p.source.Peek(int64(p.Shoff), int(p.SectionSize()))
	if uint64(len(data)) < p.SectionSize() {
		p.cut = p.cut || p.Phnum == pnXNum
		return err
	}
	section := p.ParseSection(int64(p.Shoff), data)
	p.section, p.held = &section, append(p.held, rule.Excerpt{Offset: int64(p.Shoff), Bytes: bytes.Clone(data)})
	if p.Shnum == 0 {
		p.Sections = max(section.Size, 1)
	}
	return nil
}

// sectionClash is called instead of readSection if something else has those bytes.
func (p *parser) sectionClash() error {
	if !p.guessed {
		return nil // an overlap like any other
	}
	p.Sections = 0
	return findings.Refuse(extendedCount, p.HeaderFields().Shoff, "e_phnum is PN_XNUM, but section header 0, at byte %s, lies inside the notes", text.Number(p.Shoff))
}

func (p *parser) checkSection() error {
	s := p.section
	if s.Type == gabi.SHT_NULL && s.Info != 0 {
		return nil
	}
	refusal := findings.Refuse(extendedCount, p.infoField(), "e_phnum is PN_XNUM, but section header 0 gives 0 as the number of program headers")
	if s.Type != gabi.SHT_NULL {
		refusal = findings.Refuse(extendedCount, s.Header.Field(4, 4), "e_phnum is PN_XNUM, but section header 0 has the type %s, not SHT_NULL", s.Type)
	}
	if p.sectionMisplaced() {
		refusal.Hint = "section header 0 stands before the program headers, not after them as the ELF header says: " +
			"Fuchsia's zxdump does that from 65,535 segments on; swap the two to repair the file"
	}
	return refusal
}

// infoField returns where sh_info of section header 0 lies.
func (p *parser) infoField() rule.Span { return p.section.Header.Field(12+4*int64(p.WordSize()), 4) }

// sectionMisplaced reports whether the table starts with the section header that
// should follow it.
func (p *parser) sectionMisplaced() bool {
	i := slices.IndexFunc(p.held, func(e rule.Excerpt) bool { return uint64(e.Offset) == p.Phoff })
	if i < 0 {
		return false
	}
	s := p.ParseSection(0, p.held[i].Bytes)
	return s.Type == gabi.SHT_NULL && s.Info != 0 && p.Phoff+uint64(s.Info)*p.ProgSize() == p.Shoff
}

// confirmCount holds the guessed table against the count in section header 0.
func (p *parser) confirmCount() error {
	if err := p.checkSection(); err != nil {
		return err
	}
	count := uint64(p.section.Info)
	if count > uint64(len(p.Segments)) {
		return findings.Refuse(extendedCount, p.infoField(), "section header 0 counts %s, but only %s fit before the data that follows them",
			text.Count(count, "program header"), text.Number(len(p.Segments)))
	}
	p.Segments, p.tableSize, p.guessed = p.Segments[:count], count*p.ProgSize(), false
	return nil
}
