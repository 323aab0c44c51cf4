package emit

import (
	"fmt"
	"io"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
)

// Text writes indented lines. It escapes whatever is not printable, so a caller
// passes names from the input as they are.
type Text struct {
	output
	depth int
	line  []byte
}

// NewText returns a writer of at most limit bytes to w.
func NewText(w io.Writer, limit parse.Size) *Text { return &Text{output: newOutput(w, limit)} }

// Line writes one line. Tabs at the start of format are kept.
func (t *Text) Line(format string, args ...any) {
	if t.Stopped() {
		return
	}
	t.indent(t.depth)
	rest := strings.TrimLeft(format, "\t")
	t.buffer = append(t.buffer, format[:len(format)-len(rest)]...)
	t.line = fmt.Appendf(t.line[:0], rest, args...)
	t.buffer = append(text.AppendEscaped(t.buffer, t.line), '\n')
	t.flushIfFull()
}

// Raw writes a line that the caller has built, after the given number of tabs. It
// is for listings so long that formatting would take most of their time.
func (t *Text) Raw(tabs int, line []byte) {
	if t.Stopped() {
		return
	}
	for range tabs {
		t.buffer = append(t.buffer, '\t')
	}
	t.buffer = append(text.AppendEscaped(t.buffer, line), '\n')
	t.flushIfFull()
}

// Block writes text of many lines, such as a log. It breaks a line of over 64 KiB.
func (t *Text) Block(lines string) {
	for line := range strings.Lines(lines) {
		for rest, first := strings.TrimRight(line, "\r\n"), true; first || rest != ""; first = false {
			if t.Stopped() {
				return
			}
			line, rest = cutPiece(rest)
			t.Line("%s", strings.ReplaceAll(line, "\t", "    "))
		}
	}
}

// Indented indents the lines that body writes.
func (t *Text) Indented(body func()) {
	t.depth++
	body()
	t.depth--
}
