package unpack

import (
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"math"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"

	"github.com/dumpcheck/dumpcheck/parse"
)

// A Packing is a compression format or a text encoding.
type Packing struct {
	// Name is what a finding's list of layers calls it.
	Name string
	open func(r io.Reader, limits parse.Limits) (decoder io.Reader, release func(), err error)
}

// errWindow is how a decoder says that the stream passes [parse.Limits.Window].
var errWindow = errors.New("window too large")

// HeadSize is how many bytes [Sniff] needs.
const HeadSize = 10

// Sniff recognises compressed data by its first bytes.
func Sniff(head []byte) (_ Packing, ok bool) {
	at := func(offset int, magic string) bool {
		return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(magic))
	}
	switch {
	case at(0, "\x1f\x8b\x08"):
		return Packing{"gzip", openGzip}, true
	case at(0, "\x28\xb5\x2f\xfd"), at(1, "\x2a\x4d\x18") && head[0]>>4 == 5: // pzstd starts with a skippable frame
		return Packing{"zstd", openZstd}, true
	case at(0, "\xfd7zXZ\x00"):
		return Packing{"xz", openXZ}, true
	case at(0, "\x04\x22\x4d\x18"):
		return Packing{"lz4", openLZ4}, true
	case at(0, "\x02\x21\x4c\x18"):
		return Packing{"lz4", openLegacyLZ4}, true
	case at(0, "BZh") && (at(4, "1AY&SY") || at(4, "\x17\x72\x45\x38\x50\x90")): // a block, or the end
		return Packing{"bzip2", openBzip2}, true
	}
	return Packing{}, false
}

func openGzip(r io.Reader, _ parse.Limits) (io.Reader, func(), error) {
	decoder, err := gzip.NewReader(r)
	return decoder, nil, err
}

func openBzip2(r io.Reader, _ parse.Limits) (io.Reader, func(), error) {
	return bzip2.NewReader(r), nil, nil
}

// A pooled decoder is kept for its window, which costs more to allocate than a
// small file costs to unpack.
type pooled[D any] struct {
	decoder D
	window  parse.Size // the limit that it was made for
}

var xzDecoders, zstdDecoders sync.Pool

func openXZ(r io.Reader, limits parse.Limits) (io.Reader, func(), error) {
	p, ok := xzDecoders.Get().(*pooled[*xz.Reader])
	if !ok || p.window != limits.Window {
		decoder, _ := xz.NewReader(nil, uint32(min(limits.Window, math.MaxInt32))) // cannot fail without input
		p = &pooled[*xz.Reader]{decoder, limits.Window}
	}
	translate := func(err error) error {
		switch {
		case errors.Is(err, xz.ErrMemlimit):
			return errWindow
		case errors.Is(err, xz.ErrBuf):
			return io.ErrUnexpectedEOF
		}
		return err
	}
	return translated(p.decoder, translate), func() { xzDecoders.Put(p) }, translate(p.decoder.Reset(r))
}

func openZstd(r io.Reader, limits parse.Limits) (io.Reader, func(), error) {
	p, ok := zstdDecoders.Get().(*pooled[*zstd.Decoder])
	if !ok || p.window != limits.Window {
		window := uint64(min(max(limits.Window, zstd.MinWindowSize), math.MaxInt32))
		decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
			zstd.WithDecoderMaxWindow(window), zstd.WithDecoderMaxMemory(window))
		if err != nil {
			return nil, nil, err
		}
		p = &pooled[*zstd.Decoder]{decoder, limits.Window}
	}
	translate := func(err error) error {
		if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
			return errWindow
		}
		return err
	}
	release := func() {
		_ = p.decoder.Reset(nil) // only lets go of r
		zstdDecoders.Put(p)
	}
	return translated(p.decoder, translate), release, p.decoder.Reset(r)
}

// translated returns r with its errors put in this package's terms.
func translated(r io.Reader, translate func(error) error) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := r.Read(p)
		return n, translate(err)
	})
}
