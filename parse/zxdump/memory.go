package zxdump

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// The ways in which reading memory fails, with the status that Fuchsia's reader gives.
var (
	// ErrNotMapped means that the process had nothing at the address: ZX_ERR_NO_MEMORY.
	ErrNotMapped = errors.New("not mapped")
	// ErrLeftOut means that the writer chose not to dump it: ZX_ERR_NOT_FOUND.
	ErrLeftOut = errors.New("left out of the dump")
	// ErrUnavailable means that it was dumped, but the file is cut before it or a pipe
	// has passed it: ZX_ERR_OUT_OF_RANGE.
	ErrUnavailable = errors.New("cut off, or already streamed past")
	// ErrNoMemory means that the process came without its memory: ZX_ERR_NOT_SUPPORTED.
	ErrNoMemory = errors.New("inserted without memory")
)

// Memory returns the address space, whose offsets are addresses; those from 1<<63 on
// are negative. A read goes on across adjacent segments. One that falls short returns
// the bytes before the first that cannot be had, and an error that says why.
func (p *Process) Memory() io.ReaderAt { return memory{p} }

type memory struct{ *Process }

func (m memory) ReadAt(out []byte, offset int64) (n int, err error) {
	if m.dump == nil {
		return 0, ErrNoMemory
	}
	for n < len(out) {
		addr := uint64(offset) + uint64(n)
		if addr < uint64(offset) {
			return n, fmt.Errorf("memory past the top of the address space: %w", ErrNotMapped)
		}
		got, err := m.readSegment(out[n:], addr)
		if n += got; err != nil {
			return n, fmt.Errorf("memory at %#x: %w", addr+uint64(got), err)
		}
	}
	return n, nil
}

// readSegment reads as far as the segment that has the address is dumped.
func (m memory) readSegment(out []byte, addr uint64) (int, error) {
	after := sort.Search(len(m.Segments), func(i int) bool { return m.Segments[i].Addr > addr })
	if after == 0 || addr-m.Segments[after-1].Addr >= m.Segments[after-1].Size {
		return 0, ErrNotMapped
	}
	s := &m.Segments[after-1]
	into := addr - s.Addr
	if into >= s.Dumped {
		return 0, ErrLeftOut
	}
	n, err := m.dump.readAt(out[:min(uint64(len(out)), s.Dumped-into)], int64(min(cursor.End(s.Offset, into), math.MaxInt64)))
	if errors.Is(err, io.EOF) || unpack.IsCut(err) || errors.Is(err, stream.ErrPassed) {
		err = ErrUnavailable
	}
	return n, err
}

// A step is the last part of the way from an input to a dump in it: into a member, or
// through a packing. The input itself is nil.
type step struct {
	parent  *step
	packing *unpack.Packing // nil for a member
	name    string
	data    rule.Span
	// inArchive is set if this step or one before it is into a member.
	inArchive bool
}

func (s *step) member(m *ar.Member) *step {
	return &step{parent: s, name: string(m.Name), data: m.Data(), inArchive: true}
}

func (s *step) unpacked(packing unpack.Packing) *step {
	return &step{parent: s, packing: &packing, inArchive: s != nil && s.inArchive}
}

// A dump is the core that a process came from.
type dump struct {
	input *input
	at    *step
	live  *stream.Stream // what the insertion read it from, for as long as that is of use
}

// pass is called when the insertion moves on.
func (d *dump) pass() {
	d.input.mutex.Lock()
	defer d.input.mutex.Unlock()
	d.live = nil
}

func (d *dump) readAt(out []byte, offset int64) (n int, err error) {
	in := d.input
	in.mutex.Lock()
	defer in.mutex.Unlock()
	if in.root == nil {
		return 0, ErrNoMemory
	}
	err = stream.ErrPassed
	if d.live != nil {
		n, err = d.live.ReadAt(out, offset)
	}
	// Unpacked data goes only forward, but in a file it can be unpacked again.
	for try := 0; try < 2 && errors.Is(err, stream.ErrPassed) && in.root.Seekable(); try++ {
		if try > 0 {
			in.retreat(0)
		}
		n, err = in.reach(d.at).ReadAt(out, offset)
	}
	return n, err
}

// An input is the reader of one insertion, with the packings that are open on it.
type input struct {
	mutex  sync.Mutex
	root   *stream.Stream // nil once it is closed
	limits parse.Limits
	layers []*unpack.Layer // around a lone core
	way    []taken         // to the dump that was read last
}

// A taken step has its stream, and its layer if it is through a packing.
type taken struct {
	*step
	stream *stream.Stream
	layer  *unpack.Layer
}

// reach opens the dump at the end of a way. It keeps what that shares with the last
// way, so that reading a compressed archive in order unpacks it only once.
func (in *input) reach(at *step) *stream.Stream {
	var way []*step
	for ; at != nil; at = at.parent {
		way = append(way, at)
	}
	slices.Reverse(way)
	s := in.root
	for i, step := range way {
		if i == len(in.way) || in.way[i].step != step {
			in.retreat(i)
			in.way = append(in.way, in.take(step, s))
		}
		s = in.way[i].stream
	}
	return s
}

func (in *input) take(step *step, from *stream.Stream) taken {
	if step.packing == nil {
		return taken{step: step, stream: from.Section(step.data.Offset, step.data.Length)}
	}
	layer := step.packing.Open(context.Background(), from.Section(0, math.MaxInt64), in.limits)
	layer.Streamed()
	return taken{step: step, stream: layer.Stream, layer: layer}
}

// retreat keeps only the first n steps of the way.
func (in *input) retreat(n int) {
	for _, t := range in.way[n:] {
		if t.layer != nil {
			t.layer.Close()
		}
	}
	in.way = in.way[:n]
}

func (in *input) close() {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.retreat(0)
	for _, layer := range in.layers {
		layer.Close()
	}
	in.root.Close()
	in.root, in.layers = nil, nil
}
