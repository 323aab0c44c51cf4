package render

import (
	"fmt"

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
	return text.AppendIndented(e.files.next(out, "    "), "    ", r)
}

func (*jsonEncoder) end(out []byte, s *Summary) []byte {
	return append(text.AppendIndented(append(out, "\n  ],\n  \"summary\": "...), "  ", s), "\n}\n"...)
}
