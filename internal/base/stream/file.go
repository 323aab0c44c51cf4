package stream

import (
	"bytes"
	"io"
	"math"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
)

// OfFile is [Of] for a whole file as it is stored. It also returns the limits with that
// file's budget.
func OfFile(data []byte, limits parse.Limits) (*Stream, parse.Limits) {
	return Of(data), limit.ForFile(limits, func(int64) int64 { return int64(len(data)) })
}

// OpenFile is [Open] for a whole file as it is stored. It also returns the limits with
// that file's budget. The function hears the size of each read from r, and can stop the
// stream with an error.
func OpenFile(r io.Reader, limits parse.Limits, watch func(n int) error) (*Stream, parse.Limits) {
	if f, start, ok := openFile(r); ok {
		f.watch = watch
		return &Stream{source: f, start: start, end: math.MaxInt64}, limit.ForFile(limits, func(int64) int64 { return f.size - start })
	}
	scouted := &scout{r: r}
	return openPipe(scouted, watch), limit.ForFile(limits, scouted.reach)
}

// A scout reads ahead in a pipe when the budget needs to know that there is more of it.
// So a pipe gets the budget that it would have as a file.
type scout struct {
	mutex sync.Mutex
	r     io.Reader
	size  int64 // read from r
	ahead bytes.Buffer
	err   error // what ended the reading ahead
}

// maxAhead is worth a quarter of an hour of work.
const maxAhead = 32 << 20

func (s *scout) Read(p []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case s.ahead.Len() > 0:
		return s.ahead.Read(p)
	case s.err != nil:
		return 0, s.err
	}
	n, err := s.r.Read(p)
	s.size, s.err = s.size+int64(n), err
	return n, err
}

// reach returns how much of the pipe has been seen, after trying to make that want.
func (s *scout) reach(want int64) int64 {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if missing := min(want-s.size, int64(maxAhead-s.ahead.Len())); missing > 0 && s.err == nil {
		var n int64
		n, s.err = io.CopyN(&s.ahead, s.r, missing)
		s.size += n
	}
	return s.size
}
