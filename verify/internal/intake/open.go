package intake

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse"
)

// File checks the file at in.Path.
func (in *Input) File() Result {
	info, err := os.Stat(in.Path)
	switch {
	case err != nil && in.Folder != "" && slices.Contains([]claim{nothing, anArchive}, claimOf(in.name())) && leadsNowhere(in.Path):
		return Result{Skipped: true}
	case err != nil:
		return in.Failed(err)
	case info.Mode().IsRegular():
		return in.openFile(noBlock)
	case in.Folder != "":
		// Opening a FIFO blocks, a device may never end, and a link to a folder may loop.
		return Result{Skipped: true, LinksToFolder: info.IsDir()}
	}
	return in.interruptibly(func() Result { return in.openFile(0) })
}

// leadsNowhere reports whether path is a link whose target is not there, or that loops.
func leadsNowhere(path string) bool {
	if info, err := os.Lstat(path); err != nil || info.Mode()&fs.ModeSymlink == 0 {
		return false
	}
	// This follows more links than the system does, and has an error of its own for a loop.
	_, err := filepath.EvalSymlinks(path)
	_, isFromSystem := errors.AsType[syscall.Errno](err)
	return err != nil && (!isFromSystem || errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR))
}

// Bytes checks data.
func (in *Input) Bytes(data []byte) Result {
	s, limits := stream.OfFile(data, in.Limits)
	return in.begin(s, limits)
}

// Reader checks what is left of r. It does not wait for a blocked read once the context ends.
func (in *Input) Reader(r io.Reader) Result {
	return in.interruptibly(func() Result { return in.read(r) })
}

// Failed returns the result for a file that could not be read.
func (in *Input) Failed(err error) Result { return in.conclude(nil, err) }

func (in *Input) openFile(flags int) Result {
	f, err := os.OpenFile(in.Path, os.O_RDONLY|flags, 0)
	if err != nil {
		return in.Failed(err)
	}
	defer f.Close()
	return in.read(f)
}

func (in *Input) read(r io.Reader) Result {
	s, limits := stream.OpenFile(r, in.Limits, func(n int) error {
		if in.size < 0 {
			in.stored.Add(int64(n))
		}
		if in.Progress != nil {
			in.Progress(n)
		}
		return in.Context.Err()
	})
	defer s.Close()
	return in.begin(s, limits)
}

func (in *Input) begin(s *stream.Stream, limits parse.Limits) Result {
	in.Limits, in.outset, in.size = limits, limit.Fork(limits), -1
	if size, ok := s.KnownSize(); ok {
		in.size = size
		in.stored.Store(size)
	}
	return in.conclude(in.peel(s))
}

// interruptibly runs work that may block on its input, and gives up on it when the
// context ends. The work may then still be running.
func (in *Input) interruptibly(work func() Result) Result {
	if in.Context.Done() == nil {
		return work()
	}
	done := make(chan Result, 1)
	go func() { done <- work() }()
	select {
	case result := <-done:
		return result
	case <-in.Context.Done():
		return Result{}
	}
}
