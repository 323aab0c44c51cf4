package unpack

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse"
)

// A source is the packed data of a layer, as a decoder sees it. It knows exactly how
// much has been consumed, and pays for the decoder's work and memory.
type source struct {
	*bufio.Reader // over feed; the libraries read no further in it than they need

	ctx     context.Context
	packing Packing
	limits  parse.Limits
	packed  *stream.Stream
	fed     int64 // the offset of the first byte that is not yet in the buffer
	err     error // why feeding stopped before the end; a decoder may disguise it

	held, filled parse.Size // the decoder's memory, and how much of it is in use
}

const (
	bufferSize = 32 << 10
	// lookBack is how far a pipe is kept from passing what was fed. It is more than
	// any decoder looks beyond the end of its stream.
	lookBack = 64
)

var buffers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, bufferSize) }}

func (in *source) open() {
	in.Reader, _ = buffers.Get().(*bufio.Reader)
	in.Reset(readerFunc(in.feed))
}

func (in *source) close() {
	in.Reset(nil)
	buffers.Put(in.Reader)
	limit.Release(in.limits, in.held)
	in.Reader, in.held = nil, 0
}

func (in *source) feed(p []byte) (n int, err error) {
	if in.err == nil {
		in.err = in.ctx.Err()
	}
	if in.err != nil {
		return 0, in.err
	}
	// Reading past the buffer would let a pipe pass more than the decoder has asked for.
	if p = p[:min(len(p), bufferSize)]; in.packed.Seekable() {
		n, err = in.packed.ReadAt(p, in.fed)
	} else {
		n, err = in.peekAt(p)
	}
	in.fed += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		in.err = err
	}
	if err := in.spend(in.packing.cost.in.Times(int64(n))); err != nil {
		in.err = err
		return 0, err
	}
	return n, err
}

func (in *source) peekAt(p []byte) (int, error) {
	back := int(min(in.fed, lookBack))
	data, err := in.packed.Peek(in.fed-int64(back), back+len(p))
	n := copy(p, data[min(back, len(data)):])
	if n < len(p) && err == nil {
		err = io.EOF
	}
	return n, err
}

// offset returns how much has been consumed.
func (in *source) offset() int64 { return in.fed - int64(in.Buffered()) }

// need returns the next n bytes without consuming them. They are valid until the next read.
func (in *source) need(n int) ([]byte, error) {
	data, err := in.Peek(n)
	return data, midStream(err)
}

// take is need, but consumes the bytes.
func (in *source) take(n int) ([]byte, error) {
	data, err := in.need(n)
	_, _ = in.Discard(len(data)) // they are there
	return data, err
}

func (in *source) skip(n int64) error {
	for ; n > 0; n -= bufferSize {
		if _, err := in.Discard(int(min(n, bufferSize))); err != nil {
			return midStream(err)
		}
	}
	return nil
}

// skipZeros returns how many there were.
func (in *source) skipZeros() (zeros int64) {
	for {
		data, _ := in.Peek(max(in.Buffered(), 1)) // an error comes again with the next read
		n := 0
		for n < len(data) && data[n] == 0 {
			n++
		}
		if n == 0 {
			return zeros
		}
		_, _ = in.Discard(n)
		zeros += int64(n)
	}
}

// midStream is for a read that the format does not let the data end before.
func midStream(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (in *source) spend(cost limit.Steps) error { return in.own(limit.Spend(in.limits, cost)) }

// window is [source.hold] for the history that a stream's header asks for.
func (in *source) window(size uint64) error {
	if size > uint64(min(in.limits.Window, math.MaxInt32)) {
		return in.own(limit.Window(in.limits, in.packing.Name))
	}
	return in.hold(parse.Size(size))
}

// hold is called before the decoder allocates size bytes, in place of any that it has.
func (in *source) hold(size parse.Size) error {
	if size <= in.held {
		return nil
	}
	if !limit.Hold(in.limits, size-in.held) {
		return in.own(limit.NestedWindow(in.limits, in.packing.Name))
	}
	outgrown := in.held
	in.held, in.filled = size, 0
	return in.own(limit.Fill(in.limits, outgrown)) // it stays until it is collected
}

// yielded pays for n unpacked bytes.
func (in *source) yielded(n int) error {
	fresh := min(parse.Size(n), in.held-in.filled)
	in.filled += fresh
	if err := limit.Fill(in.limits, fresh); err != nil {
		return in.own(err)
	}
	return in.spend(in.packing.cost.out.Times(int64(n)))
}

// A relay hands a library exactly one frame, by following the lengths in it. So the
// library neither reads past the frame's end, nor decides what may come after it.
type relay struct {
	in *source
	// next is called when both made and left are used up, and sets them. With the
	// last piece it returns [io.EOF].
	next func() error
	made []byte // to be read first
	left int    // then so much of the source
	err  error
}

func (r *relay) Read(p []byte) (n int, err error) {
	for len(r.made) == 0 && r.left == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.next()
	}
	if len(r.made) > 0 {
		n = copy(p, r.made)
		r.made = r.made[n:]
		return n, nil
	}
	n, err = r.in.Read(p[:min(len(p), r.left)])
	if r.left -= n; n > 0 {
		return n, nil // an error comes again with the next read
	}
	r.left, r.err = 0, midStream(err)
	return 0, r.err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
