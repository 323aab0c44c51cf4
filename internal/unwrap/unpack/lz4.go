package unpack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/pierrec/lz4/v4"

	"github.com/dumpcheck/dumpcheck/parse"
)

func openLZ4(r io.Reader, _ parse.Limits) (io.Reader, func(), error) {
	decoder := lz4.NewReader(r)
	return decoder, func() { decoder.Reset(nil) }, nil
}

const (
	legacyMagic     = 0x184c2102
	legacyBlockSize = 8 << 20
)

// legacyLZ4 reads the frames of "lz4 -l", which Linux boot images use: a magic,
// then blocks that each follow their length. The library's own reader recurses at
// each repeated magic, so that a file full of them overflows the stack.
type legacyLZ4 struct {
	r      io.Reader
	packed bytes.Buffer
	block  []byte
	unread []byte
}

func openLegacyLZ4(r io.Reader, _ parse.Limits) (io.Reader, func(), error) {
	return &legacyLZ4{r: r}, nil, nil
}

func (z *legacyLZ4) Read(p []byte) (int, error) {
	for len(z.unread) == 0 {
		if err := z.nextBlock(); err != nil {
			return 0, err
		}
	}
	n := copy(p, z.unread)
	z.unread = z.unread[n:]
	return n, nil
}

func (z *legacyLZ4) nextBlock() error {
	var word [4]byte
	if _, err := io.ReadFull(z.r, word[:]); err != nil {
		return err
	}
	size := int64(binary.LittleEndian.Uint32(word[:]))
	switch {
	case size == legacyMagic:
		return nil
	case size > int64(lz4.CompressBlockBound(legacyBlockSize)):
		return errors.New("a block is longer than the format allows")
	}
	z.packed.Reset()
	if _, err := io.CopyN(&z.packed, z.r, size); errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	} else if err != nil {
		return err
	}
	const bestRatio = 255
	if need := min(size*bestRatio, legacyBlockSize); int64(len(z.block)) < need {
		z.block = make([]byte, min(2*need, legacyBlockSize))
	}
	n, err := lz4.UncompressBlock(z.packed.Bytes(), z.block)
	if err == nil {
		z.unread = z.block[:n]
	}
	return err
}
