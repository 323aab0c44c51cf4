// Package stream lets a parser treat files, byte slices and pipes alike. A parser
// that asks for ascending offsets works on all of them, and never holds more than
// it asks for. This is also the one place that turns a length from the input into
// an allocation, which it does only for bytes that are really there.
package stream

import (
	"errors"
	"io"
	"math"
	"os"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// MaxPeek is the most that [Stream.Peek] can look ahead.
const MaxPeek = 64 << 10

var (
	// ErrPassed means that the bytes asked for have streamed by and were not kept.
	ErrPassed = errors.New("the stream has already passed that offset")
	// ErrShrunk means that a file ended before the size that it had when opened.
	ErrShrunk = errors.New("the file shrank while it was read")
)

// A source is the file, byte slice or pipe behind a stream and its sections.
type source interface {
	// readAt fills p from offset. It falls short without an error only at the end.
	readAt(p []byte, offset int64) (int, error)
	// peek is readAt without passing the bytes, into a buffer of the source's own.
	peek(offset int64, n int) ([]byte, error)
	// load is readAt into a slice that is as long as what is there. It asks pay
	// for those bytes, in one piece or in several, and stops at its error.
	load(offset, n int64, pay func(size int64) error) ([]byte, error)
	// reach returns end, or the size if that is less.
	reach(end int64) (int64, error)
}

// A Stream is an input, or a section of one. It is safe for concurrent calls of
// ReadAt only if it is [Stream.Seekable].
type Stream struct {
	source     source
	start, end int64 // of the section in the source; end may lie past the source's
	next       int64 // where Read goes on
}

// Of returns a stream over data, which it never copies or changes.
func Of(data []byte) *Stream { return &Stream{source: memory(data), end: math.MaxInt64} }

// Open returns a stream over what is left of r, with random access if r offers it.
// If r is a stream itself, the result is a section of it. Close the result; that
// never closes r.
func Open(r io.Reader) *Stream {
	if s, ok := r.(*Stream); ok {
		return s.Section(s.next, math.MaxInt64)
	}
	if f, start, ok := openFile(r); ok {
		f.watch = unwatched
		return &Stream{source: f, start: start, end: math.MaxInt64}
	}
	return openPipe(r, unwatched)
}

func unwatched(int) error { return nil }

func openPipe(r io.Reader, watch func(n int) error) *Stream {
	s := &Stream{end: math.MaxInt64}
	s.source = newPipe(r, watch, s)
	return s
}

// Close frees the buffer and the temporary file of a pipe. On a section it does nothing.
func (s *Stream) Close() {
	if p, ok := s.source.(*pipe); ok && p.owner == s {
		p.close()
	}
}

// Seekable reports whether the stream can go back without keeping anything.
func (s *Stream) Seekable() bool {
	_, piped := s.source.(*pipe)
	return !piped
}

// Section returns the length bytes at offset as a stream. It is shorter if s ends first.
func (s *Stream) Section(offset, length int64) *Stream {
	start, n := s.clip(offset, length)
	return &Stream{source: s.source, start: start, end: start + n}
}

// clip translates a range to the source and cuts it to the section. A negative
// number is taken for the huge one that it was before it became an int64.
func (s *Stream) clip(offset, length int64) (start, n int64) {
	start = s.start + int64(min(uint64(offset), uint64(s.end-s.start)))
	return start, int64(min(uint64(length), uint64(s.end-start)))
}

// ReadAt implements [io.ReaderAt]. A pipe passes all bytes up to the end of p.
func (s *Stream) ReadAt(p []byte, offset int64) (int, error) {
	start, length := s.clip(offset, int64(len(p)))
	n, err := s.source.readAt(p[:length], start)
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

// Read implements [io.Reader], from the start of the stream on.
func (s *Stream) Read(p []byte) (int, error) {
	n, err := s.ReadAt(p, s.next)
	s.next += int64(n)
	if n > 0 && errors.Is(err, io.EOF) {
		err = nil
	}
	return n, err
}

// Peek returns up to n bytes at offset, fewer only at the end. A pipe does not pass
// them. They are valid until the next call on the stream or one of its sections.
func (s *Stream) Peek(offset int64, n int) ([]byte, error) {
	start, length := s.clip(offset, int64(min(n, MaxPeek)))
	return s.source.peek(start, int(length))
}

// Load returns up to length bytes at offset, fewer only at the end, and charges
// what it returns to the budget. The caller may keep them but must not change them.
// A refusal names the span of whatever claimed the length.
func (s *Stream) Load(offset, length int64, budget *limit.Budget, claim rule.Span) ([]byte, error) {
	start, n := s.clip(offset, length)
	trial := *budget // a pipe has paid for some pieces by the time that it is refused
	data, err := s.source.load(start, n, func(size int64) error { return trial.Take(uint64(size), claim) })
	if data != nil {
		*budget = trial
	}
	return data, err
}

// LoadAll returns all of the stream, if the limits allow to hold it.
func (s *Stream) LoadAll(limits parse.Limits) ([]byte, error) {
	budget := limit.NewBudget(limits)
	return s.Load(0, math.MaxInt64, &budget, rule.Span{})
}

// Size returns the length of the stream. A pipe passes all of it.
func (s *Stream) Size() (int64, error) {
	end, err := s.source.reach(s.end)
	return max(end-s.start, 0), err
}

// Keep makes a pipe keep the bytes that it passes from now on, so that the caller
// can go back to them: the first inMemory of them in memory, the rest in a
// temporary file. After release, what was kept stays readable until the next Keep.
func (s *Stream) Keep(inMemory parse.Size, limits parse.Limits) (release func()) {
	if p, ok := s.source.(*pipe); ok {
		return p.keep(int64(inMemory), limits)
	}
	return func() {}
}

// openFile returns r as a source with random access, and its current position.
func openFile(r io.Reader) (_ *file, start int64, ok bool) {
	seeker, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil, 0, false
	}
	start, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, 0, false
	}
	switch sized := r.(type) {
	case *os.File:
		// Devices have no size, and files under /proc claim to be empty.
		info, err := sized.Stat()
		if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
			return nil, 0, false
		}
		return &file{r: seeker, size: info.Size()}, start, true
	case interface{ Size() int64 }:
		return &file{r: seeker, size: sized.Size()}, start, true
	}
	return nil, 0, false
}
