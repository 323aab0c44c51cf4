package paniclogcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/panicflags"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var headerRules = []*rule.Rule{newerHeader, unknownFlags, incoherent, overlap, nestedOverlap, unopenedLog}

var (
	newerHeader = &rule.Rule{
		ID: "paniclog.newer-header", Severity: rule.Warning, Source: headerSource,
		Summary: "The header's version is at most 6 if it is embedded, and 3 if it is for macOS.",
		Why:     "Later versions only append fields, but those and the sections that they point to are not checked.",
		Hint:    "the buffer is probably from a kernel after xnu-11417",
	}
	unknownFlags = &rule.Rule{
		ID: "paniclog.unknown-flags", Severity: rule.Warning, Source: headerSource + " and ext_paniclog.h",
		Summary: "The header and the entries of an ext log set only known flags.",
		Why:     "Other bits have no known meaning.",
		Hint:    "the buffer is probably from a kernel after xnu-11417",
	}
	incoherent = &rule.Rule{
		ID: "paniclog.incoherent", Severity: rule.Warning, Source: writerSource,
		Summary: "The header does not have the flag INCOHERENT_PANICLOG.",
		Why:     "The kernel sets it when it repairs the header after a nested panic.",
		Hint:    "the kernel's test is inverted, so the flag alone does not prove damage",
	}
	overlap = &rule.Rule{
		ID: "paniclog.overlap", Severity: rule.Error, Source: writerSource,
		Summary: "No section starts inside the header or overlaps another.",
		Why:     "The kernel writes them one after the other, so one of the two is not what the header says.",
		Hint:    "offsets count from the start of the header, and a length is not an end position",
	}
	nestedOverlap = &rule.Rule{
		ID: "paniclog.nested-overlap", Severity: rule.Warning, Source: writerSource,
		Summary: "Sections do not overlap, even after a nested panic.",
		Why:     "The text of one section will be shown with bytes of the next.",
		Hint:    "after a nested panic, the kernel can store the end of the panic log as its length",
	}
	unopenedLog = &rule.Rule{
		ID: "paniclog.other-log-unopened", Severity: rule.Warning, Source: writerSource,
		Summary: "An other log that has a length also has an offset.",
		Why:     "A reader takes the header and the panic log for its text.",
		Hint:    "the buffer was flushed before the other log was opened, so the panic did not run to its end",
	}
)

func (c *checker) header(b *paniclog.Buffer) {
	if newest := b.Platform.NewestVersion(); b.Version > newest {
		c.Report(newerHeader, rule.Span{Offset: 8, Length: 4}, "the %s header has the version %d, and is read as one of version %d", b.Platform, b.Version, newest)
	}
	flags := b.PanicLog.Field.Field(-8, 8) // on both platforms
	known := len(panicflags.Names(b.Platform))
	if unknown := b.Flags >> known << known; unknown != 0 {
		c.Report(unknownFlags, flags, "the header has the unknown flags %#x", unknown)
	}
	if panicflags.IsSet(b, panicflags.Incoherent) {
		c.Report(incoherent, flags, "the kernel marked the log as incoherent")
	}
}

// layout holds each section against the header and the sections before it.
func (c *checker) layout(b *paniclog.Buffer) {
	type part struct {
		name string
		rule.Span
	}
	broken := overlap
	if panicflags.IsSet(b, panicflags.NestedPanic) {
		broken = nestedOverlap
	}
	earlier := []part{{"header", rule.Span{Length: b.HeaderSize()}}}
	for name, s := range b.Sections() {
		if s == &b.OtherLog && s.Offset == 0 {
			c.Report(unopenedLog, s.Field, "the other log has %s but the offset 0", text.Bytes(s.Length))
			continue
		}
		span := s.Span()
		for _, other := range earlier {
			if span.Offset < other.End() && other.Offset < span.End() {
				c.Report(broken, s.Field, "the %s, from %s to %s, overlaps the %s, from %s to %s",
					name, text.Number(span.Offset), text.Number(span.End()), other.name, text.Number(other.Offset), text.Number(other.End()))
				break
			}
		}
		earlier = append(earlier, part{name, span})
	}
}
