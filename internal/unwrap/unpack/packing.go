package unpack

import (
	"bytes"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
)

// A Packing is a compression format or a text encoding.
type Packing struct {
	// Name is what a finding's list of layers calls it.
	Name string

	decoder func(in *source) decoder
	cost    cost
	// starts recognises the first bytes of a stream. It is nil if none may follow another.
	starts func(head []byte) bool
	// padding, if set, reports whether so many zeros may follow a stream, which is the last or not.
	padding func(zeros int64, last bool) bool
	// toolReads names the other packings that the tool goes on with in the same file.
	toolReads []string
	// resolve, if set, reads as far as it takes to tell which packing this really is.
	resolve func(in *source) (Packing, error)
}

// A cost is what a decoder takes for each byte. What is dear to unpack needs much input,
// so in is that of the dearest stream, and out that of a run of zeros. At the best ratio
// of gzip, zstd, xz and lz4, the two stay within the default budget of a byte.
type cost struct {
	in, out limit.Steps
	// ahead is for a decoder that fills its memory before it yields anything. It is paid for
	// each byte of that memory, if the stream is left before its end.
	ahead limit.Steps
}

// A decoder unpacks the streams of one layer.
type decoder interface {
	// open starts on the stream that comes next in the source. When the content
	// ends, the source is just past that stream.
	open() (content io.Reader, err error)
	release()
}

// An opener is a decoder that keeps nothing from one stream to the next.
type opener func() (io.Reader, error)

func (o opener) open() (io.Reader, error) { return o() }
func (opener) release()                   {}

// Custom returns a packing of the caller's making, whose decoder reads all of its
// input, keeps next to nothing, and is about as fast as base64's.
func Custom(name string, decode func(io.Reader) io.Reader) Packing {
	return Packing{Name: name, cost: cost{in: 10, out: 1}, decoder: func(in *source) decoder {
		return opener(func() (io.Reader, error) { return decode(in.Reader), nil })
	}}
}

// HeadSize is how many bytes [Sniff] needs.
const HeadSize = lzmaHeaderSize + 1

// Sniff recognises compressed data by its first bytes.
func Sniff(head []byte) (_ Packing, ok bool) {
	switch {
	case isGzip(head):
		return Gzip(), true
	case isLZ4(pastSkippables(head)):
		return lz4Packing(), true
	case isZstd(head):
		return Zstd(), true
	case isXZ(head):
		return XZ(), true
	case isBzip2(head):
		return Bzip2(), true
	case isLZOP(head):
		return lzopPacking(), true
	case isLZMA(head):
		return LZMA(), true
	}
	return Packing{}, false
}

func has(head []byte, offset int, magic string) bool {
	return bytes.HasPrefix(head[min(offset, len(head)):], []byte(magic))
}

// onlyLast is the padding of a tool that passes over what a tape has added to a file.
func onlyLast(_ int64, last bool) bool { return last }

// translated returns r with its errors put in this package's terms.
func translated(r io.Reader, translate func(error) error) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := r.Read(p)
		if err != nil {
			err = translate(err)
		}
		return n, err
	})
}
