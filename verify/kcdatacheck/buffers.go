package kcdatacheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var bufferRules = []*rule.Rule{unknownFlags, trailingData}

var (
	unknownFlags = &rule.Rule{
		ID: "kcdata.unknown-flags", Severity: rule.Warning, Source: source,
		Summary: "Markers, plain items and field descriptors set only known flag bits.",
		Why:     "Other bits have no known meaning, and readers ignore them.",
		Hint:    "the flags are damaged, or the buffer is from a kernel after xnu-11417",
	}
	trailingData = &rule.Rule{
		ID: "kcdata.trailing-data", Severity: rule.Warning, Source: source,
		Summary: "Only zeros follow END.",
		Why:     "Readers stop at END, so whatever follows is neither read nor checked.",
		Hint:    "the whole allocation was saved, with what an earlier use left in it",
	}
)

func (c *checker) buffer(b *kcdata.Buffer) {
	begin := b.Span
	if z := b.Compression; z != nil {
		c.marker("the outer BEGIN", b.Span, z.BeginFlags)
		begin = z.Span.Field(-kcdata.HeaderSize, kcdata.HeaderSize)
	}
	c.marker("BEGIN", begin, b.BeginFlags)
	c.items(b)
	c.marker("END", b.Span.Field(b.Span.Length-kcdata.HeaderSize, kcdata.HeaderSize), b.EndFlags)
	c.trailer(b)
}

func (c *checker) items(b *kcdata.Buffer) {
	if b.Compression != nil {
		c.inflated = append(c.inflated, b.Compression)
		defer func() { c.inflated = c.inflated[:len(c.inflated)-1] }()
	}
	c.enter(nil)
	for i := range b.Items {
		c.item(&b.Items[i])
	}
	c.leave()
}

func (c *checker) marker(name string, at rule.Span, flags uint64) {
	if unknown := flags &^ kcdata.PadRecorded; unknown != 0 {
		c.report(unknownFlags, nil, flagsField(at), "%s has the unknown flags %#x", name, unknown)
	}
}

func (c *checker) trailer(b *kcdata.Buffer) {
	zeros := cursor.LeadingZeros(b.Trailer)
	rest := b.Trailer[zeros:]
	if len(rest) == 0 {
		return
	}
	at := b.Span.Field(b.Span.Length+int64(zeros), int64(len(rest)))
	d := c.report(trailingData, nil, at, "END is followed by %s, not all zero", text.Bytes(len(b.Trailer)))
	if kcdata.HasMagic(rest) {
		d.Hint("another buffer starts here, and was not checked: split the file")
	}
}
