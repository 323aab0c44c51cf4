package verify

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"runtime"
	"slices"
	"sync"
)

// ErrNothingToCheck is returned by [Batch.Check] if no path leads to a dump.
var ErrNothingToCheck = errors.New("the paths hold nothing to check")

// StdinPath is the path that stands for [Batch.Stdin].
const StdinPath = "-"

// A Batch checks many files and folders, several at once.
type Batch struct {
	Options
	// Jobs is how many files are checked at once: by default, one for each CPU.
	Jobs int
	// Shard picks a share of the files. The zero value takes all.
	Shard Shard
	// Stdin is read for the path "-". It defaults to [os.Stdin].
	Stdin io.Reader
	// Progress, if set, is kept up to date while the batch runs.
	Progress *Progress
}

// Check checks the files at paths and below them, and hands each report to visit:
// in the order of paths, and by name within a folder. One bad file never stops the
// rest; an error from visit does, and is returned.
//
// In a folder, whatever is no dump is [Skipped], unless its name says that it is
// one. So are special files and links to folders.
func (b Batch) Check(ctx context.Context, paths []string, visit func(Report) error) error {
	settings, err := b.compile()
	if err != nil {
		return err
	}
	if err := b.validate(paths); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if b.Progress != nil {
		go b.Progress.count(ctx, paths, b.Shard)
	}

	anyDump := false
	err = b.run(ctx, settings, paths, b.Shard.holds, func(report Report) error {
		anyDump = anyDump || report.Status != Skipped
		return visit(report)
	})
	if err != nil || anyDump {
		return err
	}
	return b.searchOtherShards(ctx, settings, paths)
}

func (b Batch) validate(paths []string) error {
	if b.Jobs < 0 {
		return errors.New("the number of jobs cannot be negative")
	}
	if i := slices.Index(paths, StdinPath); i >= 0 && slices.Contains(paths[i+1:], StdinPath) {
		return errors.New("standard input can be read only once")
	}
	return b.Shard.validate()
}

// searchOtherShards tells an empty shard, which is fine, from paths with no dump.
func (b Batch) searchOtherShards(ctx context.Context, settings *settings, paths []string) error {
	if b.Shard.Count <= 1 {
		return ErrNothingToCheck
	}
	if slices.Contains(paths, StdinPath) {
		return nil
	}
	errFound := errors.New("found a dump")
	b.Progress = nil
	err := b.run(ctx, settings, paths, func(path string) bool { return !b.Shard.holds(path) }, func(report Report) error {
		if report.Status != Skipped {
			return errFound
		}
		return nil
	})
	if errors.Is(err, errFound) {
		return nil
	}
	return cmp.Or(err, ErrNothingToCheck)
}

// A task is one file on its way from the walk, through a worker, to the caller.
type task struct {
	entry
	done chan Report
}

// lookahead is how many files per job may be done while an earlier one is not.
const lookahead = 64

func (b Batch) run(ctx context.Context, settings *settings, paths []string, wanted func(string) bool, visit func(Report) error) error {
	if len(paths) == 1 && !isFolder(paths[0]) && wanted(paths[0]) { // which is not worth waking a thread for
		report := b.checkEntry(&check{ctx: ctx, settings: settings}, entry{origin: origin{path: paths[0]}})
		if err := ctx.Err(); err != nil {
			return err
		}
		return visit(report)
	}
	jobs := min(cmp.Or(b.Jobs, runtime.GOMAXPROCS(0)), 1024)
	todo, inOrder := make(chan task, jobs*lookahead), make(chan task, jobs*lookahead)
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	running.Go(func() {
		defer close(inOrder)
		defer close(todo)
		for e := range walk(paths) {
			if !wanted(e.path) {
				continue
			}
			t := task{e, make(chan Report, 1)}
			select {
			case inOrder <- t:
				todo <- t
			case <-ctx.Done():
				return
			}
		}
	})
	for range jobs {
		running.Go(func() {
			for t := range todo {
				t.done <- b.checkEntry(&check{ctx: ctx, settings: settings}, t.entry)
			}
		})
	}
	for t := range inOrder {
		report := <-t.done
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(report); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (b Batch) checkEntry(c *check, e entry) Report {
	if c.ctx.Err() != nil {
		return Report{}
	}
	if b.Progress != nil {
		c.progress = func(n int) { b.Progress.bytes.Add(int64(n)) }
		defer b.Progress.done.Add(1)
	}
	c.origin = e.origin
	switch {
	case e.err != nil:
		return c.conclude(nil, e.err)
	case e.origin == origin{path: StdinPath}:
		return c.interruptibly(func() Report { return c.reader(cmp.Or[io.Reader](b.Stdin, os.Stdin)) })
	}
	return c.file(e.origin)
}
