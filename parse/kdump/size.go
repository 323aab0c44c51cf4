package kdump

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Salvage says in words how many pages are lost, and whether the notes and VMCOREINFO are.
func (f *File) Salvage() string {
	pages := "all pages are lost"
	if f.Census != nil {
		pages = corenote.LostPages(f.Census.Lost(), f.Census.Stored)
	}
	switch hasNotes, hasInfo := f.NotesAt.Size > 0, f.InfoAt.Size > 0; {
	case !f.NotesWhole && f.Info != nil:
		return pages + "; the notes are not whole, but VMCOREINFO is"
	case !f.NotesWhole || hasInfo && f.Info == nil:
		return pages + "; the notes are not whole"
	case hasNotes && hasInfo:
		return pages + "; the notes and VMCOREINFO are whole"
	case hasNotes:
		return pages + "; the notes are whole"
	case hasInfo:
		return pages + "; VMCOREINFO is whole"
	}
	return pages
}

// cutAhead refuses a file that ends ahead of its pages, in something that the field at
// claim describes.
func (p *parser) cutAhead(claim rule.Span, what string, end int64) error {
	size, err := p.source.Size()
	if err != nil {
		return err
	}
	p.Size = size
	return p.refuseCut(claim, what, end)
}

func (p *parser) refuseCut(claim rule.Span, what string, end int64) error {
	return findings.Refuse(truncated, claim, "kdump file is cut short: %s ends at byte %s but the file has %s; %s",
		what, text.Number(end), text.Number(p.Size), p.Salvage())
}

// checkEnd refuses a file that ends before its pages do, or lacks their descriptors.
func (p *parser) checkEnd() error {
	size, err := p.source.Size()
	if err != nil {
		return err
	}
	p.Size = size
	c, areas := p.Census, &p.Areas
	missing, zeroed := c.Tally(Missing), c.Tally(Unwritten)
	if missing.Count+zeroed.Count > 0 && p.Split == 0 {
		// On a large machine makedumpfile writes the second bitmap piece by piece, among the pages.
		c.Stored = max(c.Stored, p.room)
	}
	switch {
	case missing.Count > 0 && zeroed.Count > 0:
		return p.refuseCut(missing.First.At, "the data that has descriptors", areas.Data.End())
	case missing.Count > 0:
		return p.refuseCut(missing.First.At, "the data", areas.Data.End())
	case zeroed.Count > 0:
		return findings.Refuse(unwritten, zeroed.First.At, "%s of the descriptors never got written, the first for page %#x; %s", text.Number(zeroed.Count), zeroed.First.Frame, p.Salvage())
	case areas.Data.End() > size:
		return p.refuseCut(areas.SubHeader, "the data", areas.Data.End())
	case areas.Erasures.End() > size:
		return p.refuseCut(areas.SubHeader, "the erase list", areas.Erasures.End())
	}
	c.unclaimed(max(areas.Descriptors.End(), areas.Data.End(), areas.Erasures.End()), size)
	return nil
}

func (c *Census) unclaimed(start, end int64) {
	if c.Unclaimed.Length == 0 && end > start {
		c.Unclaimed = rule.Span{Offset: start, Length: end - start}
	}
}
