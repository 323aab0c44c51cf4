package unpack_test

import (
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
	"slices"
)

// These write what the tools cannot be made to.

func be32(n uint32) []byte { return binary.BigEndian.AppendUint32(nil, n) }

func skippable(size int) []byte {
	return slices.Concat(le32(0x184d2a50), le32(uint32(size)), zeros(size))
}

// The kinds of zstd's blocks.
const (
	zstdStored = iota
	zstdRun
	zstdCompressed
)

func zstdBlock(kind, size int, content string) []byte {
	return append(le32(uint32(size<<3 | kind<<1))[:3], content...)
}

// zstdFrame has a window of so many bits, and no checksum.
func zstdFrame(windowBits byte, blocks ...[]byte) []byte {
	last := len(blocks) - 1
	return slices.Concat([]byte("\x28\xb5\x2f\xfd\x00"), []byte{(windowBits - 10) << 3}, slices.Concat(blocks[:last]...), flipped(blocks[last], 0))
}

// zstdZeros is a frame of so many KiB of zeros.
func zstdZeros(windowBits byte, kibibytes int) []byte {
	return zstdFrame(windowBits, slices.Repeat([][]byte{zstdBlock(zstdRun, 1<<10, "\x00")}, kibibytes)...)
}

// xzPlain are the fields of a block's header that name LZMA2 alone, with a window of 4 KiB.
const xzPlain = "\x00\x21\x01\x00"

// xzAB are two stored chunks, of which only the first resets the window.
const xzAB = "\x01\x00\x00a\x02\x00\x00b"

// xzStream has no check, and one block that is said to unpack to 2 bytes. The block's header is at 12.
func xzStream(fields, chunks string) []byte {
	padded := func(data []byte) []byte { return append(data, zeros(-len(data)&3)...) }
	sum := func(data []byte) []byte { return le32(crc32.ChecksumIEEE(data)) }
	sealed := func(data []byte) []byte { return append(data, sum(data)...) }
	header := sealed(padded(append([]byte{byte(len(fields)/4 + 1)}, fields...)))
	block := append(append(header, chunks...), 0)
	index := sealed([]byte{0, 1, byte(len(block)), 2})
	footer := append(le32(1), 0, 0)
	return slices.Concat([]byte("\xfd7zXZ\x00"), sealed(zeros(2)), padded(block), index, sum(footer), footer, []byte("YZ"))
}

// The flags of lzop's header.
const lzopAdler, lzopPackedAdler, lzopCRC, lzopPackedCRC = 1 << 0, 1 << 1, 1 << 8, 1 << 9

// lzopFile has its first block at 38.
func lzopFile(version uint16, method byte, flags uint32, blocks ...[]byte) []byte {
	header := slices.Concat(binary.BigEndian.AppendUint16(nil, version), []byte("\x20\xa0\x09\x40"), []byte{method, 5}, be32(flags), zeros(13))
	return slices.Concat([]byte("\x89LZO\x00\r\n\x1a\n"), header, be32(adler32.Checksum(header)), slices.Concat(blocks...), zeros(4))
}

// lzoText is a literal and a match, which unpack to lzoPlain.
const lzoText, lzoPlain = "\x12a\x31\x00\x00\x11\x00\x00", "aaaaaaaaaaaaaaaaaaaa"

func lzopBlock(size uint32, packed string, sums ...uint32) []byte {
	block := append(be32(size), be32(uint32(len(packed)))...)
	for _, sum := range sums {
		block = append(block, be32(sum)...)
	}
	return append(block, packed...)
}

// lzopWithAllSums has a packed block and a stored one, which has no sums of its packed form.
func lzopWithAllSums() (packed []byte, content string) {
	sums := func(data string) []uint32 {
		return []uint32{adler32.Checksum([]byte(data)), crc32.ChecksumIEEE([]byte(data))}
	}
	return lzopFile(0x1040, 1, lzopAdler|lzopCRC|lzopPackedAdler|lzopPackedCRC,
		lzopBlock(20, lzoText, append(sums(lzoPlain), sums(lzoText)...)...), lzopBlock(3, "end", sums("end")...)), lzoPlain + "end"
}

// gzipWithAllFields holds "a".
func gzipWithAllFields() []byte {
	header := []byte("\x1f\x8b\x08\x1e\x00\x00\x00\x00\x00\x03" + "\x02\x00xyname\x00comment\x00")
	return slices.Concat(header, le32(crc32.ChecksumIEEE(header))[:2], []byte("\x01\x01\x00\xfe\xffa"), le32(crc32.ChecksumIEEE([]byte("a"))), le32(1))
}
