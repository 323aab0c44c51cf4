package corecheck

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/bulk"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var layoutRules = []*rule.Rule{fileOverlap, unclaimed}

var (
	fileOverlap = &rule.Rule{
		ID: "core.file-overlap", Severity: rule.Error, Source: segmentSource,
		Summary: "In the core of a process, headers, memory and notes share no bytes of the file.",
		Why:     "At least one of them then reads as something that it is not.",
		Hint:    "an offset or a size is damaged, or the producer miscounted what precedes the segment",
	}
	unclaimed = &rule.Rule{
		ID: "core.unclaimed-bytes", Severity: rule.Warning, Source: segmentSource,
		Summary: "Apart from alignment, every byte of a process's core belongs to a header or a segment.",
		Why:     "No reader sees other bytes, and they are often all that shows that program headers were lost.",
		Hint:    "program headers were dropped, or something else was written to the same file",
	}
)

// The parts of a file that are no segments, as an extent's segment.
const (
	elfHeader = -3 + iota
	programTable
	sectionTable
)

const (
	// largestPage bounds the alignment that a gap is put down to, unless p_align says more.
	largestPage = 64 << 10
	// spareBytes may end a file: some kernels write one to make a final hole count.
	spareBytes = 1
	// largestNames bounds a table of the few names that gdb gives its sections.
	largestNames = 4 << 10
)

// fileLayout walks through the file, and reports what overlaps and what is left over.
func (c *checker) fileLayout() {
	parts, whole := c.fileParts()
	if !disjoint(parts) { // a part in the wrong place leaves a gap in the right one
		for part, earlier := range overlaps(slices.DeleteFunc(parts, c.mayShare)) {
			c.overlap(part, earlier)
		}
	} else if whole && !c.Partial {
		c.gaps(parts)
	}
}

func disjoint(sorted []extent) bool {
	for range overlaps(sorted) {
		return false
	}
	return true
}

// mayShare reports whether a part is neither headers, memory nor notes, and so may describe those.
func (c *checker) mayShare(part extent) bool {
	return part.segment >= 0 && !c.hasType(part, gabi.PT_LOAD) && !c.hasType(part, gabi.PT_NOTE)
}

func (c *checker) hasType(part extent, t gabi.ProgType) bool {
	return part.segment >= 0 && c.Segments[part.segment].Type == t
}

func (c *checker) gaps(parts []extent) {
	for i, part := range parts[1:] {
		c.gap(parts[i], part)
	}
	last := parts[len(parts)-1]
	if spare := c.Size - int64(last.end); spare > spareBytes && c.Second == 0 && (spare > largestNames || !c.bordersNames(last)) {
		c.Report(unclaimed, rule.Span{Offset: int64(last.end), Length: spare}, "%s follow the end of %s", text.Bytes(spare), c.partName(last))
	}
}

// fileParts returns the parts that lie inside the file, in its order, and whether that is all.
func (c *checker) fileParts() (parts []extent, whole bool) {
	parts, whole = bulk.Make[extent](len(c.Segments) + 3)[:0], true
	add := func(offset, size uint64, segment int) {
		if c.Size >= 0 && size > 0 && !cursor.Fits(offset, size, uint64(c.Size)) {
			whole = false
		} else if size > 0 {
			parts = append(parts, extent{offset, cursor.End(offset, size), segment})
		}
	}
	add(0, c.HeaderSize(), elfHeader)
	add(c.Phoff, uint64(len(c.Segments))*c.ProgSize(), programTable)
	for i := range c.Segments {
		if p := &c.Segments[i]; p.Type != gabi.PT_NULL && (p.Type != gabi.PT_NOTE || !core.Allocated(p)) {
			add(p.Offset, p.Filesz, i)
		}
	}
	add(c.Shoff, c.SectionTableSize(), sectionTable)
	return sortExtents(parts), whole
}

func (c *checker) partName(part extent) string {
	switch part.segment {
	case elfHeader:
		return "the ELF header"
	case programTable:
		return "the program header table"
	case sectionTable:
		return "the section table"
	}
	return corenote.SegmentPlace(part.segment, &c.Segments[part.segment])
}

// A lazyName is the name of a part as an argument for %s.
type lazyName struct {
	checker *checker
	part    extent
}

func (n lazyName) String() string { return n.checker.partName(n.part) }

func (c *checker) overlap(part, earlier extent) {
	isHeaderOrNote := func(e extent) bool {
		return e.segment == elfHeader || e.segment == programTable || c.hasType(e, gabi.PT_NOTE)
	}
	if isHeaderOrNote(part) && isHeaderOrNote(earlier) { // which the parser refuses
		return
	}
	const format = "%s starts at byte %s, inside %s, which ends at %s"
	start, other, end := text.Number(part.start), lazyName{c, earlier}, text.Number(earlier.end)
	switch part.segment {
	case programTable:
		c.Report(fileOverlap, c.HeaderFields().Phoff, format, c.partName(part), start, other, end)
	case sectionTable:
		c.Report(fileOverlap, c.HeaderFields().Shoff, format, c.partName(part), start, other, end)
	default:
		c.segment(fileOverlap, part.segment, format, "it", start, other, end)
	}
}

// bordersNames reports whether the part is a section table with a table of names,
// which gdb puts next to it.
func (c *checker) bordersNames(part extent) bool {
	return part.segment == sectionTable && c.Shstrndx != 0
}

func (c *checker) gap(before, after extent) {
	size, align := after.start-before.end, min(after.start&-after.start, largestPage)
	if after.segment >= 0 {
		align = max(align, c.Segments[after.segment].Align)
	}
	if size < align || c.bordersNames(before) || c.bordersNames(after) {
		return
	}
	d := c.Report(unclaimed, rule.Span{Offset: int64(before.end), Length: int64(size)}, "no segment claims the %s between %s and %s",
		text.Bytes(size), lazyName{c, before}, lazyName{c, after})
	if wrapped := c.ProgSize() << 16; before.segment == programTable && size%wrapped == 0 {
		d.Hint("that is room for %s more program headers: the producer cut their number to 16 bits, as qemu-user does, and most memory is out of reach",
			text.Number(size/c.ProgSize()))
	}
}
