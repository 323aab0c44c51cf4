package container

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A report is lines of "Key: value", where a line that starts with a space goes on with
// the value. A file has the value "base64", and then lines that are each base64 on their own.

func isApport(head []byte) bool { return bytes.HasPrefix(head, []byte("ProblemType: ")) }

// A lineReader gives lines in pieces, since one can hold megabytes.
type lineReader struct {
	w       *walker
	next    int64
	midLine bool
	ahead   []byte // from next on
	buffer  []byte
}

// piece returns more of the line, without its end, or [io.EOF] after the last line.
func (l *lineReader) piece() (data []byte, first bool, err error) {
	const perByte, perLine limit.Steps = 2, 100
	data, rest, whole := bytes.Cut(l.ahead, []byte("\n"))
	if !whole { // a line that fits the buffer comes in one piece, wherever it lies
		have := copy(l.buffer, l.ahead)
		n, err := l.w.s.ReadAt(l.buffer[have:], l.next+int64(have))
		if l.ahead = l.buffer[:have+n]; err != nil && (err != io.EOF || len(l.ahead) == 0) { //nolint:errorlint // a wrapped EOF is a failure
			return nil, false, err
		}
		data, rest, whole = bytes.Cut(l.ahead, []byte("\n"))
	}
	first, l.midLine = !l.midLine, !whole
	l.next, l.ahead = l.next+int64(len(l.ahead)-len(rest)), rest
	return bytes.TrimSuffix(data, []byte("\r")), first, limit.Spend(l.w.limits, perLine+perByte.Times(int64(len(data))))
}

func (w *walker) apport() error {
	lines := &lineReader{w: w, buffer: make([]byte, stream.MaxPeek)}
	data, first, err := lines.piece()
	for err == nil {
		key, isFile := bytes.CutSuffix(data, []byte(": base64"))
		if !isFile || !first || lines.midLine || bytes.ContainsAny(key, " :") {
			data, first, err = lines.piece()
			continue
		}
		field := apportField{lines: lines}
		if err := field.handOver(string(key)); err != nil {
			return err
		}
		data, first, err = field.after, true, field.end
	}
	switch {
	case err != io.EOF: //nolint:errorlint // a wrapped EOF is a failure
		return err
	case lines.midLine:
		return w.cut(lines.next, "its last line goes on")
	}
	return nil
}

// An apportField decodes the lines of a file.
type apportField struct {
	failedRead
	lines   *lineReader
	coded   []byte // less than a group of four, between pieces
	decoded []byte // not yet read
	buffer  []byte

	done  bool
	after []byte // the line after the field
	end   error  // or what came in its place
}

func (f *apportField) handOver(key string) error {
	w := f.lines.w
	if err := w.entry(key); err != nil {
		return err
	}
	data := stream.Open(f)
	defer data.Close()
	err := w.visitor.Member(Member{Name: key, Span: rule.Span{Offset: f.lines.next}, Data: data, Coding: "base64"})
	if err == nil {
		_, err = data.Size()
	}
	return err
}

// Read ends early at a fault of the report, which the walk then meets. A failed read or
// payment is no such end: the member would be blamed for it.
func (f *apportField) Read(p []byte) (int, error) {
	for len(f.decoded) == 0 && !f.done {
		f.fill()
	}
	n := copy(p, f.decoded)
	if f.decoded = f.decoded[n:]; n == 0 {
		return 0, cmp.Or(f.err, io.EOF)
	}
	return n, nil
}

func (f *apportField) fill() {
	at := f.lines.next
	data, first, err := f.lines.piece()
	if first && !bytes.HasPrefix(data, []byte(" ")) || err != nil {
		f.done, f.after, f.end = true, data, f.note(err)
		return
	}
	f.coded = append(f.coded, bytes.TrimSpace(data)...)
	groups := len(f.coded) / 4 * 4
	f.buffer, err = base64.StdEncoding.AppendDecode(f.buffer[:0], f.coded[:groups])
	f.decoded, f.coded = f.buffer, append(f.coded[:0], f.coded[groups:]...)
	if err != nil || len(f.coded) > 0 && !f.lines.midLine {
		f.done, f.end = true, f.lines.w.broken(rule.Span{Offset: at}, "the line at byte %s is not base64", text.Number(at))
	}
}
