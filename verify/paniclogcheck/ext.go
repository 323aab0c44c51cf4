package paniclogcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var extRules = []*rule.Rule{cutOff, extPosition, versionPair}

var (
	cutOff = &rule.Rule{
		ID: "paniclog.cut-off", Severity: rule.Warning, Source: extSource,
		Summary: "The ext log had room for every active handle.",
		Why:     "The kernel stops at the first entry that does not fit, and lldb's extpaniclog makes entries up from the zeros after it.",
		Hint:    "the file is intact, but the handles that were activated first are lost: make the buffers smaller",
	}
	extPosition = &rule.Rule{
		ID: "paniclog.ext-position", Severity: rule.Warning, Source: extSource,
		Summary: "The ext log ends at the last byte of the buffer.",
		Why:     "The kernel always puts it there.",
		Hint:    "the buffer was probably assembled by another program",
	}
	versionPair = &rule.Rule{
		ID: "paniclog.version-pair", Severity: rule.Warning, Source: headerSource + " and ext_paniclog.h",
		Summary: "A header of version 5 has an ext log of version 1, and one of version 6 has version 2.",
		Why:     "No released kernel mixes them, and lldb's extpaniclog ignores the log's own version.",
		Hint:    "the buffer is from a kernel between releases, or was assembled by another program",
	}
)

func (c *checker) extInBuffer(b *paniclog.Buffer) {
	span := b.Ext.Span()
	if span.End() != b.Size {
		c.Report(extPosition, b.Ext.Field, "the ext log ends %s before the buffer does", text.Bytes(b.Size-span.End()))
	}
	l, err := b.ParseExt()
	if l == nil && err == nil {
		c.Report(cutOff, span, "the kernel cut the ext log off after %s, so every entry is lost, and their count too", text.Bytes(span.Length))
		return
	}
	if want, known := b.PairedExtVersion(); known && l != nil && l.Version != want {
		c.Report(versionPair, span.Field(0, 4), "the ext log has the version %d, but a header of version %d goes with %d", l.Version, b.Version, want)
	}
	c.ext(l, err)
}

// ext judges what the parser made of an ext log.
func (c *checker) ext(l *paniclog.ExtLog, err error) {
	c.model.Ext = l
	if err != nil {
		c.Add(findings.OfRefusal(err)...)
		return
	}
	for i, e := range l.Entries {
		if unknown := e.Flags &^ paniclog.SeparateKey; unknown != 0 {
			d := c.Report(unknownFlags, e.Span.Field(int64(len(e.UUID)), 4), "the entry has the unknown flags %#x", unknown).
				Where("entry %d (%s)", i, text.Name(e.DataID))
			if unknown == 2 {
				d.Hint("2 is the option that asks for a separate key; the flag that records it is 1")
			}
		}
	}
	if l.Lost() > 0 {
		c.Report(cutOff, l.Span.Field(4, 4), "the kernel cut the ext log off at %s, and lost %s of %s",
			text.Bytes(l.Span.Length), text.Count(l.Lost(), "entry"), text.Number(l.Count))
	}
}
