package core

import (
	gabi "debug/elf"
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// implausibleSize is more than any machine's memory, and so no cut file's true size.
const implausibleSize = 1 << 52

// finish reads the file to its end.
func (p *parser) finish() (err error) {
	end := max(p.searched.end, p.sectionsEnd()) // whose number may have come late
	if err := p.searchAhead(end); err != nil {
		return err
	}
	size, err := p.source.Size()
	if err != nil {
		return err
	}
	p.Size = size
	p.tableCut = p.tableEnd() > uint64(size) || p.Phnum == pnXNum && p.section == nil
	return p.searchBack(end)
}

// declaredEnd returns where the last thing ends that the headers describe.
func (p *parser) declaredEnd() uint64 {
	end := max(p.tableEnd(), p.sectionsEnd())
	for i := range p.Segments {
		if s := &p.Segments[i]; s.Type != gabi.PT_NULL && s.Filesz > 0 {
			end = max(end, cursor.End(s.Offset, s.Filesz))
		}
	}
	return end
}

func (p *parser) sectionsEnd() uint64 {
	if p.Sections == 0 {
		return 0
	}
	return cursor.End(p.Shoff, p.SectionTableSize())
}

// checkSize refuses a file that ends before something in it does. It names the first
// thing to be cut, and sums up the rest.
func (p *parser) checkSize() error {
	size, fields := uint64(p.Size), p.HeaderFields()
	tableEnd, sectionsEnd := p.tableEnd(), p.sectionsEnd()
	full, first, lost := max(tableEnd, sectionsEnd), -1, losses{sections: sectionsEnd > size}
	for i := range p.Segments {
		if s := &p.Segments[i]; s.Type != gabi.PT_NULL && p.Missing(s) > 0 {
			if end := cursor.End(s.Offset, s.Filesz); end < implausibleSize {
				full = max(full, end)
			}
			lost.memory, lost.notes = lost.memory || s.Type == gabi.PT_LOAD, lost.notes || (s.Type == gabi.PT_NOTE && !Allocated(s))
			if first < 0 || s.Offset < p.Segments[first].Offset {
				first = i
			}
		}
	}
	lacking, verb := text.Size(max(full, size)-size), "is"
	if 1 < lacking && lacking < text.Size(parse.KiB) { // which prints as bytes
		verb = "are"
	}
	refuse := func(at rule.Span, what string, end uint64, missing string) *parse.Error {
		if end >= implausibleSize {
			refusal := findings.Refuse(truncated, at, "%s ends far past the %s of the file", what, text.Bytes(size))
			refusal.Hint = "no dump is that large: an offset or a size in the header is damaged"
			return refusal
		}
		refusal := findings.Refuse(truncated, at, "core is cut short: %s ends at byte %s but the file has %s; %s %s missing; %s",
			what, text.Number(end), text.Number(size), missing, verb, p.Salvage())
		if size%uint64(parse.MiB) == 0 {
			refusal.Hint = "the size is a round number: check ulimit -c and the collector's size limit"
		}
		return refusal
	}
	missing := lacking.String()
	if tableEnd > size || p.UnwrittenHeaders() > 0 {
		missing = "at least " + missing
	}
	switch {
	case tableEnd > size:
		return refuse(fields.Phnum, "the program header table", tableEnd, missing)
	case first >= 0:
		s := &p.Segments[first]
		what := fmt.Sprintf("segment %d of %d", first, len(p.Segments))
		return corenote.InSegment(refuse(s.Header, what, cursor.End(s.Offset, s.Filesz), missing+lost.String()), first, s)
	case lost.sections:
		return refuse(fields.Shoff, "the section table", sectionsEnd, missing)
	}
	return nil
}

// losses says what kinds of things a cut has taken.
type losses struct{ memory, notes, sections bool }

func (l losses) String() string {
	switch {
	case l.memory && l.notes:
		return " of memory and notes"
	case l.notes && l.sections:
		return " of notes and section headers"
	case l.notes:
		return " of notes"
	case l.memory:
		return " of memory"
	}
	return ""
}
