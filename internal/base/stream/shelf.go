package stream

import (
	"io"
	"math"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse"
)

// A Shelf keeps copies of streams for later: the first bytes in memory, the rest in a
// temporary file. It is safe for concurrent use.
type Shelf struct {
	putting sync.Mutex // a copy lies in one piece
	access  sync.RWMutex
	kept    spool
}

// NewShelf returns an empty shelf. Close it.
func NewShelf(inMemory parse.Size, limits parse.Limits) *Shelf {
	return &Shelf{kept: spool{inMemory: int64(inMemory), limits: limits}}
}

// Put copies all of s, and returns the copy, which is seekable.
func (sh *Shelf) Put(s *Stream) (*Stream, error) {
	sh.putting.Lock()
	defer sh.putting.Unlock()
	start := sh.kept.size
	for {
		data, err := s.Peek(sh.kept.size-start, MaxPeek)
		if len(data) == 0 || err != nil {
			return Open(io.NewSectionReader(sh, start, sh.kept.size-start)), err
		}
		sh.access.Lock()
		err = sh.kept.write(data)
		sh.access.Unlock()
		if err != nil {
			return nil, err
		}
	}
}

// ReadAt implements [io.ReaderAt], for bytes that were put.
func (sh *Shelf) ReadAt(p []byte, offset int64) (int, error) {
	sh.access.RLock()
	defer sh.access.RUnlock()
	if err := sh.kept.readAt(p, offset); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Close frees the copies.
func (sh *Shelf) Close() { sh.kept.close() }

// Fork returns a stream over the same bytes, from their start, for another goroutine to
// use. The stream must be seekable.
func (s *Stream) Fork() *Stream {
	fork := s.Section(0, math.MaxInt64)
	if f, ok := s.source.(*file); ok {
		fork.source = &file{r: f.r, watch: f.watch, size: f.size}
	}
	return fork
}

// KnownSize returns the length of a seekable stream, and reads nothing.
func (s *Stream) KnownSize() (size int64, ok bool) {
	switch source := s.source.(type) {
	case *file:
		size = source.size
	case memory:
		size = int64(len(source))
	default:
		return 0, false
	}
	return max(min(size, s.end)-s.start, 0), true
}
