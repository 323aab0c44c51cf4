package container

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	tarBlock              = 512
	tarSumAt, tarSumWidth = 148, 8
	tarMagicAt            = 257
)

// isTar takes a header whose checksum is wrong too, if it has the magic and a name.
func isTar(head []byte) bool {
	if magic := head[min(len(head), tarMagicAt):]; bytes.HasPrefix(magic, []byte("ustar\x0000")) || bytes.HasPrefix(magic, []byte("ustar  \x00")) {
		return head[0] != 0 && !bytes.ContainsFunc(cursor.UntilNUL(head[:100]), func(r rune) bool { return r < ' ' }) || hasTarSum(head)
	}
	return hasTarSum(head) // which is all that marks the oldest form
}

func hasTarSum(head []byte) bool {
	if len(head) < tarBlock {
		return false
	}
	field := head[tarSumAt:][:tarSumWidth]
	digits := bytes.Trim(field, " \x00")
	if len(digits) < 3 || len(digits) == tarSumWidth || digits[0] < '0' || digits[0] > '7' {
		return false
	}
	want, err := strconv.ParseUint(string(digits), 8, 32)
	return err == nil && uint32(want) == byteSum(0).add(head[:tarBlock])-byteSum(0).add(field)+tarSumWidth*' '
}

// tar also takes archives in a row, as "tar --ignore-zeros" does.
func (w *walker) tar() error {
	for at := int64(0); ; {
		source := &tarSource{w: w, next: at}
		if err := source.members(); err != nil || !source.atMark {
			return err
		}
		var rest []byte
		var err error
		if at, rest, err = skipZeros(w.s, source.next, w.limits); len(rest) == 0 {
			return err
		}
		if at%tarBlock != 0 || !isTar(rest) {
			w.Report(trailing, rule.Span{Offset: at, Length: 1}, "the tar archive ends at byte %s, but more data follows", text.Number(source.next))
			return nil
		}
	}
}

// A tarSource lets package tar read the headers, and pass over the members, which are
// read as sections of the stream.
type tarSource struct {
	failedRead
	w      *walker
	next   int64
	passed int64 // all before this is known to be there, and not wanted
	inData bool  // a sparse member is being read
	atMark bool  // the last block was all zeros
}

// Read gives no bytes with a failure, since the library drops an error that comes with all that it asked for.
func (t *tarSource) Read(p []byte) (n int, err error) {
	if t.next < t.passed {
		n = int(min(int64(len(p)), t.passed-t.next))
	} else if n, err = t.w.s.ReadAt(p, t.next); t.note(err) == nil && !t.inData {
		t.atMark = n == tarBlock && cursor.AllZero(p)
		err = t.note(limit.Spend(t.w.limits, limit.PerMetadataByte.Times(int64(n))))
	}
	if t.err != nil {
		return 0, t.err
	}
	t.next += int64(n)
	return n, err
}

// Seek is only ever asked to go forward from where it is.
func (t *tarSource) Seek(offset int64, _ int) (int64, error) {
	t.next += min(offset, math.MaxInt64/2-t.next)
	return t.next, nil
}

func (t *tarSource) members() error {
	archive := tar.NewReader(t)
	for {
		h, err := archive.Next()
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) { // no name is used as a path
			return t.end(err)
		}
		if err := t.w.entry(h.Name); err != nil {
			return err
		}
		data := rule.Span{Offset: t.next, Length: min(h.Size, math.MaxInt64-t.next)}
		switch t.atMark = false; {
		case isSparse(h):
			err = t.sparse(archive, h)
		case h.Typeflag == tar.TypeReg || h.Typeflag == tar.TypeCont:
			err, t.passed = t.w.stored(Member{Name: h.Name, Span: data}), data.End()
		}
		if err != nil {
			return err
		}
	}
}

func isSparse(h *tar.Header) bool {
	for key := range h.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") && h.Typeflag != tar.TypeXGlobalHeader {
			return true
		}
	}
	return h.Typeflag == tar.TypeGNUSparse
}

// sparse hands over a member whose holes the library fills. A fault ends its data early,
// and the library names that when it is asked for the next member.
func (t *tarSource) sparse(archive *tar.Reader, h *tar.Header) error {
	const bytesPerStep = 16 // a hole is only cleared, in a buffer that stays in the cache
	data := stream.Open(readerFunc(func(p []byte) (int, error) {
		n, err := archive.Read(p)
		if t.err = cmp.Or(t.err, limit.Spend(t.w.limits, limit.Steps(n/bytesPerStep))); t.err != nil {
			return 0, t.err
		} else if err != nil {
			err = io.EOF
		}
		return n, err
	}))
	defer data.Close()
	t.inData = true
	defer func() { t.inData = false }()
	return t.w.visitor.Member(Member{Name: h.Name, Span: rule.Span{Offset: t.next}, Data: data, Coding: "sparse"})
}

// end explains why the library gave no more members.
func (t *tarSource) end(reason error) error {
	w := t.w
	if t.err != nil {
		return t.err
	}
	if !errors.Is(reason, io.EOF) && !errors.Is(reason, io.ErrUnexpectedEOF) {
		at, what := rule.Span{Offset: max(t.next-1, 0) / tarBlock * tarBlock}, strings.TrimPrefix(reason.Error(), "archive/tar: ")
		if at.Length = t.next - at.Offset; strings.HasSuffix(what, "too long") { // for the library, which stops at 1 MiB
			refusal := findings.Refuse(unpack.Unknown, at, "not checked: the tar archive has a header of over 1 MiB (%s)", what)
			refusal.Hint = Encrypted.Hint
			return refusal
		}
		return w.broken(at, "%s, in the block at byte %s", what, text.Number(at.Offset))
	}
	if t.atMark {
		return nil
	}
	size, err := w.s.Size()
	switch {
	case err != nil:
		return err
	case errors.Is(reason, io.ErrUnexpectedEOF):
		return w.cut(size, "a header or a member goes on")
	}
	w.Report(Unterminated, rule.Span{Offset: size}, "the tar archive ends after %s with no end mark, so members may be missing", text.Bytes(size))
	return nil
}
