package kdumpcheck

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var pageRules = []*rule.Rule{noPages, phantomPage, pageFlags, storedSize, pageOffset, pageData, foreignPacking, erasures, unclaimed}

var (
	noPages = &rule.Rule{
		ID: "kdump.no-pages", Severity: rule.Error, Source: source,
		Summary: "The second bitmap marks some page as dumped.",
		Why:     "Not even the kernel is in such a dump.",
		Hint:    "makedumpfile was stopped before it wrote the bitmap, or the file was zeroed from there on",
	}
	phantomPage = &rule.Rule{
		ID: "kdump.phantom-page", Severity: rule.Error, Source: source,
		Summary: "Each page that the second bitmap marks as dumped exists according to the first.",
		Why:     "Readers take any other for a hole in the machine's memory.",
		Hint:    "one of the bitmaps is damaged",
	}
	pageFlags = &rule.Rule{
		ID: "kdump.page-flags", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A descriptor's flags are 0, or one packing that the header's status names.",
		Why:     "They say how the page is to be unpacked.",
		Hint:    "the descriptor or the status is damaged",
	}
	storedSize = &rule.Rule{
		ID: "kdump.stored-size", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A raw page is stored in one block, and a packed one in less.",
		Why:     "Readers have room for one block, and producers leave a page raw unless packing makes it smaller.",
		Hint:    "the descriptor is damaged",
	}
	pageOffset = &rule.Rule{
		ID: "kdump.page-offset", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The data of a page follows that of the pages before it, unless it is the shared zero page.",
		Why:     "Every producer writes them in turn, so any other offset leads to the bytes of something else.",
		Hint:    "this descriptor's offset is damaged, or the size of the page before it",
	}
	pageData = &rule.Rule{
		ID: "kdump.page-data", Severity: rule.Error, Source: source,
		Summary: "A packed page unpacks to exactly one block, and its checksum holds if it has one.",
		Why:     "Readers unpack a page only when they need it, and fail then.",
		Hint:    "the file was changed after it was written, or the machine was reset before the disk had everything",
	}
	foreignPacking = &rule.Rule{
		ID: "input.page-packing", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The pages of a kdump file are raw, or packed with zlib, lzo, snappy or zstd.",
		Why:     "No other packing can be opened here, so those pages were not checked.",
		Hint:    "a newer makedumpfile wrote the dump: have it repack the pages with -c",
	}
	erasures = &rule.Rule{
		ID: "kdump.erase-list", Severity: rule.Error, Source: source,
		Summary: "The erase list follows the last page.",
		Why:     "It says which memory was blanked on purpose, and anywhere else its bytes are something else.",
		Hint:    "the sub-header is damaged",
	}
	unclaimed = &rule.Rule{
		ID: "kdump.unclaimed-bytes", Severity: rule.Warning, Source: source,
		Summary: "From the descriptors on, every byte belongs to a descriptor, a page or the erase list.",
		Why:     "No reader sees other bytes, and they may be all that shows that pages were lost.",
		Hint:    "something else was written to the same file, or it was padded when it was copied",
	}
)

func (c *checker) pages() {
	census := c.Census
	if census.Dumped == 0 {
		c.Report(noPages, c.Areas.Dumped, "none of the %s that exist is marked as dumped", text.Count(census.Existing, "page"))
	}
	if t := census.Phantoms; t.Count > 0 {
		c.page(phantomPage, t, "it is marked as dumped, but not as existing")
	}
	if t := census.Excess; t.Count > 0 {
		c.page(frameCount, t, "it is marked as dumped, but the dump has only %s", text.Count(c.Frames, "page frame"))
	}
	for _, t := range census.Faults {
		c.fault(t)
	}
	if at, end := c.Areas.Erasures, max(c.Areas.Descriptors.End(), c.Areas.Data.End()); at.Length > 0 && at.Offset < end {
		c.Report(erasures, c.Areas.SubHeader, "the erase list starts at byte %s, but the pages end at %s", text.Number(at.Offset), text.Number(end))
	}
	if at := census.Unclaimed; at.Length > 0 && !c.Failed() { // a page in the wrong place leaves a gap in the right one
		if at.End() == c.Size {
			c.Report(unclaimed, at, "%s follow the end of the dump", text.Bytes(at.Length))
		} else {
			c.Report(unclaimed, at, "nothing points to the %s here", text.Bytes(at.Length))
		}
	}
}

// fault reports the first page that has a fault. Those that are lost to a cut or were
// never written are the parser's to report.
func (c *checker) fault(t kdump.Tally) {
	switch p := t.First; p.Fault {
	case kdump.BadPacking:
		c.page(pageFlags, t, "its flags are %s, but the header's status is %s", p.Packing, c.Status)
	case kdump.BadSize:
		how := "raw"
		if p.Packing != 0 {
			how = "packed"
		}
		c.page(storedSize, t, "it is stored %s in %s, but a block has %s", how, text.Bytes(p.Size), text.Number(c.BlockSize))
	case kdump.Misplaced:
		c.page(pageOffset, t, "its data is put at byte %s, which is not where that of the pages before it ends", text.Number(p.Offset))
	case kdump.Damaged:
		t.First.At = rule.Span{Offset: int64(p.Offset), Length: int64(p.Size)}
		c.page(pageData, t, "its %s data does not unpack to a page: %s", p.Packing, text.Escape(p.Cause.Error()))
	case kdump.Foreign:
		c.page(foreignPacking, t, "its packing is %s, which is not known", p.Packing)
	}
}

// page reports a finding about the first of some pages.
func (c *checker) page(r *rule.Rule, t kdump.Tally, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if t.Count > 1 {
		message += fmt.Sprintf("; the like holds for %s", text.Count(t.Count-1, "more page"))
	}
	c.Report(r, t.First.At, "%s", message).Where("page %#x", t.First.Frame)
}
