package stream

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/dumpcheck/dumpcheck/internal/base/bulk"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
)

// A spool holds the bytes that a pipe has passed: the first in memory, the rest
// in a sparse temporary file.
type spool struct {
	start, size int64 // start is an offset in the pipe
	inMemory    int64
	limits      parse.Limits

	pages []*[bufferSize]byte
	slab  []byte   // what is left of the last
	file  *os.File // has the offsets of the spool, and so a hole where the pages are
}

// paged returns how many bytes the pages may hold.
func (s *spool) paged() int64 { return s.inMemory / bufferSize * bufferSize }

// pooledPages are enough for a module. The rest of a kernel goes into slabs.
const pooledPages, slabSize = 64, 62 * bufferSize

func (s *spool) newPage() (page *[bufferSize]byte) {
	if len(s.pages) < pooledPages {
		page, _ = buffers.Get().(*[bufferSize]byte)
		return page
	}
	if len(s.slab) == 0 {
		s.slab = bulk.Make[byte](slabSize)
	}
	page, s.slab = (*[bufferSize]byte)(s.slab), s.slab[bufferSize:]
	return page
}

const perSpilledByte limit.Steps = 8

func (s *spool) write(data []byte) error {
	for len(data) > 0 && s.size < s.paged() {
		if s.size%bufferSize == 0 {
			if !limit.Hold(s.limits, bufferSize) {
				s.inMemory = s.size // the layers around it have taken the memory
				break
			}
			s.pages = append(s.pages, s.newPage())
			if err := limit.Fill(s.limits, bufferSize); err != nil {
				return err
			}
		}
		n := copy(s.pages[s.size/bufferSize][s.size%bufferSize:], data)
		data, s.size = data[n:], s.size+int64(n)
	}
	if len(data) == 0 {
		return nil
	}
	if err := limit.Spill(s.limits, uint64(s.size-s.paged())+uint64(len(data))); err != nil {
		return err
	}
	if !cursor.AllZero(data) {
		if err := limit.Spend(s.limits, perSpilledByte.Times(int64(len(data)))); err != nil {
			return err
		}
		if err := s.spill(data); err != nil {
			return fmt.Errorf("keeping the stream in a temporary file: %w", err)
		}
	}
	s.size += int64(len(data))
	return nil
}

func (s *spool) spill(data []byte) (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "dumpcheck-spill-"); err != nil {
			return err
		}
		// Where an open file can lose its name, a killed process leaves nothing behind.
		_ = os.Remove(s.file.Name())
	}
	_, err = s.file.WriteAt(data, s.size)
	return err
}

// readAt fills out from the given offset in the pipe.
func (s *spool) readAt(out []byte, offset int64) error {
	at := offset - s.start
	if at < 0 || int64(len(out)) > s.size-at {
		return ErrPassed
	}
	for len(out) > 0 && at < s.paged() {
		n := copy(out, s.pages[at/bufferSize][at%bufferSize:])
		out, at = out[n:], at+int64(n)
	}
	clear(out) // zeros were not written
	if s.file != nil && len(out) > 0 {
		if _, err := s.file.ReadAt(out, at); err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("reading the stream back from a temporary file: %w", err)
		}
	}
	return nil
}

func (s *spool) close() {
	limit.Release(s.limits, parse.Size(len(s.pages))*bufferSize)
	for _, page := range s.pages[:min(len(s.pages), pooledPages)] {
		buffers.Put(page)
	}
	if s.file != nil {
		_ = s.file.Close() // nothing in it is needed any more
		_ = os.Remove(s.file.Name())
	}
	*s = spool{}
}
