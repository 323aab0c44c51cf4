package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A Summary counts the files of a run by status.
type Summary struct {
	Valid     int64 `json:"valid"`
	Invalid   int64 `json:"invalid"`
	Unchecked int64 `json:"unchecked"`
	Skipped   int64 `json:"skipped"`
	// Members counts the dumps that were checked inside containers. Each container is one file.
	Members int64 `json:"members,omitempty"`

	failure  error // of the run as a whole
	warnings int64
	matrix   matrix
	notes    []string // each once, in the order of their first use
}

func (s *Summary) add(r verify.Report) {
	switch r.Status {
	case verify.Valid:
		s.Valid++
	case verify.Invalid:
		s.Invalid++
	case verify.Unchecked:
		s.Unchecked++
	case verify.Skipped:
		s.Skipped++
	}
	s.matrix.add(r)
	for _, m := range r.Members {
		if m.Format != "" && m.Status != verify.Unchecked {
			s.Members++
		}
	}
	for _, f := range r.Findings {
		if f.Severity == rule.Warning {
			s.warnings += 1 + f.Omitted
		}
	}
	for _, note := range notesOf(r) {
		if !slices.Contains(s.notes, note) {
			s.notes = append(s.notes, note)
		}
	}
}

func notesOf(r verify.Report) (notes []string) {
	bases := []string{r.Base}
	for _, m := range r.Members {
		bases = append(bases, m.Base)
	}
	slices.Sort(bases)
	for _, base := range slices.Compact(bases) {
		if base != "" {
			notes = append(notes, "split BTF was checked against the base "+text.Escape(base))
		}
	}
	return append(notes, r.Notes...)
}

// Files returns the number of files.
func (s Summary) Files() int64 { return s.Valid + s.Invalid + s.Unchecked + s.Skipped }

// String returns the summary as one line: "3 files: 2 valid, 1 invalid; 4 warnings".
func (s Summary) String() string {
	line := text.Count(s.Files(), "file").String()
	var parts []string
	for i, n := range []int64{s.Valid, s.Invalid, s.Unchecked, s.Skipped} {
		if n > 0 {
			parts = append(parts, fmt.Sprint(text.Number(n), " ", []verify.Status{verify.Valid, verify.Invalid, verify.Unchecked, verify.Skipped}[i]))
		}
	}
	if len(parts) > 0 {
		line += ": " + strings.Join(parts, ", ")
	}
	if s.Members > 0 {
		line += fmt.Sprint("; ", text.Count(s.Members, "member"), " checked")
	}
	if s.warnings > 0 {
		line += fmt.Sprint("; ", text.Count(s.warnings, "warning"))
	}
	return line
}
