package unpack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// Zstd returns the packing of RFC 8878.
func Zstd() Packing {
	return Packing{
		Name: "zstd", cost: cost{in: 200, out: 1}, starts: isZstd, toolReads: []string{"gzip", "xz", "lzma", "lz4"},
		decoder: func(in *source) decoder { return &zstdDecoder{in: in} }, resolve: zstdOrLZ4,
	}
}

func isZstd(head []byte) bool { return has(head, 0, "\x28\xb5\x2f\xfd") || isSkippable(head) }

// isSkippable recognises the frames for metadata that zstd and lz4 share.
func isSkippable(head []byte) bool { return has(head, 1, "\x2a\x4d\x18") && head[0]>>4 == 5 }

const skippableHeaderSize = 8

func pastSkippables(head []byte) []byte {
	for isSkippable(head) && len(head) >= skippableHeaderSize {
		head = head[min(skippableHeaderSize+int64(binary.LittleEndian.Uint32(head[4:])), int64(len(head))):]
	}
	return head
}

// skipFrame passes over a skippable frame, and returns its content, which is empty.
func skipFrame(in *source) (io.Reader, error) {
	header, err := in.take(skippableHeaderSize)
	if err == nil {
		err = in.skip(int64(binary.LittleEndian.Uint32(header[4:])))
	}
	return io.MultiReader(), err
}

// zstdOrLZ4 goes by the first frame that is not skippable, which [Sniff] may not have seen.
func zstdOrLZ4(in *source) (Packing, error) {
	for {
		head, _ := in.Peek(HeadSize) // an error comes again with the next read
		switch {
		case isLZ4(head):
			return lz4Packing(), nil
		case !isSkippable(head):
			return in.packing, nil
		}
		if _, err := skipFrame(in); err != nil {
			return Packing{}, err
		}
	}
}

// zstdReaders are kept for their windows, which cost more to allocate than a small file costs to unpack.
var zstdReaders sync.Pool

type zstdDecoder struct {
	in       *source
	zstd     *zstd.Decoder
	frame    relay
	header   zstd.Header
	maxBlock int
	run      []byte // the last block that was spelled out
}

func (z *zstdDecoder) release() {
	if z.zstd != nil {
		_ = z.zstd.Reset(nil) // only lets go of the frame
		zstdReaders.Put(z.zstd)
	}
}

func (z *zstdDecoder) open() (_ io.Reader, err error) {
	const maxBlockSize = 128 << 10
	head, _ := z.in.Peek(zstd.HeaderMaxSize) // if it falls short, so does Decode
	switch {
	case isSkippable(head):
		return skipFrame(z.in)
	case z.in.offset() > 0 && !isZstd(head): // there were only skippable frames
		return io.MultiReader(), nil
	}
	if err := z.header.Decode(head); err != nil {
		return nil, err
	}
	if id := z.header.DictionaryID; id != 0 {
		return nil, z.in.unknown(z.in.next(z.header.HeaderSize), "needs the dictionary %d", id)
	}
	window := z.header.WindowSize
	if z.header.SingleSegment {
		window = z.header.FrameContentSize
	}
	if err := z.in.window(window); err != nil {
		return nil, err
	}
	if z.zstd == nil {
		if z.zstd, err = newZstdReader(); err != nil {
			return nil, err
		}
	}
	z.maxBlock = int(min(max(window, zstd.MinWindowSize), maxBlockSize))
	z.frame = relay{in: z.in, left: z.header.HeaderSize, next: z.nextBlock}
	return translated(z.zstd, z.translate), z.zstd.Reset(&z.frame)
}

// translate tells a frame that was cut from a block that is too short for what it describes.
func (z *zstdDecoder) translate(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(z.frame.err, io.ErrUnexpectedEOF) {
		return errors.New("a block ends in the middle of its content")
	}
	return err
}

func newZstdReader() (*zstd.Decoder, error) {
	if r, ok := zstdReaders.Get().(*zstd.Decoder); ok {
		return r, nil
	}
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
		zstd.WithDecoderMaxWindow(math.MaxInt32), zstd.WithDecoderMaxMemory(math.MaxInt32))
}

const (
	zstdBlockHeaderSize = 3

	zstdRun        = 1
	zstdCompressed = 2
)

func (z *zstdDecoder) nextBlock() error {
	const checksumSize = 4
	header, err := z.in.need(zstdBlockHeaderSize)
	if err != nil {
		return err
	}
	last, kind, size := header[0]&1 != 0, header[0]>>1&3, int(header[0]>>3)|int(binary.LittleEndian.Uint16(header[1:]))<<5
	z.frame.left = zstdBlockHeaderSize + size
	switch {
	case size > z.maxBlock:
		err = z.in.damaged(z.in.next(zstdBlockHeaderSize), "a block has %s, but its frame allows %s", text.Bytes(size), text.Number(z.maxBlock))
	case kind == zstdRun:
		err = z.spellOut(size)
	case kind == zstdCompressed:
		err = z.in.spend(z.blockCost())
	}
	switch {
	case err != nil:
		z.frame.left = 0
		return err
	case !last:
		return nil
	case z.header.HasCheckSum:
		z.frame.left += checksumSize
	}
	return io.EOF
}

// spellOut hands a run over as a stored block. The library would write it byte by
// byte, which is most of the time that a large core takes.
func (z *zstdDecoder) spellOut(size int) error {
	block, err := z.in.take(zstdBlockHeaderSize + 1)
	if err != nil {
		return err
	}
	if value := block[zstdBlockHeaderSize:]; len(z.run) < zstdBlockHeaderSize+size || !bytes.HasSuffix(z.run, value) {
		z.run = append(append(z.run[:0], block...), bytes.Repeat(value, size)...)
	}
	copy(z.run, block[:zstdBlockHeaderSize])
	z.run[0] &^= zstdRun << 1
	z.frame.made, z.frame.left = z.run[:zstdBlockHeaderSize+size], 0
	return nil
}

// blockCost prices the compressed block that comes next. A dozen bytes can describe 43,690
// matches, but also a pattern in a core: a few plain literals, and then a few matches.
func (z *zstdDecoder) blockCost() limit.Steps {
	const few, many limit.Steps = 150_000, 800_000
	const longestPlain, fewMatches = 31, 127
	head, _ := z.in.Peek(zstdBlockHeaderSize + 1 + longestPlain + 1) // the library finds out if it is cut
	if block := head[zstdBlockHeaderSize:]; len(block) > 0 && block[0]&7 == 0 {
		if matches := 1 + int(block[0]>>3); matches < len(block) && block[matches] <= fewMatches {
			return few
		}
	}
	return many
}
