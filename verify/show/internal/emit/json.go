package emit

import (
	"encoding/base64"
	"io"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/dumpcheck/dumpcheck/internal/base/jsonkey"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
)

// JSON writes one indented JSON value as it goes, with keys in the order given
// and 64-bit integers exact.
//
// JSON has no place for bytes that are not UTF-8, and they become U+FFFD. So that they
// are not lost, a member that has some gets a companion with the exact bytes in base64:
//
//	"KEY#base64"      those of its string, or by index those of the strings in its array
//	"KEY#base64-key"  those of its key
type JSON struct {
	output
	depth    int
	open     container
	key      string // the last one
	afterKey bool
}

// A container is an object or an array that is being written.
type container struct {
	count   int    // of its members or elements so far
	inexact []byte // see [JSON.keep]
}

// NewJSON returns a writer of at most limit bytes to w.
func NewJSON(w io.Writer, limit parse.Size) *JSON { return &JSON{output: newOutput(w, limit)} }

// Key starts a member of the open object. Follow it with one value.
func (j *JSON) Key(name string) *JSON {
	if j.plain(name) {
		return j.endKey(name)
	}
	if !utf8.ValidString(name) {
		j.bareKey(name + jsonkey.OfKey).Base64([]byte(name))
	}
	return j.bareKey(name)
}

// bareKey is [JSON.Key] without a companion.
func (j *JSON) bareKey(name string) *JSON {
	j.bareString(name)
	return j.endKey(name)
}

func (j *JSON) endKey(name string) *JSON {
	j.buffer = append(j.buffer, ':', ' ')
	j.key, j.afterKey = name, true
	return j
}

// Object writes an object, whose members body writes.
func (j *JSON) Object(body func()) { j.nest('{', '}', body) }

// Array writes an array, whose elements body writes.
func (j *JSON) Array(body func()) { j.nest('[', ']', body) }

// String writes a string, which need not be UTF-8.
func (j *JSON) String(s string) {
	isMember := j.afterKey
	if j.plain(s) {
		return
	}
	if j.bareString(s); !utf8.ValidString(s) {
		j.keep([]byte(s), isMember)
	}
}

// bareString is [JSON.String] without a companion.
func (j *JSON) bareString(s string) {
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
	if !j.start() {
		return
	}
	j.buffer = append(j.buffer, '"')
	for piece := range slices.Chunk(data, flushAt/4*3) {
		j.buffer = base64.StdEncoding.AppendEncode(j.buffer, piece)
		j.flushIfFull()
	}
	j.buffer = append(j.buffer, '"')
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
	isMember := j.afterKey
	if j.start() {
		j.buffer = text.AppendJSONDocument(j.buffer, value)
	}
	if !utf8.Valid(value) {
		j.keep(value, isMember)
	}
}

func (j *JSON) nest(opening, closing byte, body func()) {
	isMember := j.afterKey
	if !j.start() {
		return
	}
	j.buffer = append(j.buffer, opening)
	outer, key := j.open, j.key
	j.depth, j.open = j.depth+1, container{}
	body()
	inner := j.open
	j.depth, j.open = j.depth-1, outer
	if inner.count > 0 {
		j.newLine()
	}
	if j.buffer = append(j.buffer, closing); j.depth == 0 {
		j.buffer = append(j.buffer, '\n')
	}
	if isMember && len(inner.inexact) > 0 {
		j.bareKey(key + jsonkey.OfValue).Object(func() { j.byIndex(inner.inexact) })
	}
}

// start writes what precedes a key or a value, and reports whether to go on.
func (j *JSON) start() bool {
	j.flushIfFull()
	if !j.afterKey && j.depth > 0 {
		if j.open.count++; j.open.count > 1 {
			j.buffer = append(j.buffer, ',')
		}
		j.newLine()
	}
	j.afterKey = false
	return !j.Stopped()
}

func (j *JSON) newLine() {
	j.buffer = append(j.buffer, '\n')
	j.indent(j.depth)
}
