package unpack

import (
	"cmp"
	"encoding/binary"
	"io"

	"github.com/pierrec/lz4/v4"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
)

func lz4Packing() Packing {
	return Packing{
		Name: "lz4", cost: cost{in: 200, out: 1},
		starts:  func(head []byte) bool { return isLZ4(head) || isSkippable(head) },
		decoder: func(in *source) decoder { return &lz4Decoder{in: in, legacy: blocks{in: in}} },
	}
}

const legacyMagic = "\x02\x21\x4c\x18"

func isLZ4(head []byte) bool { return has(head, 0, "\x04\x22\x4d\x18") || has(head, 0, legacyMagic) }

// An lz4Decoder never lets the library see a legacy frame, since it recurses at each
// repeated magic of one, so that a file full of them overflows the stack.
type lz4Decoder struct {
	in     *source
	lz4    *lz4.Reader
	frame  relay
	flags  byte
	legacy blocks
}

// The flags of a frame.
const (
	lz4Dictionary      = 1 << 0
	lz4ContentChecksum = 1 << 2
	lz4ContentSize     = 1 << 3
	lz4BlockChecksum   = 1 << 4
)

const lz4Word = 4

func (z *lz4Decoder) release() {
	if z.lz4 != nil {
		z.lz4.Reset(nil) // gives its buffers back
	}
}

func (z *lz4Decoder) open() (io.Reader, error) {
	switch head, _ := z.in.Peek(lz4Word); { // it has been seen before
	case isSkippable(head):
		return skipFrame(z.in)
	case has(head, 0, legacyMagic):
		z.legacy.next = z.nextLegacyBlock
		return &z.legacy, z.in.skip(lz4Word)
	}
	const leastHeaderSize, contentSizeSize = 7, 8
	header, err := z.in.need(leastHeaderSize)
	if err != nil {
		return nil, err
	}
	z.flags, z.frame = header[4], relay{in: z.in, left: leastHeaderSize, next: z.nextBlock}
	if z.flags&lz4Dictionary != 0 {
		return nil, z.in.unknown(z.in.next(leastHeaderSize), "needs a dictionary")
	}
	z.include(lz4ContentSize, contentSizeSize)
	if z.lz4 == nil {
		z.lz4 = lz4.NewReader(nil)
	}
	z.lz4.Reset(&z.frame)
	maxBlock := parse.Size(1) << (8 + 2*(header[5]>>4&7))
	return z.lz4, z.in.hold(2 * maxBlock) // packed and unpacked
}

// include relays a field that is only there under a flag.
func (z *lz4Decoder) include(flag byte, size int) {
	if z.flags&flag != 0 {
		z.frame.left += size
	}
}

func (z *lz4Decoder) nextBlock() error {
	const sizeMask = 1<<30 - 1 // the top bit marks a stored block, and the library refuses the next
	word, err := z.in.need(lz4Word)
	if err != nil {
		return err
	}
	size := binary.LittleEndian.Uint32(word)
	if z.frame.left = lz4Word + int(size&sizeMask); size == 0 {
		z.include(lz4ContentChecksum, lz4Word)
		return io.EOF
	}
	z.include(lz4BlockChecksum, lz4Word)
	return nil
}

// nextLegacyBlock reads the frames of "lz4 -l", which Linux boot images use. They have
// blocks that each follow their length, and end at whatever cannot be one.
func (z *lz4Decoder) nextLegacyBlock() ([]byte, error) {
	const maxBlock, bestRatio = 8 << 20, 255
	word, err := z.in.Peek(lz4Word)
	switch {
	case cursor.AllZero(word):
		return nil, cmp.Or(err, io.EOF)
	case err != nil:
		return nil, midStream(err)
	}
	size := binary.LittleEndian.Uint32(word)
	if size > uint32(lz4.CompressBlockBound(maxBlock)) {
		return nil, io.EOF
	}
	_, _ = z.in.Discard(lz4Word) // it is there
	packed, room, err := z.legacy.load(int(size), int(min(int64(size)*bestRatio, maxBlock)))
	if err != nil {
		return nil, err
	}
	n, err := lz4.UncompressBlock(packed, room)
	return room[:max(n, 0)], err
}
