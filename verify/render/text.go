package render

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A palette colours text, if it is true.
type palette bool

// A style is the parameters of an ANSI escape.
type style string

const (
	bold   style = "1"
	faint  style = "2"
	red    style = "1;31"
	yellow style = "1;33"
	cyan   style = "36"
)

func (p palette) paint(s style, words string) string {
	if !p {
		return words
	}
	return "\x1b[" + string(s) + "m" + words + "\x1b[0m"
}

// textEncoder writes in the manner of a compiler.
type textEncoder struct {
	palette
}

// AppendFindings appends a file's findings as text, with no summary.
func AppendFindings(out []byte, r verify.Report, colour bool) []byte {
	return textEncoder{palette(colour)}.file(out, r)
}

func (textEncoder) begin(out []byte) []byte { return out }

func (e textEncoder) file(out []byte, r verify.Report) []byte {
	for _, f := range r.Findings {
		tone := yellow
		if f.Severity == rule.Error {
			tone = red
		}
		out = fmt.Appendf(out, "%s %s %s %s\n", e.paint(bold, location(r.Path, f.Offset)),
			e.paint(tone, string(f.Severity)+":"), text.Escape(f.Summary()), e.paint(faint, "["+string(f.Rule)+"]"))
		out = e.excerpt(out, f, tone)
		out = e.aside(out, "  at:", sourceLine(f.Source))
		out = e.aside(out, "  in:", layers(f))
		out = e.aside(out, "  hint:", f.Hint)
		if f.Omitted > 0 {
			out = e.aside(out, "  note:", omitted(f))
		}
	}
	return out
}

// location is fit to start a line of a log, where GitHub takes "::" for a command.
func location(path string, offset int64) string {
	at := fmt.Sprintf("%s:%d:", text.Escape(path), offset)
	if strings.HasPrefix(strings.TrimLeft(at, " "), "::") {
		return "./" + at
	}
	return at
}

func (e textEncoder) aside(out []byte, label, words string) []byte {
	if words == "" {
		return out
	}
	return fmt.Appendf(out, "%s %s\n", e.paint(cyan, label), text.Escape(words))
}

// excerpt appends the bytes around a finding in hex, with those at fault marked below.
func (e textEncoder) excerpt(out []byte, f rule.Finding, tone style) []byte {
	const row = findings.ExcerptRow
	if len(f.Excerpt.Bytes) == 0 || f.Length == 0 {
		return out
	}
	start, end := f.Excerpt.Offset, f.Excerpt.Offset+int64(len(f.Excerpt.Bytes))
	for rowStart := max(start, f.Offset) / row * row; rowStart < min(end, f.End()); rowStart += row {
		label := fmt.Sprintf("  %08x ", rowStart)
		hex, marks := "", strings.Repeat(" ", len(label))
		for at := rowStart; at < min(rowStart+row, end); at++ {
			switch {
			case at < start:
				hex, marks = hex+"   ", marks+"   "
			case f.Offset <= at && at < f.End():
				hex, marks = hex+" "+e.paint(tone, fmt.Sprintf("%02x", f.Excerpt.Bytes[at-start])), marks+" ^^"
			default:
				hex, marks = hex+fmt.Sprintf(" %02x", f.Excerpt.Bytes[at-start]), marks+"   "
			}
		}
		out = fmt.Appendf(out, "%s%s\n%s\n", e.paint(faint, label), hex, e.paint(tone, strings.TrimRight(marks, " ")))
	}
	return out
}

func (e textEncoder) end(out []byte, s *Summary) []byte {
	out = s.matrix.appendTo(out, e.palette)
	for _, note := range s.notes {
		out = e.aside(out, "note:", note)
	}
	return fmt.Appendln(out, e.paint(bold, s.String()))
}
