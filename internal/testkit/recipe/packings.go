package recipe

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
)

// The packings are written here, since an encoder takes longer to set up than a check
// takes, and would have to be fed every byte that a rope stands for.

// A Window is the size of a decompressor's window, as a power of two.
type Window uint8

// leastWindow holds a whole block of zstd, and any piece of a rope.
const leastWindow Window = 17

var le = binary.LittleEndian

// zstdFrame is the one packing that shrinks a rope. The blocks of a run are a run again.
func zstdFrame(r rope, window Window) rope {
	const stored, ofOneByte, compressed = 0, 1, 2
	const fullBlock, shortestMatch = 1 << leastWindow, 131
	block := func(kind, size int, content ...byte) []byte {
		return append(le.AppendUint32(nil, uint32(size<<3|kind<<1))[:3], content...)
	}
	// match has no literals and one sequence, whose three codes are given outright.
	match := func(distance, length int) []byte {
		offsetBits, lengthBits := bits.Len(uint(distance+3))-1, bits.Len(uint(length-3))-1
		extra := uint64(distance+3)<<lengthBits | uint64(length-3)&^(1<<lengthBits) // its top bit marks the end
		content := le.AppendUint64([]byte{0, 1, 0x54, 0, byte(offsetBits), byte(36 + lengthBits)}, extra)
		content = bytes.TrimRight(content, "\x00")
		return block(compressed, len(content), content...)
	}
	frame := once([]byte{0x28, 0xb5, 0x2f, 0xfd, 0, byte(window-10) << 3})
	for _, each := range joined(r) {
		size := len(each.piece)
		rest := int64(size) * (each.times - 1)
		odd, full := int(rest%fullBlock), match(size, fullBlock)
		if size == 1 {
			full = block(ofOneByte, fullBlock, each.piece...)
		}
		var start []byte
		if odd < shortestMatch {
			start = block(stored, size+odd, bytes.Repeat(each.piece, 2+odd/size)[:size+odd]...)
		} else {
			start = append(block(stored, size, each.piece...), match(size, odd)...)
		}
		frame = append(frame, run{start, 1}, run{full, rest / fullBlock})
	}
	return joined(frame, once([]byte{1, 0, 0}))
}

// skippable returns a frame that zstd and lz4 pass over.
func skippable(r rope) rope {
	return joined(once(le.AppendUint32([]byte("\x50\x2a\x4d\x18"), uint32(r.size()))), r)
}

func gzipMember(data []byte) []byte {
	out := []byte("\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03")
	for part := range slices.Chunk(data, math.MaxUint16) {
		out = append(le.AppendUint16(le.AppendUint16(append(out, 0), uint16(len(part))), ^uint16(len(part))), part...)
	}
	return le.AppendUint32(le.AppendUint32(append(out, 3, 0), crc32.ChecksumIEEE(data)), uint32(len(data)))
}

func lz4Frame(data []byte) []byte {
	const isStored = 1 << 31
	out := []byte("\x04\x22\x4d\x18\x60\x40\x82")
	for part := range slices.Chunk(data, 64<<10) {
		out = append(le.AppendUint32(out, isStored|uint32(len(part))), part...)
	}
	return le.AppendUint32(out, 0)
}

func legacyLZ4Frame(data []byte) []byte {
	const inToken = 15
	out := []byte("\x02\x21\x4c\x18")
	if len(data) == 0 {
		return out
	}
	length := []byte{byte(min(len(data), inToken)) << 4}
	if more := len(data) - inToken; more >= 0 {
		length = append(append(length, bytes.Repeat([]byte{255}, more/255)...), byte(more%255))
	}
	return slices.Concat(le.AppendUint32(out, uint32(len(length)+len(data))), length, data)
}

// xzStream has no check, and one block unless it is empty.
func xzStream(data []byte, window Window) []byte {
	padded := func(data []byte) []byte { return append(data, make([]byte, -len(data)&3)...) }
	sealed := func(data []byte) []byte { return le.AppendUint32(data, crc32.ChecksumIEEE(data)) }
	var block []byte
	index := []byte{0, 0}
	if len(data) > 0 {
		block = sealed([]byte{2, 0, 0x21, 1, 2 * byte(window-12), 0, 0, 0})
		for part := range slices.Chunk(data, 64<<10) {
			block = append(binary.BigEndian.AppendUint16(append(block, 1), uint16(len(part)-1)), part...)
		}
		block = append(block, 0)
		index = binary.AppendUvarint(binary.AppendUvarint([]byte{0, 1}, uint64(len(block))), uint64(len(data)))
	}
	index = sealed(padded(index))
	footer := append(le.AppendUint32(nil, uint32(len(index)/4-1)), 0, 0)
	return slices.Concat([]byte("\xfd7zXZ\x00"), sealed([]byte{0, 0}), padded(block), index, le.AppendUint32(nil, crc32.ChecksumIEEE(footer)), footer, []byte("YZ"))
}

func lzmaStream(data []byte, window Window) []byte {
	out := packtest.LZMA(data)
	le.PutUint32(out[1:], 1<<window)
	return out
}
