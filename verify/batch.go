package verify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
	"github.com/dumpcheck/dumpcheck/verify/internal/ordered"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// ErrNothingToCheck is returned by [Batch.Check] if no path leads to a dump.
var ErrNothingToCheck = errors.New("the paths hold nothing to check")

// StdinPath is the path that stands for [Batch.Stdin].
const StdinPath = "-"

// A Batch checks many files and folders, several at once.
type Batch struct {
	Options
	// Jobs is how many files are checked at once, and how many members of containers beside
	// them: by default, one for each CPU.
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
	settings.workers = workersFor(b.jobs())
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if b.Progress != nil {
		go b.Progress.count(ctx, settings.excluded.Files(paths), b.Shard)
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

func (b Batch) jobs() int { return min(cmp.Or(b.Jobs, runtime.GOMAXPROCS(0)), 1024) }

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

func (b Batch) run(ctx context.Context, settings *settings, paths []string, wanted func(string) bool, visit func(Report) error) error {
	work := func(ctx context.Context, e walk.Entry) Report { return b.checkEntry(ctx, settings, e) }
	if len(paths) == 1 && !walk.IsFolder(paths[0]) && wanted(paths[0]) { // which is not worth waking a thread for
		report := work(ctx, walk.Entry{Origin: walk.Origin{Path: paths[0]}})
		if err := ctx.Err(); err != nil {
			return err
		}
		return visit(report)
	}
	entries := func(yield func(walk.Entry) bool) {
		settings.excluded.Files(paths)(func(e walk.Entry) bool { return !wanted(e.Path) || yield(e) })
	}
	return ordered.Map(ctx, entries, b.jobs(), work, visit)
}

func (b Batch) checkEntry(ctx context.Context, settings *settings, e walk.Entry) Report {
	if ctx.Err() != nil {
		return Report{}
	}
	c := settings.newCheck(ctx, e.Origin)
	if b.Progress != nil {
		c.input.Progress = func(n int) { b.Progress.bytes.Add(int64(n)) }
		defer b.Progress.done.Add(1)
	}
	switch {
	case e.Excluded:
		return c.report(intake.Result{Skipped: true})
	case e.Err != nil:
		return c.report(c.input.Failed(e.Err))
	case e.Origin == walk.Origin{Path: StdinPath}:
		return c.report(c.input.Reader(cmp.Or[io.Reader](b.Stdin, os.Stdin)))
	}
	return c.report(c.input.File())
}

// A Shard is share Index of Count, from 1. Which share a file falls in depends on
// its path alone, so machines that are given the same paths need not agree on
// anything else, and adding a file moves no other.
type Shard struct {
	Index, Count int
}

func (s Shard) validate() error {
	if s != (Shard{}) && (s.Index < 1 || s.Index > s.Count) {
		return fmt.Errorf("there is no shard %d of %d: they count from 1", s.Index, s.Count)
	}
	return nil
}

func (s Shard) holds(path string) bool {
	return s.Count <= 1 || walk.Share(path, s.Count) == s.Index-1
}

// Progress tells how far a [Batch] has come. Read it from any goroutine.
type Progress struct {
	done, total, bytes atomic.Int64
}

// Files returns how many files are done, and how many there are. The total is 0
// until all have been counted.
func (p *Progress) Files() (done, total int64) { return p.done.Load(), p.total.Load() }

// Bytes returns how many bytes have been read.
func (p *Progress) Bytes() int64 { return p.bytes.Load() }

func (p *Progress) count(ctx context.Context, files iter.Seq[walk.Entry], shard Shard) {
	var total int64
	for e := range files {
		if ctx.Err() != nil {
			return
		}
		if shard.holds(e.Path) {
			total++
		}
	}
	p.total.Store(total)
}
