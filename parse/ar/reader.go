package ar

import (
	"bytes"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Reader steps through the members of an archive.
type Reader struct {
	source *stream.Stream
	budget limit.Budget
	names  []byte // nil until there is a table

	member Member
	open   bool  // End has not been called for member
	next   int64 // the offset of the next header, or 0 before the magic
	err    error // once set, it is the result of every call
}

// NewReader returns a reader of what is left of r. It uses random access if r offers
// that. Close the result; that never closes r.
func NewReader(r io.Reader, limits parse.Limits) *Reader {
	return &Reader{source: stream.Open(r), budget: limit.NewBudget(limits)}
}

// Close frees the buffer of a pipe.
func (r *Reader) Close() { r.source.Close() }

// Next moves to the next member, and returns [io.EOF] after the last. The result is
// valid until the next call.
func (r *Reader) Next() (*Member, error) {
	if _, err := r.End(); err != nil {
		return nil, err
	}
	if r.err = r.readMember(); r.err != nil {
		return nil, r.err
	}
	r.open = true
	return &r.member, nil
}

// Open returns the data of the current member, which is short if the archive is cut.
// Every parser of this module gets random access through it, if the archive has that.
func (r *Reader) Open() io.Reader {
	if r.member.Kind == NameTable {
		return stream.Of(r.names)
	}
	return r.source.Section(r.member.Header.End(), r.member.Size)
}

// End passes what is left of the current member, and refuses it if it is cut.
// [Reader.Next] does so too, but does not tell of the padding.
func (r *Reader) End() (padding Padding, _ error) {
	if r.open {
		r.open = false
		padding, r.err = r.endMember()
	}
	return padding, r.err
}

func (r *Reader) endMember() (Padding, error) {
	m := &r.member
	r.next = m.Data().End()
	after, err := r.source.Peek(r.next, HeaderSize+1)
	if err != nil {
		return Padded, err
	}
	if len(after) == 0 {
		size, err := r.source.Size()
		if err != nil {
			return Padded, err
		}
		if size < r.next {
			return Padded, r.refuse(truncated, m.Header.Field(sizeAt, sizeWidth), "archive is cut short: member %s ends at byte %s but the archive has %s; it lacks at least %s",
				text.Name(m.Name), text.Number(r.next), text.Number(size), text.Size(r.next-size))
		}
	}
	switch {
	case r.next%2 == 0:
		return Padded, nil
	case len(after) == 0:
		return NoPad, nil
	case after[0] == '\n':
		r.next++
		return Padded, nil
	case bytes.HasPrefix(after[min(terminatorAt, len(after)):], []byte(terminator)):
		return NoPad, quote(r.next, after, findings.Refuse(unpadded, rule.Span{Offset: r.next, Length: 1},
			"member %s has the odd size %s, but the next header follows it without padding", text.Name(m.Name), text.Number(m.Size)))
	}
	r.next++
	return OtherPad, nil
}

func (r *Reader) readMagic() error {
	head, err := r.source.Peek(0, len(Magic))
	switch at := (rule.Span{Length: int64(len(head))}); {
	case err != nil:
		return err
	case string(head) != Magic[:len(head)]:
		return quote(0, head, findings.Refuse(badMagic, at, "the archive starts with %s, not %q", text.Name(head), Magic))
	case len(head) < len(Magic):
		return quote(0, head, findings.Refuse(truncated, at, "archive is cut short: it has %s, too few for the magic", text.Bytes(len(head))))
	}
	r.next = int64(len(Magic))
	return nil
}

func (r *Reader) readMember() error {
	if r.next == 0 {
		if err := r.readMagic(); err != nil {
			return err
		}
	}
	raw, err := r.source.Peek(r.next, HeaderSize)
	at := rule.Span{Offset: r.next, Length: int64(len(raw))}
	switch {
	case err != nil:
		return err
	case len(raw) == 0:
		return io.EOF
	case len(raw) < HeaderSize:
		return quote(at.Offset, raw, findings.Refuse(truncated, at, "archive is cut short: it ends after %d of the %d bytes of a member's header", len(raw), HeaderSize))
	}
	r.member = Member{Header: at, Raw: [HeaderSize]byte(raw)}
	if err := r.readFields(); err != nil {
		return err
	}
	return r.readName()
}

func (r *Reader) readFields() error {
	m := &r.member
	field := func(at, width int) []byte { return bytes.TrimRight(m.Raw[at:at+width], " ") }
	if end := m.Raw[terminatorAt:]; string(end) != terminator {
		return r.refuse(badHeader, m.Header.Field(int64(terminatorAt), int64(len(end))), "a member's header ends with % x, not % x", end, terminator)
	}
	var ok bool
	size, date := field(sizeAt, sizeWidth), field(dateAt, dateWidth)
	if m.Size, ok = decimal(size); !ok {
		return r.refuse(badHeader, m.Header.Field(sizeAt, sizeWidth), "a member's size is %s, not a decimal number", text.Name(size))
	}
	if m.Date, ok = decimal(date); !ok && len(date) > 0 {
		return r.refuse(badHeader, m.Header.Field(dateAt, dateWidth), "a member's date is %s, neither a decimal number nor blank", text.Name(date))
	}
	m.Name = field(0, nameWidth)
	return nil
}

// decimal reads the digits of a field, which are too few to overflow.
func decimal(field []byte) (n int64, ok bool) {
	for _, digit := range field {
		if digit < '0' || digit > '9' {
			return 0, false
		}
		n = 10*n + int64(digit-'0')
	}
	return n, len(field) > 0
}

func (r *Reader) readName() (err error) {
	m := &r.member
	numbered := func(prefix string) (int64, bool) {
		digits, found := bytes.CutPrefix(m.Name, []byte(prefix))
		n, ok := decimal(digits)
		return n, found && ok
	}
	if offset, ok := numbered("/"); ok {
		err = r.lookUpName(offset)
	} else if length, ok := numbered(bsdPrefix); ok {
		err = r.readBSDName(length)
	}
	switch {
	case err != nil:
		return err
	case string(m.Name) == nameTable && !m.InTable:
		m.Kind = NameTable
		r.names, err = r.source.Load(m.Header.End(), m.Size, &r.budget, m.Header)
	case string(m.Name) == "/", string(m.Name) == "/SYM64/", bytes.HasPrefix(m.Name, []byte("__.SYMDEF")):
		m.Kind = SymbolTable
	default:
		m.Name = bytes.TrimSuffix(m.Name, []byte("/"))
	}
	return err
}

func (r *Reader) lookUpName(offset int64) error {
	m := &r.member
	at := m.Header.Field(0, nameWidth)
	switch {
	case len(r.names) == 0:
		return r.refuse(badName, at, "a member's name is at offset %d of the table of names, but no such table precedes it", offset)
	case offset >= int64(len(r.names)):
		return r.refuse(badName, at, "a member's name is at offset %d of the table of names, which has %s", offset, text.Bytes(len(r.names)))
	}
	rest := r.names[offset:]
	name, _, terminated := bytes.Cut(rest[:min(len(rest), maxName+len("/\n"))], []byte("\n"))
	if !terminated {
		return r.refuse(badName, at, "the name at offset %d of the table of names, %s, has no newline to end it within %s", offset, text.Name(name), text.Bytes(min(len(rest), maxName)))
	}
	m.Name, m.InTable = name, true
	return nil
}

func (r *Reader) readBSDName(length int64) error {
	m := &r.member
	if length > min(m.Size, maxName) {
		return r.refuse(badName, m.Header.Field(0, nameWidth), "a name takes %s at the start of a member of %s", text.Bytes(length), text.Number(m.Size))
	}
	name, err := r.source.Peek(m.Header.End(), int(length))
	m.Name = bytes.Clone(cursor.UntilNUL(name))
	m.Header.Length, m.Size = m.Header.Length+length, m.Size-length
	if err == nil && int64(len(name)) < length {
		_, err = r.endMember()
	}
	return err
}

// refuse refuses a field of the current header.
func (r *Reader) refuse(under *rule.Rule, at rule.Span, format string, args ...any) error {
	return quote(r.member.Header.Offset, r.member.Raw[:], findings.Refuse(under, at, format, args...))
}

func quote(offset int64, data []byte, refusal *parse.Error) error {
	refusal.Finding = findings.Quote(offset, data, []rule.Finding{refusal.Finding})[0]
	return refusal
}
