package render

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A matrix is the table of objects against kernels.
type matrix []matrixRow

type matrixRow struct {
	object string
	fits   []verify.Fit
}

// add gives an object a row, if it was checked for several targets.
func (m *matrix) add(r verify.Report) {
	if len(r.Targets) > 1 {
		*m = append(*m, matrixRow{text.Escape(r.Path), r.Targets})
	}
	for _, member := range r.Members {
		m.add(verify.Report{Path: r.Path + "(" + member.Name + ")", Targets: member.Targets})
	}
}

func cellOf(fit verify.Fit) (word string, tone style) {
	switch {
	case fit.Status == verify.Invalid:
		return "FAILS", red
	case fit.Status == verify.Unchecked:
		return "unchecked", yellow
	case fit.Warnings > 0:
		return "depends", yellow
	}
	return "fits", faint
}

// appendTo appends the table as text. The objects come last, so that no path starts a line
// and no long one pushes the columns apart.
func (m matrix) appendTo(out []byte, p palette) []byte {
	if len(m) == 0 {
		return out
	}
	cell := func(column verify.Fit, word string, tone style) string {
		width := max(utf8.RuneCountInString(text.Escape(column.Name)), len("unchecked"))
		return p.paint(tone, word) + strings.Repeat(" ", width-utf8.RuneCountInString(word)) + " | "
	}
	out = append(out, "| "...)
	for _, fit := range m[0].fits {
		out = append(out, cell(fit, text.Escape(fit.Name), bold)...)
	}
	out = fmt.Appendln(out, p.paint(bold, "object"))
	for _, row := range m {
		out = append(out, "| "...)
		for _, fit := range row.fits {
			word, tone := cellOf(fit)
			out = append(out, cell(fit, word, tone)...)
		}
		out = fmt.Appendln(out, row.object)
	}
	return out
}

// sourceLine returns the line of C that a finding is about, in the manner of a compiler, or nothing.
func sourceLine(s rule.Source) string {
	if s.Line == 0 {
		return ""
	}
	place := fmt.Sprintf("%s:%d", s.File, s.Line)
	if s.Column > 0 {
		place += fmt.Sprint(":", s.Column)
	}
	if s.Text == "" {
		return place
	}
	return place + ": " + s.Text
}

// annotated returns the properties that place a GitHub annotation: on the line of C if
// there is one, and otherwise on the file.
func (o Options) annotated(path string, s rule.Source) string {
	if s.Line == 0 {
		return "file=" + escapeProperty(path)
	}
	return fmt.Sprintf("file=%s,line=%d,col=%d", escapeProperty(text.Escape(o.relative(s.File))), s.Line, max(s.Column, 1))
}

// atSource moves a result to its line of C, if it has one. Its place in the object stays
// as a related location.
func (e *sarifEncoder) atSource(result sarifResult, s rule.Source) sarifResult {
	if s.Line > 0 {
		var at sarifLocation
		at.Physical.Artifact.URI, at.Physical.Region = e.uri(s.File), sarifRegion{StartLine: s.Line, StartColumn: s.Column}
		result.Locations, result.Related = []sarifLocation{at}, result.Locations
	}
	return result
}
