package unpack

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"math/bits"

	"github.com/ulikunitz/xz/lzma"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// The header of a .lzma file has a byte of properties, the size of the window, and
// that of the content, or all ones if a mark ends it.
const (
	lzmaWindowOffset = 1
	lzmaSizeOffset   = 5
	lzmaHeaderSize   = 13
)

// LZMA returns the packing of .lzma files, which came before xz.
func LZMA() Packing {
	return lzmaPacking(func(in *source) ([]byte, error) { return in.take(lzmaHeaderSize) })
}

// ZipLZMA returns the packing of a zip member of method 14 that unpacks to size bytes.
func ZipLZMA(size int64) Packing {
	return lzmaPacking(func(in *source) ([]byte, error) {
		const prefixSize = 4 // the packer's version, and the size of what follows
		header, err := in.take(prefixSize + lzmaSizeOffset)
		if err != nil {
			return nil, err
		}
		return binary.LittleEndian.AppendUint64(bytes.Clone(header[prefixSize:]), uint64(size)), nil
	})
}

func lzmaPacking(readHeader func(*source) ([]byte, error)) Packing {
	return Packing{Name: "lzma", cost: cost{in: 6000, out: 20, ahead: 24}, decoder: func(in *source) decoder {
		return opener(func() (io.Reader, error) {
			header, err := readHeader(in)
			if err != nil {
				return nil, err
			}
			return openLZMA(in, bytes.Clone(header))
		})
	}}
}

// isLZMA has no magic to go by. It takes only the properties that every packer uses
// unless told otherwise, a window as packers round it, and a likely size.
func isLZMA(head []byte) bool {
	const usualProperties, largestLikely = 0x5d, 1 << 38
	if len(head) <= lzmaHeaderSize || head[0] != usualProperties || head[lzmaHeaderSize] != 0 { // as a range coder starts
		return false
	}
	window, size := binary.LittleEndian.Uint32(head[lzmaWindowOffset:]), binary.LittleEndian.Uint64(head[lzmaSizeOffset:])
	rounded := window >= lzma.MinDictCap && window>>bits.TrailingZeros32(window) <= 3
	return rounded && (size == math.MaxUint64 || size > 0 && size < largestLikely)
}

func openLZMA(in *source, header []byte) (io.Reader, error) {
	const mostLiteralBits = 4 // as in xz; each more doubles a table
	if properties := header[0]; properties%9+properties/9%5 > mostLiteralBits {
		return nil, in.unknown(rule.Span{}, "has the unusual properties %#x", properties)
	}
	window := min(uint64(binary.LittleEndian.Uint32(header[lzmaWindowOffset:])), binary.LittleEndian.Uint64(header[lzmaSizeOffset:]))
	// The library allocates a window for each stream, and it may have to be cleared.
	if err := cmp.Or(in.window(window), in.spend(limit.Steps(window/4))); err != nil {
		return nil, err
	}
	binary.LittleEndian.PutUint32(header[lzmaWindowOffset:], uint32(window))
	return lzma.NewReader(headed{io.MultiReader(bytes.NewReader(header), in.Reader), in.Reader})
}

// headed gives the library its header by Read, and all after that by ReadByte.
type headed struct {
	io.Reader
	io.ByteReader
}
