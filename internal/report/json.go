package report

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/verify"
)

// Schema is the version of the JSON report. Fields are only ever added, so it stays.
const Schema = 1

// AppendJSON appends one of our own values as indented JSON, with each line but the
// first after the prefix.
func AppendJSON[V any](out []byte, prefix string, value V) []byte {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent(prefix, "  ")
	if err := encoder.Encode(value); err != nil {
		panic(err) // only a type can be at fault, never an input
	}
	return text.AppendJSONDocument(out, bytes.TrimSuffix(encoded.Bytes(), []byte("\n")))
}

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
	return fmt.Appendf(out, "{\n  \"schema\": %d,\n  \"files\": [", Schema)
}

func (e *jsonEncoder) file(out []byte, r verify.Report) []byte {
	return AppendJSON(e.files.next(out, "    "), "    ", r)
}

func (*jsonEncoder) end(out []byte, s *Summary) []byte {
	return append(AppendJSON(append(out, "\n  ],\n  \"summary\": "...), "  ", s), "\n}\n"...)
}
