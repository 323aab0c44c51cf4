// Package paniclogshow decodes XNU's panic buffers and extensible paniclogs for
// people, and for scripts in the form of an .ips report.
package paniclogshow

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/panicflags"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

// Known is what the user knows of the UUIDs of entries. Package show documents the fields.
type Known struct {
	Decoders map[paniclog.UUID]func(paniclog.Entry) (json.RawMessage, error)
	Names    map[paniclog.UUID]string
}

// An encoding says how an entry's data is shown.
type encoding string

const (
	asJSON   encoding = "json"
	asText   encoding = "text"
	asBase64 encoding = "base64"
)

// An entry is ready to be shown.
type entry struct {
	paniclog.Entry
	name     string // of its UUID, if that is known
	encoding encoding
	shown    []byte
	failure  error // of the decoder, if there is one
}

func (e *entry) separate() bool { return e.Flags&paniclog.SeparateKey != 0 }

// entries returns the entries by UUID and then by data id, and else as they were written.
func entries(l *paniclog.ExtLog, known Known) []entry {
	var all []entry
	for _, e := range l.Entries {
		all = append(all, prepare(e, known))
	}
	slices.SortStableFunc(all, func(a, b entry) int {
		return cmp.Or(bytes.Compare(a.UUID[:], b.UUID[:]), strings.Compare(a.DataID, b.DataID))
	})
	return all
}

func prepare(e paniclog.Entry, known Known) entry {
	name := known.Names[e.UUID]
	var failure error
	if decode := known.Decoders[e.UUID]; decode != nil {
		decoded, err := decode(e)
		var compact bytes.Buffer
		if err == nil && json.Compact(&compact, decoded) == nil {
			return entry{e, name, asJSON, compact.Bytes(), nil}
		}
		failure = cmp.Or(err, errors.New("the decoder's result is not JSON"))
	}
	if s, ok := textOf(e.Data); ok {
		return entry{e, name, asText, s, failure}
	}
	return entry{e, name, asBase64, e.Data, failure}
}

// textOf returns the text that data is, without the NUL of a C string. More zeros may
// follow, as in a claimed buffer, unless the text is so short that it could be a number.
func textOf(data []byte) (_ []byte, ok bool) {
	const longerThanNumber = 8
	s := bytes.TrimRight(data, "\x00")
	if zeros := len(data) - len(s); zeros > min(len(s), 1) && len(s) < longerThanNumber {
		return nil, false
	}
	return s, utf8.Valid(s) && !bytes.ContainsFunc(s, func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune("\t\r\n", r) })
}

// miscData returns the bytes after the other log, ready to be shown as an entry's are.
func miscData(b *paniclog.Buffer) (_ entry, offset int64, ok bool) {
	misc, ok := b.MiscData()
	return prepare(paniclog.Entry{Data: misc.Data}, Known{}), misc.Offset, ok
}

func flagNames(b *paniclog.Buffer) []string {
	return text.FlagNames(b.Flags, panicflags.Names(b.Platform)...)
}

// A label is one of the header's strings.
type label struct {
	key, name string
	value     []byte
}

// labels returns the strings that are not empty.
func labels(b *paniclog.Buffer) []label {
	return slices.DeleteFunc([]label{
		{"osVersion", "OS version", cursor.UntilNUL(b.OSVersion[:])},
		{"macOSVersion", "macOS version", cursor.UntilNUL(b.MacOSVersion[:])},
		{"bootSessionUUID", "boot session", cursor.UntilNUL(b.BootSession[:])},
		{"panicInitiator", "initiator", cursor.UntilNUL(b.Initiator.Data)},
	}, func(l label) bool { return len(l.value) == 0 })
}

// logText returns the text of a log. One at offset 0 was never opened, and has none.
func logText(s *paniclog.Section) string {
	if s.Offset == 0 {
		return ""
	}
	return string(bytes.TrimRight(s.Data, "\x00"))
}

// A usage is the share of a buffer that one part takes.
type usage struct {
	name           string
	offset, length int64
}

// usages returns the header and the sections, and how much they leave free.
func usages(b *paniclog.Buffer) (parts []usage, free int64) {
	parts = []usage{{"header", 0, b.HeaderSize()}}
	for name, s := range b.Sections() {
		parts = append(parts, usage{name, int64(s.Offset), int64(s.Length)})
	}
	slices.SortStableFunc(parts, func(a, b usage) int { return cmp.Compare(a.offset, b.offset) })
	next := int64(0)
	for _, p := range parts {
		free += max(min(p.offset, b.Size)-next, 0)
		next = max(next, p.offset+p.length)
	}
	return parts, free + max(b.Size-next, 0)
}

func percent(length int64, b *paniclog.Buffer) float64 {
	return 100 * float64(length) / float64(b.Size)
}
