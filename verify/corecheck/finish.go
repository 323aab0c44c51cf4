package corecheck

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var finishRules = []*rule.Rule{noSegments, unwrittenHeaders, incomplete}

var (
	noSegments = &rule.Rule{
		ID: "core.no-segments", Severity: rule.Error, Fatal: true, Source: segmentSource,
		Summary: "Some program header is a PT_LOAD or a PT_NOTE.",
		Why:     "Nothing else leads to memory or to threads, so whatever the file holds is out of reach.",
		Hint:    "makedumpfile -E and Delve write the program headers last: the writer was killed, or the end of the file never reached the disk",
	}
	unwrittenHeaders = &rule.Rule{
		ID: "core.unwritten-headers", Severity: rule.Error, Fatal: true, Source: "makedumpfile(8), -E",
		Summary: "The dump of a machine does not have both program headers that are zeros at the end of its table, and memory that none describes.",
		Why:     "That memory has no address, and what was to follow it is lost.",
		Hint:    "makedumpfile writes the program headers after their memory, and was killed in between",
	}
	incomplete = &rule.Rule{
		ID: "core.incomplete", Severity: rule.Error, Source: "makedumpfile(8), -E",
		Summary: "The dump of a machine does not have makedumpfile's mark for an incomplete one in e_flags.",
		Why:     "makedumpfile sets it when it could not write everything.",
		Hint:    "the disk was full, or -L was reached: free some space, or leave more out with -d 31",
	}
)

// finished reports the signs that the writer did not get to its end. It returns false if
// that leaves nothing to judge.
func (c *checker) finished() bool {
	describes := func(p elf.Prog) bool { return p.Type == gabi.PT_LOAD || p.Type == gabi.PT_NOTE }
	unwritten := c.UnwrittenHeaders()
	if !c.Partial && !slices.ContainsFunc(c.Segments, describes) {
		what := "has neither a PT_LOAD nor a PT_NOTE"
		if unwritten == len(c.Segments) {
			what = "is all zeros"
		}
		c.Report(noSegments, c.Segments[0].Header, "the table of %s %s", text.Count(len(c.Segments), "program header"), what)
		return false
	}
	if !c.producer.IsSystem() {
		return true
	}
	if c.markedIncomplete() {
		const flagsSize = 4 // which precede e_ehsize
		c.Report(incomplete, c.HeaderFields().Ehsize.Field(-flagsSize, flagsSize), "e_flags is %#x: makedumpfile marked the dump as incomplete", c.Flags)
	}
	if unwritten > 0 {
		var end uint64
		for _, p := range c.Segments {
			if p.Type != gabi.PT_NULL && p.Filesz > 0 {
				end = max(end, cursor.End(p.Offset, p.Filesz))
			}
		}
		if first := len(c.Segments) - unwritten; c.Size >= 0 && cursor.Fits(end, smallestPage, uint64(c.Size)) {
			c.segment(unwrittenHeaders, first, "the table ends with %s that never got written, and %s follow the last segment that did",
				text.Count(unwritten, "program header"), text.Bytes(uint64(c.Size)-end))
		}
	}
	return true
}

// markedIncomplete reports whether the lowest bit of e_flags is set, and is makedumpfile's.
func (c *checker) markedIncomplete() bool {
	const mark, powerABI = 1, 3 // DUMP_ELF_INCOMPLETE, EF_PPC64_ABI
	switch c.Machine {
	case gabi.EM_PPC64: // where 1 alone is the older ABI, which firmware-assisted dumps state
		return c.Flags&powerABI == powerABI
	case gabi.EM_RISCV, gabi.EM_MIPS, gabi.EM_LOONGARCH: // where it has a meaning beside other bits, which kexec leaves unset
		return c.Flags == mark
	}
	return c.Flags&mark != 0
}
