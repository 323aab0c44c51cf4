package unpack

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// Deflate returns the packing of RFC 1951, which has no header and no checksum.
func Deflate() Packing {
	return Packing{Name: "deflate", cost: cost{in: 400, out: 2}, decoder: func(in *source) decoder { return newInflater(in) }}
}

// Gzip returns the packing of RFC 1952.
func Gzip() Packing {
	return Packing{
		Name: "gzip", cost: Deflate().cost, starts: isGzip, padding: onlyLast,
		decoder: func(in *source) decoder { return &gzipDecoder{inflater: newInflater(in)} },
	}
}

func isGzip(head []byte) bool { return has(head, 0, "\x1f\x8b\x08") }

type flateReader interface {
	io.Reader
	flate.Resetter
}

var flateReaders = sync.Pool{New: func() any { return flate.NewReader(nil) }}

type inflater struct {
	in    *source
	flate flateReader
}

func newInflater(in *source) inflater {
	r, _ := flateReaders.Get().(flateReader)
	return inflater{in, r}
}

func (f inflater) open() (io.Reader, error) { return f.flate, f.flate.Reset(f.in.Reader, nil) }
func (f inflater) release()                 { flateReaders.Put(f.flate) }

// The flags of a gzip header.
const (
	gzipHeaderCRC = 1 << (iota + 1)
	gzipExtra
	gzipName
	gzipComment
	gzipReserved = 0xe0
)

// A gzipDecoder reads the header itself, as the library's takes no name or comment of
// over 511 bytes.
type gzipDecoder struct {
	inflater
	crc, size uint32
}

func (z *gzipDecoder) open() (io.Reader, error) {
	z.crc = 0
	if err := z.header(); err != nil {
		return nil, err
	}
	z.crc, z.size = 0, 0
	_, err := z.inflater.open()
	return z, err
}

func (z *gzipDecoder) sum(data []byte, err error) ([]byte, error) {
	z.crc = crc32.Update(z.crc, crc32.IEEETable, data)
	return data, err
}

func (z *gzipDecoder) header() error {
	const fixedSize, flagsOffset = 10, 3
	fixed, err := z.sum(z.in.take(fixedSize))
	if err != nil {
		return err
	}
	if !isGzip(fixed) {
		return z.in.damaged(z.in.last(fixedSize), "it does not start with the magic")
	}
	flags := fixed[flagsOffset]
	if flags&gzipReserved != 0 {
		return z.in.damaged(z.in.last(fixedSize).Field(flagsOffset, 1), "the header has the reserved flags %#x", flags&gzipReserved)
	}
	if flags&gzipExtra != 0 {
		err = z.skipExtra()
	}
	for _, field := range []byte{gzipName, gzipComment} {
		if flags&field != 0 && err == nil {
			err = z.skipString()
		}
	}
	if flags&gzipHeaderCRC == 0 || err != nil {
		return err
	}
	stored, err := z.in.take(2)
	if err != nil {
		return err
	}
	return z.in.sumsTo("the header", z.in.last(2), uint32(binary.LittleEndian.Uint16(stored)), z.crc&0xffff)
}

func (z *gzipDecoder) skipExtra() error {
	length, err := z.sum(z.in.take(2))
	if err != nil {
		return err
	}
	for left := int(binary.LittleEndian.Uint16(length)); left > 0 && err == nil; left -= bufferSize {
		_, err = z.sum(z.in.take(min(left, bufferSize)))
	}
	return err
}

func (z *gzipDecoder) skipString() error {
	for {
		if _, err := z.sum(z.in.ReadSlice(0)); !errors.Is(err, bufio.ErrBufferFull) {
			return midStream(err)
		}
	}
}

func (z *gzipDecoder) Read(p []byte) (int, error) {
	n, err := z.flate.Read(p)
	z.crc, z.size = crc32.Update(z.crc, crc32.IEEETable, p[:n]), z.size+uint32(n)
	if errors.Is(err, io.EOF) {
		err = cmp.Or(z.trailer(), io.EOF)
	}
	return n, err
}

func (z *gzipDecoder) trailer() error {
	trailer, err := z.in.take(8)
	if err != nil {
		return err
	}
	if err := z.in.sumsTo("the content", z.in.last(8).Field(0, 4), binary.LittleEndian.Uint32(trailer), z.crc); err != nil {
		return err
	}
	if size := binary.LittleEndian.Uint32(trailer[4:]); size != z.size {
		return z.in.damaged(z.in.last(4), "the trailer gives the size as %s, but it is %s, modulo 4 GiB", text.Bytes(size), text.Number(z.size))
	}
	return nil
}
