package stream

import (
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/bulk"
)

// available returns how many of the n bytes at offset lie within size.
func available(offset, n, size int64) int64 { return max(min(n, size-offset), 0) }

// memory is a source that is a byte slice.
type memory []byte

func (m memory) slice(offset, n int64) []byte {
	if n = available(offset, n, int64(len(m))); n == 0 {
		return nil
	}
	return m[offset : offset+n : offset+n]
}

func (m memory) readAt(p []byte, offset int64) (int, error) {
	return copy(p, m.slice(offset, int64(len(p)))), nil
}

func (m memory) peek(offset int64, n int) ([]byte, error) { return m.slice(offset, int64(n)), nil }

func (m memory) load(offset, n int64, pay func(int64) error) ([]byte, error) {
	data := m.slice(offset, n)
	if err := pay(int64(len(data))); err != nil {
		return nil, err
	}
	return data, nil
}

func (m memory) reach(end int64) (int64, error) { return min(end, int64(len(m))), nil }

// file is a source with random access and a known size. It is read, not mapped,
// because a mapped file that shrinks kills the process.
type file struct {
	r     io.ReaderAt
	watch func(n int) error
	size  int64

	peeked   []byte // the last peek, which the next read often repeats
	peekedAt int64
}

func (f *file) readAt(p []byte, offset int64) (int, error) {
	p = p[:available(offset, int64(len(p)), f.size)]
	if len(p) == 0 {
		return 0, nil
	}
	if err := f.watch(len(p)); err != nil {
		return 0, err
	}
	n, err := f.r.ReadAt(p, offset)
	switch {
	case n == len(p):
		return n, nil
	case err == nil || errors.Is(err, io.EOF):
		return n, ErrShrunk
	}
	return n, err
}

// cached returns the n bytes at offset, if the last peek holds them.
func (f *file) cached(offset, n int64) (_ []byte, ok bool) {
	if offset < f.peekedAt || n > int64(len(f.peeked))-(offset-f.peekedAt) {
		return nil, false
	}
	return memory(f.peeked).slice(offset-f.peekedAt, n), true
}

func (f *file) peek(offset int64, n int) ([]byte, error) {
	if data, ok := f.cached(offset, available(offset, int64(n), f.size)); ok {
		return data, nil
	}
	const readAhead = 1 << 10 // small headers often follow one another
	data, err := f.load(offset, int64(max(n, readAhead)), func(int64) error { return nil })
	if len(data) > 0 && err == nil {
		f.peeked, f.peekedAt = data, offset
	}
	return memory(data).slice(0, int64(n)), err
}

func (f *file) load(offset, n int64, pay func(int64) error) ([]byte, error) {
	n = available(offset, n, f.size)
	if err := pay(n); err != nil {
		return nil, err
	}
	if data, ok := f.cached(offset, n); ok {
		return data, nil
	}
	data := bulk.Make[byte](int(n))
	got, err := f.readAt(data, offset)
	return data[:got], err
}

// reach reads the last byte, so that a file whose tail nobody needs cannot shrink unseen.
func (f *file) reach(end int64) (int64, error) {
	end = min(end, f.size)
	if _, ok := f.cached(end-1, 1); ok || end == 0 {
		return end, nil
	}
	_, err := f.readAt(make([]byte, 1), end-1)
	return end, err
}
