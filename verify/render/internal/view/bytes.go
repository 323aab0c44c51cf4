package view

import (
	"cmp"
	"io"
	"iter"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Chunk is a run of bytes.
type Chunk struct {
	Space  Space  `json:"space"`
	Offset int64  `json:"offset"`
	Bytes  []byte `json:"bytes"`
}

func (c Chunk) end() int64 { return c.Offset + int64(len(c.Bytes)) }

func compareChunks(a, b Chunk) int {
	return cmp.Or(slices.Compare(a.Space, b.Space), cmp.Compare(a.Offset, b.Offset))
}

// merged sorts chunks, and joins those that touch.
func merged(chunks []Chunk) (joined []Chunk) {
	slices.SortFunc(chunks, compareChunks)
	for _, c := range chunks {
		switch last := len(joined) - 1; {
		case len(c.Bytes) == 0:
		case last < 0 || !slices.Equal(joined[last].Space, c.Space) || joined[last].end() < c.Offset:
			c.Bytes = slices.Clip(c.Bytes)
			joined = append(joined, c)
		case joined[last].end() < c.end():
			joined[last].Bytes = append(joined[last].Bytes, c.Bytes[joined[last].end()-c.Offset:]...)
		}
	}
	return joined
}

// A source calls use with a new reader of some bytes, which is an [io.ReaderAt] too.
type source func(use func(io.Reader) error) error

// A reader reads the spaces of one file. It keeps the last one open, along with what that
// gave last, so that scrolling does not unpack it anew at each step.
type reader struct {
	of     *node // the packing that is open
	open   io.Reader
	stop   func()
	recent Chunk // ends where open goes on
}

// lookBack is how much is kept of the unpacked bytes before those that were asked for.
const lookBack = 1 << 20

// read returns the unpacked bytes in a span, fewer only at the end or where the packing is damaged.
func (r *reader) read(packing *node, from source, span rule.Span) ([]byte, error) {
	if r.of != packing || span.Offset < r.recent.Offset {
		if err := r.start(packing, from); err != nil {
			return nil, err
		}
	}
	err := r.advance(span)
	have := r.recent.Bytes
	data := append([]byte{}, have[min(span.Offset-r.recent.Offset, int64(len(have))):min(span.End()-r.recent.Offset, int64(len(have)))]...)
	if len(data) > 0 {
		err = nil // a finding tells of the damage
	}
	return data, err
}

// start opens a source, and stays inside its call until the reader is closed.
func (r *reader) start(packing *node, from source) (err error) {
	r.close()
	next, stop := iter.Pull(func(yield func(io.Reader) bool) {
		err = from(func(open io.Reader) error {
			yield(open)
			return nil
		})
	})
	open, ok := next()
	if !ok {
		return err
	}
	*r = reader{of: packing, open: open, stop: stop}
	return nil
}

// advance unpacks until the recent bytes hold the span.
func (r *reader) advance(span rule.Span) error {
	recent := &r.recent
	if start := span.Offset - lookBack; start > recent.end() {
		skipped, err := io.CopyN(io.Discard, r.open, start-recent.end())
		if recent.Offset, recent.Bytes = recent.end()+skipped, nil; err != nil {
			return unlessEOF(err)
		}
	} else if start > recent.Offset {
		recent.Offset, recent.Bytes = start, recent.Bytes[start-recent.Offset:]
	}
	more, err := io.ReadAll(io.LimitReader(r.open, span.End()-recent.end()))
	recent.Bytes = append(recent.Bytes, more...)
	return err
}

func unlessEOF(err error) error {
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return nil
	}
	return err
}

func (r *reader) close() {
	if r.stop != nil {
		r.stop()
	}
	*r = reader{}
}
