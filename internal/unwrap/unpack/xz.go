package unpack

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// XZ returns the packing of that name.
func XZ() Packing {
	return Packing{
		Name: "xz", cost: cost{in: 3000, out: 5}, starts: isXZ,
		padding: func(zeros int64, _ bool) bool { return zeros%xzAlign == 0 },
		decoder: func(in *source) decoder { return &xzDecoder{in: in, block: newXZBlock(in), records: sha256.New()} },
	}
}

const (
	xzMagic, xzFooterMagic = "\xfd7zXZ\x00", "YZ"

	xzHeaderSize = 12 // and the footer's
	xzAlign      = 4
)

func isXZ(head []byte) bool { return has(head, 0, xzMagic) }

// xzPadding returns how many zeros follow so many bytes.
func xzPadding(size int64) int { return int(-size & (xzAlign - 1)) }

// An xzCheck is the kind of checksum that follows each block of a stream.
type xzCheck uint16

const (
	xzNoCheck xzCheck = 0
	xzCRC32   xzCheck = 1
	xzCRC64   xzCheck = 4
	xzSHA256  xzCheck = 10
)

// An xzDecoder reads a stream: a header, blocks that each end with a checksum, an
// index of their sizes, and a footer.
type xzDecoder struct {
	in      *source
	check   xzCheck
	sum     hash.Hash // nil without a check
	block   *xzBlock
	content io.Reader // of the block that is open
	// records sums up what the index must say, as there can be any number of blocks.
	records     hash.Hash
	recordsSize int64
	count       uint64
}

func (z *xzDecoder) release() { z.block.release() }

func (z *xzDecoder) open() (io.Reader, error) {
	header, err := z.in.take(xzHeaderSize)
	if err != nil {
		return nil, err
	}
	at := z.in.last(xzHeaderSize)
	if !isXZ(header) {
		return nil, z.in.damaged(at, "it does not start with the magic")
	}
	flags, err := z.in.summed("the header", header[len(xzMagic):])
	if err != nil {
		return nil, err
	}
	switch z.check = xzCheck(binary.BigEndian.Uint16(flags)); z.check {
	case xzNoCheck:
		z.sum = nil
	case xzCRC32:
		z.sum = crc32.NewIEEE()
	case xzCRC64:
		z.sum = crc64.New(crc64.MakeTable(crc64.ECMA))
	case xzSHA256:
		z.sum = sha256.New()
	default:
		return nil, z.in.unknown(at, "has the unknown flags or check % x", flags)
	}
	z.records.Reset()
	z.recordsSize, z.count = 0, 0
	return z, nil
}

// summed checks the CRC-32 that ends what was just consumed, and returns what is before it.
func (in *source) summed(what string, data []byte) ([]byte, error) {
	body, stored := data[:len(data)-crc32.Size], data[len(data)-crc32.Size:]
	return body, in.sumsTo(what, in.last(crc32.Size), binary.LittleEndian.Uint32(stored), crc32.ChecksumIEEE(body))
}

func (z *xzDecoder) Read(p []byte) (n int, err error) {
	if z.content == nil {
		first, err := z.in.need(1)
		if err != nil {
			return 0, err
		}
		if first[0] == 0 {
			return 0, cmp.Or(z.index(), io.EOF)
		}
		if z.content, err = z.block.open(); err != nil {
			return 0, err
		}
	}
	n, err = z.content.Read(p)
	if z.sum != nil {
		z.sum.Write(p[:n])
	}
	if errors.Is(err, io.EOF) {
		z.content, err = nil, z.endBlock()
	}
	return n, cmp.Or(err, z.in.spend(z.extraCost().Times(int64(n))))
}

// extraCost is what each byte of the block costs beyond that of plain xz.
func (z *xzDecoder) extraCost() limit.Steps {
	const perPass = 6
	passes := z.block.filters
	if z.check == xzSHA256 {
		passes++
	}
	return limit.Steps(passes) * perPass
}

func (z *xzDecoder) endBlock() error {
	var sum []byte
	if z.sum != nil {
		sum = z.sum.Sum(nil)
		z.sum.Reset()
		if z.check != xzSHA256 {
			slices.Reverse(sum)
		}
	}
	padding := xzPadding(z.block.packed)
	end, err := z.in.take(padding + len(sum))
	switch {
	case err != nil:
		return err
	case !cursor.AllZero(end[:padding]):
		return z.in.damaged(z.in.last(len(end)).Field(0, int64(padding)), "a block is padded with % x, not with zeros", end[:padding])
	case !bytes.Equal(end[padding:], sum):
		return z.in.damaged(z.in.last(len(sum)), "the checksum of a block is %x, but it sums to %x", end[padding:], sum)
	}
	record := appendXZRecord(nil, int64(z.block.headerSize+len(sum))+z.block.packed, z.block.size)
	z.records.Write(record)
	z.recordsSize, z.count = z.recordsSize+int64(len(record)), z.count+1
	return nil
}

func appendXZRecord(index []byte, unpaddedSize, size int64) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(index, uint64(unpaddedSize)), uint64(size))
}

// index compares the index with what the blocks make of it. A number has only one
// encoding, so it must be the same to the byte.
func (z *xzDecoder) index() error {
	start, crc, listed := z.in.offset(), crc32.NewIEEE(), sha256.New()
	want := binary.AppendUvarint([]byte{0}, z.count)
	opening, err := z.in.take(len(want))
	if err != nil {
		return err
	}
	if crc.Write(opening); !bytes.Equal(opening, want) {
		return z.in.damaged(z.in.last(len(want)), "the index does not list the stream's %s", text.Count(z.count, "block"))
	}
	if _, err := io.CopyN(io.MultiWriter(crc, listed), z.in, z.recordsSize); err != nil {
		return midStream(err)
	}
	index := rule.Span{Offset: start, Length: z.in.offset() - start}
	if !bytes.Equal(listed.Sum(nil), z.records.Sum(nil)) {
		return z.in.damaged(index, "the index has other sizes than the blocks")
	}
	padding := xzPadding(index.Length)
	crc.Write(make([]byte, padding))
	want = binary.LittleEndian.AppendUint32(make([]byte, padding), crc.Sum32())
	want = appendXZFooter(want, index.Length+int64(len(want)), z.check)
	end, err := z.in.take(len(want))
	if err == nil && !bytes.Equal(end, want) {
		return z.in.damaged(z.in.last(len(want)), "the stream ends with %x, but its header and index call for %x", end, want)
	}
	return err
}

func appendXZFooter(data []byte, indexSize int64, check xzCheck) []byte {
	body := append(binary.LittleEndian.AppendUint32(nil, uint32(indexSize/xzAlign-1)), 0, byte(check))
	return slices.Concat(binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(body)), body, []byte(xzFooterMagic))
}
