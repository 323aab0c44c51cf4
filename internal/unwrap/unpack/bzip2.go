package unpack

import (
	"cmp"
	"compress/bzip2"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Bzip2 returns the packing of that name. The library goes from stream to stream by itself.
func Bzip2() Packing {
	return Packing{Name: "bzip2", cost: cost{in: 2000, out: 16, ahead: 3}, decoder: func(in *source) decoder {
		return opener(func() (io.Reader, error) { return openBzip2(in) })
	}}
}

func isBzip2(head []byte) bool {
	return has(head, 0, "BZh") && (has(head, 4, "1AY&SY") || has(head, 4, "\x17\x72\x45\x38\x50\x90")) // a block, or the end
}

// The library tells these from damage only by their words.
const (
	errNoMoreBzip2 = bzip2.StructuralError("bad magic value in continuation file")
	errRandomised  = bzip2.StructuralError("deprecated randomized files")
)

func openBzip2(in *source) (io.Reader, error) {
	const tableSize, perTable = 4 * 900_000, 1_000_000
	const perIdleRead limit.Steps = 32
	if err := cmp.Or(in.hold(tableSize), in.spend(perTable)); err != nil {
		return nil, err
	}
	lagging := &lagReader{source: in}
	return translated(bzip2.NewReader(lagging), func(err error) error {
		_ = in.spend(perIdleRead.Times(lagging.idle)) // the next work is refused
		switch {
		case errors.Is(err, errNoMoreBzip2):
			return io.EOF
		case lagging.pastEnd:
			return io.ErrUnexpectedEOF
		case errors.Is(err, errRandomised):
			return in.unknown(rule.Span{}, "has a randomised block, as bzip2 wrote them before 0.9.5")
		}
		return err
	}), nil
}

// A lagReader finds where bzip2 ends. The library notices that only by reading two more
// bytes that are not "BZ". So the last two that it has read are never consumed, and past
// the end of the source it gets two zeros.
type lagReader struct {
	*source
	ahead   int // read, but not consumed
	pastEnd bool

	// After a failed read the library decodes zeros to the end of the block, and asks again
	// for each of up to 18 million bits. No byte of the file has paid for those.
	failed error
	idle   int64
}

func (r *lagReader) ReadByte() (b byte, _ error) {
	if r.failed == nil {
		b, r.failed = r.fetch()
	} else {
		r.idle++
	}
	return b, r.failed
}

func (r *lagReader) fetch() (byte, error) {
	const lag = 2
	if r.ahead == lag {
		if _, err := r.source.ReadByte(); err != nil {
			return 0, midStream(err)
		}
		r.ahead--
	}
	r.ahead++
	data, err := r.Peek(r.ahead)
	switch {
	case err == nil:
		return data[r.ahead-1], nil
	case errors.Is(err, io.EOF):
		r.pastEnd = true
		return 0, nil
	}
	return 0, err
}
