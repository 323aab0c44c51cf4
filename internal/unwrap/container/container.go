// Package container steps through the members of archives, packages, crash reports and
// programs. It knows nothing of what they hold, extracts nothing and follows no link.
// All but zip are read in one forward pass.
package container

import (
	"cmp"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Kind is a format of container.
type Kind struct {
	// Name is what a report calls it.
	Name string
	noun string // what a message calls it
	walk func(*walker) error
}

// WithArticle returns what a message calls a container of the kind: "a tar archive".
func (k Kind) WithArticle() string {
	if k.Name == "rpm" {
		return "an " + k.noun
	}
	return "a " + k.noun
}

// Sniff recognises a container by its first [stream.MaxPeek] bytes. Any ar archive is
// one, so ask [IsJobArchive] too.
func Sniff(head []byte) (_ Kind, ok bool) {
	switch {
	case isTar(head):
		return Kind{"tar", "tar archive", (*walker).tar}, true
	case isZip(head):
		return Zip(), true
	case IsCPIO(head):
		return Kind{"cpio", "cpio archive", (*walker).cpio}, true
	case isDeb(head):
		return Kind{"deb", "Debian package", (*walker).deb}, true
	case ar.Detect(head):
		return Kind{"ar", "static library", (*walker).ar}, true
	case isRPM(head):
		return Kind{"rpm", "rpm package", (*walker).rpm}, true
	case isApport(head):
		return Kind{"apport", "report of apport", (*walker).apport}, true
	}
	return Kind{}, false
}

// A Member is a regular file in a container.
type Member struct {
	// Name is as the container has it. It is text from the input, and never a path.
	Name string
	// Span is where the member lies in the container.
	Span rule.Span
	// Data is the member as stored. It is short if the container is cut.
	Data *stream.Stream
	// Coding, if set, names what the container has undone to give Data, which then
	// has other offsets and another length than Span.
	Coding string
	// Packing, if set, is still to be undone.
	Packing *unpack.Packing
	// Sum, if set, is of what that gives.
	Sum *Sum
	// Unopened, if set, says why the member cannot be read.
	Unopened *parse.Error
}

// A Visitor is handed the members.
type Visitor struct {
	// Member is called for each in turn. Its data lasts until it returns or, if the data
	// is seekable, until Done does. An error ends the walk.
	Member func(Member) error
	// Done is called after the last.
	Done func()
}

// An End is how a walk came out.
type End struct {
	// Findings are about the container itself.
	Findings []rule.Finding
	// Rest, if it is not 0, is where a cpio archive ends. More may follow: see [Sequel].
	Rest int64
}

// Walk hands each member to the visitor. The error is the visitor's, or a failed read.
func (k Kind) Walk(s *stream.Stream, limits parse.Limits, v Visitor) (End, error) {
	w := walker{Kind: k, s: s, limits: limits, visitor: v}
	err := k.walk(&w)
	v.Done()
	if w.shelf != nil {
		w.shelf.Close()
	}
	err = w.AddRefusal(err)
	return End{w.All(), w.rest}, err
}

type walker struct {
	Kind
	findings.List
	s       *stream.Stream
	limits  parse.Limits
	visitor Visitor
	shelf   *stream.Shelf // of a zip archive that came through a pipe
	rest    int64
}

// perNameByte pays for all that is done with a member's name.
const perNameByte limit.Steps = 200

// entry pays for an entry of the container, be it a member or not.
func (w *walker) entry(name string) error {
	return limit.Spend(w.limits, limit.PerMember+perNameByte.Times(int64(len(name))))
}

// stored hands over a member that lies in the container as it is, and then passes it.
func (w *walker) stored(m Member) error {
	m.Data = w.s.Section(m.Span.Offset, m.Span.Length)
	reached, err := w.s.Section(0, m.Span.Offset).Size()
	if err == nil && reached == m.Span.Offset { // or else the cut is in the padding before it
		err = w.visitor.Member(m)
	}
	if err != nil {
		return err
	}
	return w.pass(m.Span, "member "+text.Name(m.Name).String())
}

// pass moves to the end of a part of the container, and refuses it if the container ends first.
func (w *walker) pass(part rule.Span, what string) error {
	size, err := w.s.Section(0, part.End()).Size()
	if err != nil || size == part.End() {
		return err
	}
	return w.cut(size, "%s takes %s from byte %s", what, text.Bytes(part.Length), text.Number(part.Offset))
}

// header returns the n bytes at offset, until the next use of the stream.
func (w *walker) header(offset int64, n int, what string) ([]byte, error) {
	data, err := w.s.Peek(offset, n)
	if err == nil && len(data) < n {
		err = w.pass(rule.Span{Offset: offset, Length: int64(n)}, what)
	}
	return data, err
}

func (w *walker) cut(size int64, format string, args ...any) *parse.Error {
	return findings.Refuse(truncated, rule.Span{Offset: size}, "the %s is cut short: it ends after %s, but "+format,
		append([]any{w.noun, text.Bytes(size)}, args...)...)
}

func (w *walker) broken(at rule.Span, format string, args ...any) *parse.Error {
	return findings.Refuse(damaged, at, "the %s is damaged: "+format, append([]any{w.noun}, args...)...)
}

// skipZeros returns the offset of the first byte from offset on that is not zero, and the
// bytes from there. There are none at the end.
func skipZeros(s *stream.Stream, offset int64, limits parse.Limits) (int64, []byte, error) {
	const bytesPerStep = 8
	for piece := 1 << 10; ; piece = min(2*piece, stream.MaxPeek) {
		data, err := s.Peek(offset, piece)
		if err == nil {
			err = limit.Spend(limits, limit.Steps(len(data)/bytesPerStep))
		}
		if err != nil || len(data) == 0 {
			return offset, nil, err
		}
		if cursor.AllZero(data) {
			offset += int64(len(data))
			continue
		}
		for ; data[0] == 0; data = data[1:] {
			offset++
		}
		data, err = s.Peek(offset, stream.MaxPeek)
		return offset, data, err
	}
}

// A failedRead remembers an error from below, which a library may disguise.
type failedRead struct{ err error }

func (f *failedRead) note(err error) error {
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		f.err = cmp.Or(f.err, err)
	}
	return err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
