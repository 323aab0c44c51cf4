package emit

import (
	"encoding/base64"
	"io"
	"strconv"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
)

// JSON writes one indented JSON value as it goes, with keys in the order given
// and 64-bit integers exact.
type JSON struct {
	output
	depth    int
	empty    bool // the open object or array has no element yet
	afterKey bool
}

// NewJSON returns a writer of at most limit bytes to w.
func NewJSON(w io.Writer, limit parse.Size) *JSON { return &JSON{output: output{w: w, left: limit}} }

// Key starts a member of the open object. Follow it with one value.
func (j *JSON) Key(name string) *JSON {
	j.String(name)
	j.buffer = append(j.buffer, ':', ' ')
	j.afterKey = true
	return j
}

// Object writes an object, whose members body writes.
func (j *JSON) Object(body func()) { j.nest('{', '}', body) }

// Array writes an array, whose elements body writes.
func (j *JSON) Array(body func()) { j.nest('[', ']', body) }

// String writes a string. Bytes that are not UTF-8 become U+FFFD.
func (j *JSON) String(s string) {
	if !j.start() {
		return
	}
	// A huge string goes piece by piece, since escapes can make it six times as long.
	piece, rest := cutPiece(s)
	j.buffer = text.AppendJSON(j.buffer, piece)
	for rest != "" && !j.Stopped() {
		j.buffer = j.buffer[:len(j.buffer)-len(`"`)]
		j.flushIfFull()
		piece, rest = cutPiece(rest)
		j.buffer = append(j.buffer, text.AppendJSON(nil, piece)[len(`"`):]...)
	}
}

// Strings writes an array of strings.
func (j *JSON) Strings(list []string) {
	j.Array(func() {
		for _, s := range list {
			j.String(s)
		}
	})
}

// Base64 writes bytes as a base64 string.
func (j *JSON) Base64(data []byte) {
	if j.start() {
		j.buffer = append(base64.StdEncoding.AppendEncode(append(j.buffer, '"'), data), '"')
	}
}

// Uint writes an unsigned number.
func (j *JSON) Uint(v uint64) {
	if j.start() {
		j.buffer = strconv.AppendUint(j.buffer, v, 10)
	}
}

// Int writes a signed number.
func (j *JSON) Int(v int64) {
	if j.start() {
		j.buffer = strconv.AppendInt(j.buffer, v, 10)
	}
}

// Bool writes true or false.
func (j *JSON) Bool(v bool) { j.Raw([]byte(strconv.FormatBool(v))) }

// Null writes null.
func (j *JSON) Null() { j.Raw([]byte("null")) }

// Raw writes a value that the caller knows to be well-formed JSON.
func (j *JSON) Raw(value []byte) {
	if j.start() {
		j.buffer = text.AppendJSONDocument(j.buffer, value)
	}
}

func (j *JSON) nest(opening, closing byte, body func()) {
	if !j.start() {
		return
	}
	j.buffer = append(j.buffer, opening)
	j.depth, j.empty = j.depth+1, true
	body()
	j.depth--
	if !j.empty {
		j.newLine()
	}
	j.buffer, j.empty = append(j.buffer, closing), false
	if j.depth == 0 {
		j.buffer = append(j.buffer, '\n')
	}
}

// start writes what precedes a key or a value, and reports whether to go on.
func (j *JSON) start() bool {
	j.flushIfFull()
	if !j.afterKey && j.depth > 0 {
		if !j.empty {
			j.buffer = append(j.buffer, ',')
		}
		j.newLine()
	}
	j.afterKey, j.empty = false, false
	return !j.Stopped()
}

func (j *JSON) newLine() {
	j.buffer = append(j.buffer, '\n')
	j.indent(j.depth)
}
