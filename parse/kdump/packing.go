package kdump

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	lzo "github.com/anchore/go-lzo"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// costOf returns the work of unpacking a page.
func costOf(d Descriptor, size uint32) limit.Steps {
	var each, perPacked, perUnpacked limit.Steps = 100, 10, 4
	switch d.Packing {
	case Zlib:
		each, perPacked, perUnpacked = 2000, 400, 3
	case Zstd:
		each, perPacked, perUnpacked = 2000, 100, 6
	}
	return each + perPacked.Times(int64(d.Size)) + perUnpacked.Times(int64(size))
}

// An unpacker holds the decoders of one goroutine.
type unpacker struct {
	page   []byte
	source bytes.Reader // a ByteReader, so zlib reads no further than its stream
	zlib   io.ReadCloser
	zstd   *zstd.Decoder
}

var (
	errLong     = errors.New("it holds more than a page")
	errCut      = errors.New("it ends in the middle of the stream")
	errChecksum = errors.New("its checksum does not hold")
)

// unpack returns the page that data holds, which is valid until the next call.
func (u *unpacker) unpack(packing Flags, data []byte, size int) (_ []byte, err error) {
	if u.page == nil {
		u.page = make([]byte, size+1) // so that a longer stream shows
	}
	n := 0
	switch packing {
	case Zlib:
		n, err = u.inflate(data)
	case LZO:
		n, err = lzo.Decompress(data, u.page)
	case Snappy:
		if n, err = snappy.DecodedLen(data); err == nil && n == size {
			_, err = snappy.DecodeStrict(u.page, data)
		}
	case Zstd:
		n, err = u.unzstd(data)
	}
	switch {
	case n > size, errors.Is(err, lzo.ErrOutputOverrun), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return nil, errLong
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, lzo.ErrInputOverrun):
		return nil, errCut
	case errors.Is(err, zlib.ErrChecksum), errors.Is(err, zstd.ErrCRCMismatch):
		return nil, errChecksum
	case errors.Is(err, snappy.ErrCorrupt):
		return nil, errors.New("corrupt input")
	case err == nil && n < size:
		return nil, fmt.Errorf("it holds only %s", text.Bytes(n))
	}
	return u.page[:size], err
}

func (u *unpacker) inflate(data []byte) (n int, err error) {
	u.source.Reset(data)
	if resetter, ok := u.zlib.(zlib.Resetter); ok {
		err = resetter.Reset(&u.source, nil)
	} else {
		u.zlib, err = zlib.NewReader(&u.source)
	}
	for err == nil && n < len(u.page) {
		var got int
		got, err = u.zlib.Read(u.page[n:])
		n += got
	}
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is a stream that was cut
		return n, err
	}
	if u.source.Len() > 0 {
		return n, fmt.Errorf("the stream ends %s early", text.Bytes(u.source.Len()))
	}
	return n, nil
}

func (u *unpacker) unzstd(data []byte) (n int, err error) {
	if u.zstd == nil { // it starts no goroutine, and so needs no closing
		if u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
			return 0, err
		}
	}
	page, err := u.zstd.DecodeAll(data, u.page[:0:len(u.page)])
	return copy(u.page, page), err
}
