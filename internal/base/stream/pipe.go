package stream

import (
	"bytes"
	"io"
	"os"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse"
)

const (
	bufferSize = 2 * MaxPeek
	// maxEmptyReads is how often in a row a reader may return nothing, as in bufio.
	maxEmptyReads = 100
)

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// pipe is a source that only goes forward.
type pipe struct {
	r     io.Reader
	watch func(n int) error
	owner *Stream
	err   error // what r said last; nothing is read after it

	buffer   *[bufferSize]byte
	ahead    []byte // in buffer: read from r, not yet passed
	position int64  // of the first byte ahead

	kept    spool
	keepers int
}

func newPipe(r io.Reader, watch func(int) error, owner *Stream) *pipe {
	buffer, _ := buffers.Get().(*[bufferSize]byte)
	return &pipe{r: r, watch: watch, owner: owner, buffer: buffer}
}

func (p *pipe) close() {
	if p.buffer != nil {
		buffers.Put(p.buffer)
	}
	p.kept.close()
	p.buffer, p.ahead, p.err = nil, nil, os.ErrClosed
}

// fill reads until n bytes are ahead. It falls short without an error only at the end.
func (p *pipe) fill(n int) error {
	if len(p.ahead) < n && p.err == nil {
		have := copy(p.buffer[:], p.ahead)
		for empty := 0; have < n && p.err == nil; {
			var got int
			got, p.err = p.r.Read(p.buffer[have:])
			have += got
			if err := p.watch(got); err != nil {
				p.err = err
			}
			if empty++; got > 0 {
				empty = 0
			} else if empty == maxEmptyReads && p.err == nil {
				p.err = io.ErrNoProgress
			}
		}
		p.ahead = p.buffer[:have]
	}
	if len(p.ahead) >= n || p.err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return nil
	}
	return p.err
}

// pass moves over up to n bytes and returns them: none only at the end.
func (p *pipe) pass(n int64) ([]byte, error) {
	if err := p.fill(1); err != nil {
		return nil, err
	}
	data := p.ahead[:min(n, int64(len(p.ahead)))]
	if p.keepers > 0 {
		if err := p.kept.write(data); err != nil {
			return nil, err
		}
	}
	p.ahead = p.ahead[len(data):]
	p.position += int64(len(data))
	return data, nil
}

func (p *pipe) reach(end int64) (int64, error) {
	for p.position < end {
		if data, err := p.pass(end - p.position); len(data) == 0 {
			return p.position, err
		}
	}
	return end, nil
}

func (p *pipe) readAt(out []byte, offset int64) (n int, err error) {
	if len(out) == 0 {
		return 0, nil
	}
	if offset < p.position {
		n = int(min(int64(len(out)), p.position-offset))
		if err := p.kept.readAt(out[:n], offset); err != nil {
			return 0, err
		}
	} else if at, err := p.reach(offset); at < offset {
		return 0, err
	}
	for n < len(out) {
		data, err := p.pass(int64(len(out) - n))
		if len(data) == 0 {
			return n, err
		}
		n += copy(out[n:], data)
	}
	return n, nil
}

func (p *pipe) peek(offset int64, n int) ([]byte, error) {
	if n == 0 {
		return nil, nil
	}
	if offset < p.position {
		behind := make([]byte, min(int64(n), p.position-offset))
		if err := p.kept.readAt(behind, offset); err != nil {
			return nil, err
		}
		ahead, err := p.peek(p.position, n-len(behind))
		return append(behind, ahead...), err
	}
	if at, err := p.reach(offset); at < offset {
		return nil, err
	}
	err := p.fill(n)
	return p.ahead[:min(n, len(p.ahead))], err
}

// load reads in growing pieces, because n is only a claim.
func (p *pipe) load(offset, n int64, pay func(int64) error) ([]byte, error) {
	const smallestPiece, largestPiece = 4 << 10, 4 << 20
	var pieces [][]byte
	for size := int64(0); ; {
		piece := make([]byte, min(n-size, max(size, smallestPiece), largestPiece))
		got, err := p.readAt(piece, offset+size)
		pieces, size = append(pieces, piece[:got]), size+int64(got)
		switch refusal := pay(int64(got)); {
		case refusal != nil:
			return nil, refusal
		case got == len(piece) && size < n && err == nil:
			continue
		case len(pieces) == 1:
			return pieces[0], err
		}
		return bytes.Join(pieces, nil), err
	}
}

func (p *pipe) keep(inMemory int64, limits parse.Limits) (release func()) {
	if p.keepers == 0 {
		p.kept.close()
		p.kept = spool{start: p.position, inMemory: inMemory, limits: limits}
	}
	p.keepers++
	return sync.OnceFunc(func() { p.keepers-- })
}
