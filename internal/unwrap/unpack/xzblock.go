package unpack

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/mikelolasagasti/xz"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// xzReaders are kept for their windows, as [zstdReaders] are.
var xzReaders = sync.Pool{New: func() any {
	r, _ := xz.NewReader(nil, math.MaxInt32) // cannot fail without input
	return r
}}

// An xzBlock unpacks one block after another. The library takes only whole streams, and
// lacks the filter for arm64. So it gets each block as a stream of its own, without that
// filter and without the checksum, which is of the bytes with the filter undone.
type xzBlock struct {
	in     *source
	xz     *xz.Reader
	stream relay

	at             rule.Span // of the header
	headerSize     int
	madeHeaderSize int
	filters        int      // besides LZMA2
	claims         [2]int64 // the header's packed size and size, or -1
	packed, size   int64    // of the chunks so far
}

func newXZBlock(in *source) *xzBlock {
	r, _ := xzReaders.Get().(*xz.Reader)
	return &xzBlock{in: in, xz: r}
}

func (b *xzBlock) release() { xzReaders.Put(b.xz) }

// An xzFilter is a step of a block's unpacking.
type xzFilter struct {
	id         uint64
	properties []byte
}

// The ids of filters. The library has those from xzDelta to xzSPARC.
const (
	xzDelta = 0x03
	xzSPARC = 0x09
	xzARM64 = 0x0a
	xzLZMA2 = 0x21
)

func (b *xzBlock) open() (io.Reader, error) {
	filters, err := b.readHeader()
	if err != nil {
		return nil, err
	}
	b.filters, b.packed, b.size = len(filters)-1, 0, 0
	content := translated(b.xz, b.translate)
	if f := filters[0]; f.id == xzARM64 && len(filters) > 1 && (len(f.properties) == 0 || len(f.properties) == 4) {
		start := binary.LittleEndian.Uint32(append(slices.Clip(f.properties), 0, 0, 0, 0))
		content, filters = &arm64Filter{r: content, address: start}, filters[1:]
	}
	for _, f := range filters {
		if f.id != xzLZMA2 && (f.id < xzDelta || f.id > xzSPARC) {
			return nil, b.in.unknown(b.at, "has the filter %#x", f.id)
		}
	}
	const largestWindowCode = 40
	last := filters[len(filters)-1]
	if last.id != xzLZMA2 || len(last.properties) != 1 || last.properties[0] > largestWindowCode {
		return nil, b.translate(xz.ErrOptions)
	}
	code := last.properties[0]
	b.stream = relay{in: b.in, made: b.makeHeaders(filters), next: b.nextChunk}
	if err := b.in.window(uint64(2|code&1) << (code/2 + 11)); err != nil {
		return nil, err
	}
	return content, b.translate(b.xz.Reset(&b.stream))
}

func (b *xzBlock) translate(err error) error {
	if errors.Is(err, xz.ErrOptions) {
		return b.in.unknown(b.at, "has a block with unknown options")
	}
	return err
}

func (b *xzBlock) readHeader() (filters []xzFilter, err error) {
	const filterCount, reservedFlags, hasPackedSize = 0x03, 0x3c, 0x40
	first, _ := b.in.Peek(1) // it has been seen before
	b.headerSize = (int(first[0]) + 1) * xzAlign
	header, err := b.in.take(b.headerSize)
	if err != nil {
		return nil, err
	}
	b.at = b.in.last(b.headerSize)
	if header, err = b.in.summed("a block's header", header); err != nil {
		return nil, err
	}
	flags, rest, sound := header[1], header[2:], true
	number := func() uint64 {
		value, n := binary.Uvarint(rest)
		sound = sound && value <= math.MaxInt64 && n == len(binary.AppendUvarint(nil, value))
		rest = rest[max(n, 0):]
		return value
	}
	for i := range b.claims {
		if b.claims[i] = -1; flags&(hasPackedSize<<i) != 0 {
			b.claims[i] = int64(number())
		}
	}
	for range flags&filterCount + 1 {
		id, size := number(), number()
		if !sound || size > uint64(len(rest)) {
			return nil, b.in.damaged(b.at, "a block's header does not hold its fields")
		}
		filters, rest = append(filters, xzFilter{id, rest[:size]}), rest[size:]
	}
	if flags&reservedFlags != 0 || !cursor.AllZero(rest) {
		return nil, b.translate(xz.ErrOptions)
	}
	return filters, nil
}

// makeHeaders returns those of the library's stream and of its one block.
func (b *xzBlock) makeHeaders(filters []xzFilter) []byte {
	header := []byte{0, byte(len(filters) - 1)}
	for _, f := range filters {
		header = append(binary.AppendUvarint(append(header, byte(f.id)), uint64(len(f.properties))), f.properties...)
	}
	header[0] = byte((len(header) + xzAlign - 1) / xzAlign)
	header = sealXZ(header)
	b.madeHeaderSize = len(header)
	flags := []byte{0, byte(xzNoCheck)}
	return slices.Concat([]byte(xzMagic), binary.LittleEndian.AppendUint32(flags, crc32.ChecksumIEEE(flags)), header)
}

// sealXZ pads a header or an index, and ends it with its checksum.
func sealXZ(data []byte) []byte {
	data = append(data, make([]byte, xzPadding(int64(len(data))))...)
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// nextChunk follows the chunks of LZMA2, whose first byte says which sizes come next.
func (b *xzBlock) nextChunk() error {
	const lastStored, firstPacked, firstWithProperties = 0x02, 0x80, 0xc0
	// Even the mark that ends the chunks is followed by more than this.
	header, err := b.in.need(7)
	if err != nil {
		return err
	}
	control, size := header[0], int(binary.BigEndian.Uint16(header[1:]))+1
	switch {
	case control == 0:
		return b.end()
	case control <= lastStored:
		b.stream.left = 3 + size
	case control < firstPacked:
		return b.in.damaged(b.in.next(1), "a chunk starts with %#x", control)
	default:
		size += int(control&0x1f) << 16
		start := 5
		if control >= firstWithProperties {
			start++
		}
		if header[start] != 0 { // the library passes over it
			return b.in.damaged(rule.Span{Offset: b.in.offset() + int64(start), Length: 1}, "a chunk's range coder starts with %#x, not with 0", header[start])
		}
		b.stream.left = start + int(binary.BigEndian.Uint16(header[3:])) + 1
	}
	b.packed, b.size = b.packed+int64(b.stream.left), b.size+int64(size)
	return nil
}

// end takes the mark that ends the chunks, and makes up the rest of the library's stream.
func (b *xzBlock) end() error {
	_, _ = b.in.Discard(1) // it is there
	b.packed++
	for i, size := range []int64{b.packed, b.size} {
		if claim := b.claims[i]; claim >= 0 && claim != size {
			return b.in.damaged(b.at, "a block's header gives a size of %s, but it is %s", text.Bytes(claim), text.Number(size))
		}
	}
	index := sealXZ(appendXZRecord([]byte{0, 1}, int64(b.madeHeaderSize)+b.packed, b.size))
	b.stream.made = appendXZFooter(append(make([]byte, 1+xzPadding(b.packed)), index...), int64(len(index)), xzNoCheck)
	return io.EOF
}
