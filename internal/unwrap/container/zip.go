package container

import (
	"archive/zip"
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	zipLocalMagic = "PK\x03\x04"
	zipEndMagic   = "PK\x05\x06"
	zip64EndMagic = "PK\x06\x06"
)

// Zip is the kind of a zip archive. Any data may precede one, and [Sniff] then misses it.
func Zip() Kind { return Kind{"zip", "zip archive", (*walker).zip} }

// HoldsZip reports whether a zip archive starts somewhere in head.
func HoldsZip(head []byte) bool { return bytes.Contains(head, []byte(zipLocalMagic)) }

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte(zipLocalMagic)) || bytes.HasPrefix(head, []byte(zipEndMagic))
}

// zip goes by the directory at the end, as the format demands. So a pipe is first kept whole.
func (w *walker) zip() (err error) {
	if !w.s.Seekable() {
		w.shelf = stream.NewShelf(4*parse.MiB, w.limits)
		if w.s, err = w.shelf.Put(w.s); err != nil {
			return err
		}
	}
	size, err := w.s.Size()
	if err != nil {
		return err
	}
	source := &zipSource{w: w}
	archive, err := zip.NewReader(source, size)
	switch {
	case source.err != nil:
		return source.err
	case err != nil && !errors.Is(err, zip.ErrInsecurePath): // no name is used as a path
		return w.withoutDirectory(size, err)
	}
	first, err := w.firstZipData()
	for _, f := range archive.File {
		if err != nil {
			break
		}
		offset, failed := f.DataOffset()
		switch {
		case source.err != nil:
			return source.err
		case failed != nil || offset > size || f.CompressedSize64 > uint64(size-offset):
			return w.broken(rule.Span{}, "member %s is not where the directory says", text.Name(f.Name))
		case offset == first:
			first = 0
		}
		if err = w.entry(f.Name); err == nil && f.Mode().IsRegular() {
			err = w.visitor.Member(w.zipMember(f, offset))
		}
	}
	if err == nil && first != 0 { // as when the cut has left an inner archive's directory last
		return w.cut(size, "the directory at its end does not list its first member")
	}
	return err
}

// firstZipData returns where the data of the member at the start lies, or 0 if there is
// none. One without a name is padding.
func (w *walker) firstZipData() (int64, error) {
	const lengthsAt, headerSize = 26, 30
	head, err := w.s.Peek(0, headerSize)
	c := cursor.New(head, parse.LittleEndian)
	c.Skip(lengthsAt)
	if name, extra := c.U16(), c.U16(); bytes.HasPrefix(head, []byte(zipLocalMagic)) && name > 0 {
		return headerSize + int64(name) + int64(extra), err
	}
	return 0, err
}

func (w *walker) withoutDirectory(size int64, reason error) error {
	const endSize = 22
	tail, err := w.s.Peek(max(size-stream.MaxPeek, 0), stream.MaxPeek)
	if err != nil {
		return err
	}
	if at := bytes.LastIndex(tail, []byte(zipEndMagic)); at < 0 || len(tail)-at < endSize {
		return w.cut(size, "its directory, which comes last, is not there")
	}
	return w.broken(rule.Span{}, "its directory cannot be read (%s)", text.Escape(strings.TrimPrefix(reason.Error(), "zip: ")))
}

func (w *walker) zipMember(f *zip.File, offset int64) Member {
	const encrypted = 1
	size := int64(min(f.UncompressedSize64, math.MaxInt64))
	m := Member{Name: f.Name, Span: rule.Span{Offset: offset, Length: int64(f.CompressedSize64)}, Sum: &Sum{
		name: "CRC-32", digest: func() digest { return crc32.NewIEEE() }, perByte: 1, want: bigEndian(f.CRC32), size: size,
	}}
	m.Data = w.s.Section(m.Span.Offset, m.Span.Length)
	switch packing, known := zipPacking(f.Method, size); {
	case f.Flags&encrypted != 0:
		m.Unopened = findings.Refuse(Encrypted, rule.Span{}, "not checked: the member is encrypted")
	case known && m.Span.Length > 0:
		m.Packing = &packing
	case !known && f.Method != zip.Store:
		m.Unopened = findings.Refuse(unpack.Unknown, rule.Span{}, "not checked: the member is packed by zip's method %d, which dumpcheck cannot undo", f.Method)
		m.Unopened.Hint = Encrypted.Hint
	}
	return m
}

func zipPacking(method uint16, size int64) (_ unpack.Packing, ok bool) {
	const bzip2, lzma, oldZstd, zstd, xz = 12, 14, 20, 93, 95
	switch method {
	case zip.Deflate:
		return unpack.Deflate(), true
	case bzip2:
		return unpack.Bzip2(), true
	case lzma:
		return unpack.ZipLZMA(size), true
	case oldZstd, zstd:
		return unpack.Zstd(), true
	case xz:
		return unpack.XZ(), true
	}
	return unpack.Packing{}, false
}

// A zipSource makes package zip pay for the directory, which it holds in memory.
type zipSource struct {
	failedRead
	w *walker
}

func (z *zipSource) ReadAt(p []byte, offset int64) (int, error) {
	const perByte, perClaimedEntry, entriesAt = 6 * limit.PerMetadataByte, limit.PerMember / 10, 32
	if z.err != nil {
		return 0, io.EOF
	}
	n, err := z.w.s.ReadAt(p, offset)
	cost := perByte.Times(int64(n))
	if bytes.HasPrefix(p[:n], []byte(zip64EndMagic)) && n >= entriesAt+8 { // it makes room for all at once
		size, _ := z.w.s.Size()
		cost = max(cost, perClaimedEntry.Times(int64(min(parse.LittleEndian.Uint64(p[entriesAt:]), uint64(size/entriesAt)))))
	}
	if refusal := z.note(limit.Spend(z.w.limits, cost)); refusal != nil {
		return 0, refusal
	}
	return n, z.note(err)
}
