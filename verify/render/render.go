// Package render writes the results of a run in each of the output formats. All of
// them treat paths and messages as text: nothing from an input can end a line, close
// an element or give a command.
package render

import (
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// Format names an output format.
type Format string

// The output formats.
const (
	Text   Format = "text"
	JSON   Format = "json"
	SARIF  Format = "sarif"
	JUnit  Format = "junit"
	GitHub Format = "github"
	HTML   Format = "html" // draws a map of each file whose report has a model
)

// Formats returns the output formats.
func Formats() []Format { return []Format{Text, JSON, SARIF, JUnit, GitHub, HTML} }

// Options are what a format needs to know of its surroundings.
type Options struct {
	Colour  bool   // for text
	Version string // of dumpcheck
	WorkDir string // paths below it are made relative, where a format needs that
	// Reread lets HTML open the path of a report again, for more bytes around its findings
	// than they quote.
	Reread bool
}

// catalogue takes longer to put together than a report takes to write.
var catalogue = sync.OnceValue(verify.Rules)

// An encoder appends the parts of one output format to a buffer.
type encoder interface {
	begin(out []byte) []byte
	file(out []byte, r verify.Report) []byte
	end(out []byte, s *Summary) []byte
}

// A Writer writes one report after another, holding on to as little as its format allows.
type Writer struct {
	summary Summary
	w       io.Writer
	encoder encoder
	pending []byte
}

// NewWriter returns a writer of one of the [Formats], or of text for any other value.
// It writes nothing before the first report.
func NewWriter(w io.Writer, format Format, opts Options) *Writer {
	var e encoder
	switch format {
	case JSON:
		e = &jsonEncoder{}
	case SARIF:
		e = &sarifEncoder{Options: opts}
	case JUnit:
		e = &junitEncoder{}
	case GitHub:
		e = githubEncoder{opts}
	case HTML:
		e = &htmlEncoder{Options: opts}
	default:
		e = textEncoder{palette(opts.Colour)}
	}
	return &Writer{w: w, encoder: e, pending: e.begin(nil)}
}

// Write adds the report on one file.
func (w *Writer) Write(r verify.Report) error {
	const batch = 32 << 10
	w.summary.add(r)
	w.pending = w.encoder.file(w.pending, r)
	if len(r.Findings) == 0 && len(w.pending) < batch {
		return nil // nobody is waiting to see it
	}
	return w.flush()
}

// Summary returns the totals so far.
func (w *Writer) Summary() Summary { return w.summary }

// Close ends the document. It does not close the underlying writer.
func (w *Writer) Close() error {
	w.pending = w.encoder.end(w.pending, &w.summary)
	return w.flush()
}

// CloseWithError is [Writer.Close] for a run that has failed as a whole, as with
// [verify.ErrNothingToCheck]. The formats that CI systems read then show the failure.
func (w *Writer) CloseWithError(failure error) error {
	w.summary.failure = failure
	return w.Close()
}

func (w *Writer) flush() error {
	_, err := w.w.Write(w.pending)
	w.pending = w.pending[:0]
	return err
}

// layers returns the layers around a finding as one phrase, or nothing.
func layers(f rule.Finding) string {
	phrase := strings.Join(f.Within, " > ")
	if f.Unpacked {
		phrase += " (the offset counts unpacked bytes)"
	}
	return phrase
}

func omitted(f rule.Finding) string {
	return fmt.Sprintf("%s of this rule not listed", text.Count(f.Omitted, "more finding"))
}

// prose returns all that a finding says, for a format that has one place for it.
func prose(f rule.Finding) string {
	lines := []string{fmt.Sprintf("offset %d: %s", f.Offset, f.Summary())}
	if at := sourceLine(f.Source); at != "" {
		lines = append(lines, "at: "+at)
	}
	if len(f.Within) > 0 {
		lines = append(lines, "in: "+layers(f))
	}
	if f.Hint != "" {
		lines = append(lines, "hint: "+f.Hint)
	}
	if f.Omitted > 0 {
		lines = append(lines, omitted(f))
	}
	for i, line := range lines {
		lines[i] = text.Escape(line)
	}
	return strings.Join(lines, "\n")
}
