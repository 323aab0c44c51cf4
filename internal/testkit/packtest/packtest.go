// Package packtest hands test inputs over in the forms that people have them in.
package packtest

import (
	"bytes"
	"encoding/base64"
	"hash/adler32"
	"io"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
)

// Pipe returns a reader of data that cannot seek.
func Pipe(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }

// Gzip returns data as a gzip file.
func Gzip(data []byte) []byte {
	return pack(data, func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriterLevel(w, gzip.BestSpeed) })
}

// Zstd returns data as a zstd frame.
func Zstd(data []byte) []byte {
	return pack(data, func(w io.Writer) (io.WriteCloser, error) {
		return zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(128<<10))
	})
}

// LZ4 returns data as an lz4 frame.
func LZ4(data []byte) []byte { return packLZ4(data, lz4.BlockSizeOption(lz4.Block64Kb)) }

// LegacyLZ4 returns data as a legacy lz4 frame.
func LegacyLZ4(data []byte) []byte { return packLZ4(data, lz4.LegacyOption(true)) }

func packLZ4(data []byte, option lz4.Option) []byte {
	return pack(data, func(w io.Writer) (io.WriteCloser, error) {
		packer := lz4.NewWriter(w)
		return packer, packer.Apply(option)
	})
}

// XZ returns data as an xz file.
func XZ(data []byte) []byte {
	return pack(data, func(w io.Writer) (io.WriteCloser, error) { return xz.WriterConfig{DictCap: 64 << 10}.NewWriter(w) })
}

// LZMA returns data as a .lzma file that ends with a mark, as Linux packs itself.
func LZMA(data []byte) []byte { return packLZMA(data, lzma.WriterConfig{}) }

// SizedLZMA returns data as a .lzma file that has its size in its header instead.
func SizedLZMA(data []byte) []byte {
	return packLZMA(data, lzma.WriterConfig{SizeInHeader: true, Size: int64(len(data))})
}

func packLZMA(data []byte, config lzma.WriterConfig) []byte {
	config.DictCap = 64 << 10
	return pack(data, func(w io.Writer) (io.WriteCloser, error) { return config.NewWriter(w) })
}

// LZOP returns data as an lzop file. Its blocks are stored, as the library has no encoder.
func LZOP(data []byte) []byte {
	const blockSize, version, withAdler = 256 << 10, "\x10\x40\x20\xa0\x09\x40", 1
	b := cursor.Builder{Order: parse.BigEndian, Data: []byte(version + "\x01\x05")}
	b.U32(withAdler)
	b.Zeros(13) // mode, time and name
	b.U32(adler32.Checksum(b.Data))
	for block := range slices.Chunk(data, blockSize) {
		b.U32(uint32(len(block)))
		b.U32(uint32(len(block)))
		b.U32(adler32.Checksum(block))
		b.Bytes(block)
	}
	b.U32(0)
	return append([]byte("\x89LZO\x00\r\n\x1a\n"), b.Data...)
}

// Bzip2Sample returns what bzip2 1.0.8 makes of BTF with one INT. Go has no encoder.
func Bzip2Sample() []byte {
	data, _ := base64.StdEncoding.DecodeString("QlpoOTFBWSZTWdVeAmcAABRxoX4AQEBAAAAhBAAAAIAIIAAxAAAGnqQyGmhMYUqX2MygKezgsi6NXnv4u5IpwoSGqvATOA==") // it is sound
	return data
}

// Base64 returns data as one line of base64.
func Base64(data []byte) []byte { return append(base64.StdEncoding.AppendEncode(nil, data), '\n') }

func pack(data []byte, open func(io.Writer) (io.WriteCloser, error)) []byte {
	var out bytes.Buffer
	w, err := open(&out)
	if err == nil {
		_, err = w.Write(data)
	}
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		panic(err) // nothing here depends on the input
	}
	return out.Bytes()
}
