// Package emit writes decoded dumps as text or as JSON. Both writers buffer, keep
// their first error and then write nothing more, and stop at a limit, because a
// small hostile file can describe an endless listing.
package emit

import (
	"errors"
	"io"
	"unicode/utf8"

	"github.com/dumpcheck/dumpcheck/parse"
)

// ErrLimit means that the output has reached its limit.
var ErrLimit = errors.New("output limit reached")

const flushAt = 64 << 10

// output is what the two writers share.
type output struct {
	w      io.Writer
	buffer []byte
	left   parse.Size
	err    error
}

// newOutput makes the buffer whole at once: one that grew would touch five times the memory.
func newOutput(w io.Writer, limit parse.Size) output {
	const usualLast = 4 << 10 // room for the piece that crosses flushAt
	return output{w: w, left: limit, buffer: make([]byte, 0, flushAt+usualLast)}
}

// Stopped reports whether nothing more will be written. A loop whose steps cost
// more than the bytes that they read must end then.
func (o *output) Stopped() bool { return o.err != nil }

// Flush writes what is buffered, and returns the first error.
func (o *output) Flush() error {
	if o.err == nil && len(o.buffer) > 0 {
		n := min(parse.Size(len(o.buffer)), o.left)
		o.left -= n
		if _, o.err = o.w.Write(o.buffer[:n]); o.err == nil && n < parse.Size(len(o.buffer)) {
			o.err = ErrLimit
		}
	}
	o.buffer = o.buffer[:0]
	return o.err
}

func (o *output) flushIfFull() {
	if len(o.buffer) >= flushAt {
		_ = o.Flush() // the error is kept
	}
}

func (o *output) indent(depth int) {
	const spaces = "                                "
	for n := 2 * depth; n > 0; n -= len(spaces) {
		o.buffer = append(o.buffer, spaces[:min(n, len(spaces))]...)
	}
}

// cutPiece splits off as much of s as is worth buffering, between two characters.
func cutPiece(s string) (piece, rest string) {
	if len(s) <= flushAt {
		return s, ""
	}
	n := flushAt
	for n > flushAt-utf8.UTFMax && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n], s[n:]
}
