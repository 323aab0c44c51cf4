package render

import (
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/verify"
)

// schema is the version of the JSON report. Fields are only ever added, so it stays.
const schema = 1

// A jsonList streams the elements of an array.
type jsonList struct {
	started bool
}

func (l *jsonList) next(out []byte, indent string) []byte {
	if l.started {
		out = append(out, ',')
	}
	l.started = true
	return append(append(out, '\n'), indent...)
}

type jsonEncoder struct {
	files jsonList
}

func (*jsonEncoder) begin(out []byte) []byte {
	return fmt.Appendf(out, "{\n  \"schema\": %d,\n  \"files\": [", schema)
}

func (e *jsonEncoder) file(out []byte, r verify.Report) []byte {
	entry := struct {
		verify.Report
		Exact []byte `json:"path#base64,omitempty"`
	}{Report: r}
	if !utf8.ValidString(r.Path) {
		entry.Path, entry.Exact = hexInvalid(r.Path), []byte(r.Path)
	}
	entry.Base, entry.Members = hexInvalid(r.Base), slices.Clone(r.Members)
	for i, m := range r.Members {
		entry.Members[i].Name, entry.Members[i].Base = hexInvalid(m.Name), hexInvalid(m.Base)
	}
	return text.AppendIndented(e.files.next(out, "    "), "    ", entry)
}

// hexInvalid writes each byte that is not UTF-8 as \xNN, where JSON would make them all alike.
func hexInvalid(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var out []byte
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			out = fmt.Appendf(out, `\x%02x`, s[0])
		} else {
			out = append(out, s[:size]...)
		}
		s = s[size:]
	}
	return string(out)
}

func (*jsonEncoder) end(out []byte, s *Summary) []byte {
	return append(text.AppendIndented(append(out, "\n  ],\n  \"summary\": "...), "  ", s), "\n}\n"...)
}
