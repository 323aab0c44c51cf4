// Package view prepares a checked file for the front end, whose types.d.ts has the same
// types: its findings, the parts that they lie in, and its bytes.
package view

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A Space is the bytes from whose start offsets count, as the layers around them: none for
// the file itself, and otherwise ending in a packing.
type Space []string

// spaceOf returns the space in which offsets count within the given layers.
func spaceOf(within []string) Space {
	n := len(within)
	for n > 0 && (strings.Contains(within[n-1], " ") || within[n-1] == "stackshot") { // and so no packing
		n--
	}
	return append(Space{}, within[:n]...)
}

func (s Space) key() string { return strings.Join(s, "\n") }

// A File is a report as the front end takes it.
type File struct {
	Path string `json:"path"`
	// Format is that of the container, if the file is one.
	Format verify.Format `json:"format,omitempty"`
	Status verify.Status `json:"status"`
	// Members counts the dumps in a container.
	Members  int          `json:"members,omitempty"`
	Notes    []string     `json:"notes,omitempty"`
	Targets  []verify.Fit `json:"targets,omitempty"`
	Findings []Finding    `json:"findings,omitempty"`
	// Level is the top of the map.
	Level *Level `json:"level,omitempty"`
	// Chunks hold the bytes around the findings. Those of one space ascend, and do not touch.
	Chunks []Chunk `json:"chunks,omitempty"`
}

// A Finding knows its space.
type Finding struct {
	rule.Finding
	Space Space `json:"space"`
}

// Plain returns a file with no map, and with only the bytes that its findings quote.
func Plain(r verify.Report) File {
	f := File{
		Path: text.Escape(r.Path), Format: cmp.Or(verify.Format(r.Container), r.Format), Status: r.Status, Members: len(r.Members),
		Notes: slices.Clip(r.Notes), Targets: r.Targets,
	}
	if r.Base != "" {
		f.Notes = append(f.Notes, "split BTF was checked against the base "+text.Escape(r.Base))
	}
	for _, found := range r.Findings {
		found.Where, found.Message = text.Escape(found.Where), text.Escape(found.Message)
		found.Source.File, found.Source.Text = text.Escape(found.Source.File), text.Escape(strings.TrimSpace(found.Source.Text))
		f.Findings = append(f.Findings, Finding{found, spaceOf(found.Within)})
		f.Chunks = append(f.Chunks, Chunk{spaceOf(found.Within), found.Excerpt.Offset, found.Excerpt.Bytes})
	}
	f.Chunks = merged(f.Chunks)
	return f
}
