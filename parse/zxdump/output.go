package zxdump

import (
	"io"
	"os"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
)

const (
	// pieceSize is how much memory is pulled at once.
	pieceSize = 128 << 10
	// smallestHole is the fewest zeros that are worth a seek.
	smallestHole = 512
)

// An output puts off zeros until it knows how many there are. It keeps its first error,
// and then does nothing more.
type output struct {
	w      io.Writer
	seeker io.Seeker // nil if a seek would not leave zeros
	owed   uint64    // zeros
	piece  []byte
	err    error
}

func newOutput(w io.Writer) *output { return &output{w: w, seeker: holeMaker(w)} }

// holeMaker returns w if it can seek, and there is nothing ahead that would show through a hole.
func holeMaker(w io.Writer) io.Seeker {
	seeker, ok := w.(io.Seeker)
	if !ok {
		return nil
	}
	if f, ok := w.(*os.File); ok {
		// A device may keep its old content, and a file in append mode ignores seeks.
		if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
			return nil
		}
		if _, err := f.WriteAt(nil, 0); err != nil {
			return nil
		}
	}
	here, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	if end, err := seeker.Seek(0, io.SeekEnd); err == nil && end == here {
		return seeker
	}
	_, _ = seeker.Seek(here, io.SeekStart) // it has just worked
	return nil
}

func (o *output) zeros(n uint64) { o.owed += n }

func (o *output) write(data []byte) {
	if len(data) == 0 {
		return
	}
	if o.seeker != nil && o.owed >= smallestHole && o.err == nil {
		_, o.err = o.seeker.Seek(int64(o.owed), io.SeekCurrent)
		o.owed = 0
	}
	for zeros := make([]byte, min(o.owed, pieceSize)); o.owed > 0 && o.err == nil; {
		n := min(o.owed, pieceSize)
		_, o.err = o.w.Write(zeros[:n])
		o.owed -= n
	}
	if o.err == nil {
		_, o.err = o.w.Write(data)
	}
}

// pull writes size bytes, which it gets piece by piece.
func (o *output) pull(size uint64, read func(done uint64, piece []byte) error) {
	if want := min(size, pieceSize); uint64(len(o.piece)) < want {
		o.piece = make([]byte, want)
	}
	for done := uint64(0); done < size && o.err == nil; done += pieceSize {
		piece := o.piece[:min(size-done, pieceSize)]
		clear(piece) // a callback that fills only a part must not leak another process's memory
		if o.err = read(done, piece); o.seeker != nil && cursor.AllZero(piece) {
			o.zeros(uint64(len(piece)))
		} else {
			o.write(piece)
		}
	}
}

// finish writes the last byte of a final hole, since a seek alone makes no file longer.
func (o *output) finish() error {
	if o.owed > 0 {
		o.owed--
		o.write([]byte{0})
	}
	return o.err
}
