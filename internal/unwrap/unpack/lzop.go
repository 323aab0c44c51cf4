package unpack

import (
	"cmp"
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
	"io"

	lzo "github.com/anchore/go-lzo"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func lzopPacking() Packing {
	return Packing{
		Name: "lzo", cost: cost{in: 600, out: 3}, starts: isLZOP, padding: onlyLast,
		decoder: func(in *source) decoder { return &lzopDecoder{blocks: blocks{in: in}} },
	}
}

const lzopMagic = "\x89LZO\x00\r\n\x1a\n"

func isLZOP(head []byte) bool { return has(head, 0, lzopMagic) }

// An lzopDecoder reads the files of lzop: a header, then blocks of LZO1X that each
// follow their sizes and checksums. All numbers are big-endian.
type lzopDecoder struct {
	blocks
	flags uint32
}

// The flags of the header.
const (
	lzopAdler       = 1 << 0
	lzopPackedAdler = 1 << 1
	lzopExtra       = 1 << 6
	lzopCRC         = 1 << 8
	lzopPackedCRC   = 1 << 9
	lzopMultipart   = 1 << 10
	lzopFilter      = 1 << 11
	lzopHeaderCRC   = 1 << 12
)

func (*lzopDecoder) release() {}

func (z *lzopDecoder) open() (io.Reader, error) {
	// The versions, method, level, flags, mode, time and the length of the name.
	const fixedSize, methodOffset, flagsOffset, oldestVersion, lastLZO1X = 25, 6, 8, 0x0940, 3
	if err := z.in.skip(int64(len(lzopMagic))); err != nil {
		return nil, err
	}
	header, err := z.in.need(fixedSize + 4)
	if err != nil {
		return nil, err
	}
	version, method := binary.BigEndian.Uint16(header), header[methodOffset]
	if version < oldestVersion {
		return nil, z.in.unknown(z.in.next(2), "is from an lzop before 0.94")
	}
	size := fixedSize
	if z.flags = binary.BigEndian.Uint32(header[flagsOffset:]); z.flags&lzopFilter != 0 {
		size += 4
	}
	size += int(header[size-1])
	if header, err = z.in.take(size + 4); err != nil {
		return nil, err
	}
	sum := adler32.Checksum
	if z.flags&lzopHeaderCRC != 0 {
		sum = crc32.ChecksumIEEE
	}
	if err := z.in.sumsTo("the header", z.in.last(4), binary.BigEndian.Uint32(header[size:]), sum(header[:size])); err != nil {
		return nil, err
	}
	if method == 0 || method > lastLZO1X || z.flags&(lzopFilter|lzopMultipart|lzopExtra) != 0 {
		return nil, z.in.unknown(z.in.last(size+4), "has method %d and the flags %#x, but only plain LZO1X is known", method, z.flags)
	}
	z.next = z.nextBlock
	return z, nil
}

func (z *lzopDecoder) word() (uint32, error) {
	data, err := z.in.take(4)
	if err != nil {
		return 0, err
	}
	return binary.BigEndian.Uint32(data), nil
}

func (z *lzopDecoder) nextBlock() ([]byte, error) {
	const maxBlock = 64 << 20
	size, err := z.word()
	if size == 0 {
		return nil, cmp.Or(err, io.EOF)
	}
	packedSize, err := z.word()
	if err != nil {
		return nil, err
	}
	sizes, stored := z.in.last(8), packedSize == size
	if size > maxBlock || packedSize == 0 || packedSize > size {
		return nil, z.in.damaged(sizes, "a block is said to unpack from %s to %s", text.Bytes(packedSize), text.Number(size))
	}
	sums, err := z.readSums(lzopAdler, lzopCRC)
	var packedSums []lzopSum
	if !stored && err == nil {
		packedSums, err = z.readSums(lzopPackedAdler, lzopPackedCRC)
	}
	if err != nil {
		return nil, err
	}
	packed, room, err := z.load(int(packedSize), int(size))
	if err = cmp.Or(err, z.verify(packedSums, packed)); err != nil {
		return nil, err
	}
	if stored {
		return packed, z.verify(sums, packed)
	}
	n, err := lzo.Decompress(packed, room)
	if err == nil && n != int(size) {
		err = z.in.damaged(sizes, "a block of %s unpacks to only %s", text.Bytes(size), text.Number(n))
	}
	return room, cmp.Or(err, z.verify(sums, room))
}

// An lzopSum is a stored checksum, with the function that should give it.
type lzopSum struct {
	at     rule.Span
	stored uint32
	of     func([]byte) uint32
}

// readSums reads those of an Adler-32 and a CRC-32 whose flags are set.
func (z *lzopDecoder) readSums(adler, crc uint32) (sums []lzopSum, _ error) {
	for _, flag := range []uint32{adler, crc} {
		if z.flags&flag == 0 {
			continue
		}
		stored, err := z.word()
		if err != nil {
			return nil, err
		}
		sum := lzopSum{z.in.last(4), stored, adler32.Checksum}
		if flag == crc {
			sum.of = crc32.ChecksumIEEE
		}
		sums = append(sums, sum)
	}
	return sums, nil
}

func (z *lzopDecoder) verify(sums []lzopSum, block []byte) (err error) {
	for _, sum := range sums {
		err = cmp.Or(err, z.in.sumsTo("a block", sum.at, sum.stored, sum.of(block)))
	}
	return err
}
