package intake

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Result is what became of a file.
type Result struct {
	// Format is empty if none was recognised.
	Format   string
	Findings []rule.Finding
	// Skipped is set for what was found in a folder, and is no dump.
	Skipped bool
}

// File checks the file at in.Path.
func (in *Input) File() Result {
	info, err := os.Stat(in.Path)
	switch {
	case err != nil && in.Folder != "" && !errors.Is(err, fs.ErrPermission) && !namesDump(in.Path):
		return Result{Skipped: true}
	case err != nil:
		return in.Failed(err)
	case info.Mode().IsRegular():
		return in.open(noBlock)
	case in.Folder != "":
		// Opening a FIFO blocks, a device may never end, and a link to a folder may loop.
		return Result{Skipped: true}
	}
	return in.interruptibly(func() Result { return in.open(0) })
}

// Bytes checks data.
func (in *Input) Bytes(data []byte) Result {
	s, limits := stream.OfFile(data, in.Limits)
	in.Limits = limits
	return in.conclude(in.peel(s))
}

// Reader checks what is left of r. It does not wait for a blocked read once the context ends.
func (in *Input) Reader(r io.Reader) Result {
	return in.interruptibly(func() Result { return in.read(r) })
}

// Failed returns the result for a file that could not be read.
func (in *Input) Failed(err error) Result { return in.conclude(nil, err) }

func (in *Input) open(flags int) Result {
	f, err := os.OpenFile(in.Path, os.O_RDONLY|flags, 0)
	if err != nil {
		return in.Failed(err)
	}
	defer f.Close()
	return in.read(f)
}

func (in *Input) read(r io.Reader) Result {
	s, limits := stream.OpenFile(r, in.Limits, func(n int) error {
		if in.Progress != nil {
			in.Progress(n)
		}
		return in.Context.Err()
	})
	defer s.Close()
	in.Limits = limits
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

// conclude turns what came out of the outermost layer into the result.
func (in *Input) conclude(found []rule.Finding, err error) Result {
	if refusal := limit.Overspent(in.Limits); refusal != nil {
		found, err = nil, refusal
	}
	var list findings.List
	list.Add(found...)
	if stray, ok := errors.AsType[*noDumpError](err); ok {
		if in.Folder != "" && !namesDump(in.Path) {
			return Result{Skipped: true}
		}
		in.format = ""
		list.Add(stray.finding)
	} else if err := list.AddRefusal(err); err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == in.Path {
			err = failed.Err // the report names the path already
		}
		list.Report(unreadable, rule.Span{}, "cannot read the file: %s", text.Escape(err.Error()))
	}
	return Result{Format: in.format, Findings: list.All()}
}
