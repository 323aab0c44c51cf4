package verify

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// An origin says how a file came to be checked.
type origin struct {
	path   string
	folder string // the folder that was given and holds it; empty if it was named outright
}

// A check is the work on one input.
type check struct {
	*settings
	ctx    context.Context
	origin origin
	isBase bool            // so it gets no base of its own
	layers []*unpack.Layer // the packings that are open, outermost first
	report Report
	// progress, if set, hears of the bytes that are read.
	progress func(n int)
}

func (c *check) file(from origin) Report {
	c.origin = from
	info, err := os.Stat(from.path)
	switch {
	case err != nil && from.folder != "" && !errors.Is(err, fs.ErrPermission) && !namesDump(from.path):
		return c.conclude(nil, c.noDump("a link that leads nowhere", ""))
	case err != nil:
		return c.conclude(nil, err)
	case info.Mode().IsRegular():
		// Told not to block, package os saves four system calls on finding out that it cannot.
		return c.open(syscall.O_NONBLOCK)
	case from.folder != "":
		// Opening a FIFO blocks, a device may never end, and a link to a folder may loop.
		return Report{Path: from.path, Status: Skipped, Findings: []rule.Finding{}}
	}
	return c.interruptibly(func() Report { return c.open(0) })
}

func (c *check) open(flags int) Report {
	f, err := os.OpenFile(c.origin.path, os.O_RDONLY|flags, 0)
	if err != nil {
		return c.conclude(nil, err)
	}
	defer f.Close()
	return c.reader(f)
}

func (c *check) reader(r io.Reader) Report {
	s := stream.OpenWatched(r, func(n int) error {
		if c.progress != nil {
			c.progress(n)
		}
		return c.ctx.Err()
	})
	defer s.Close()
	return c.conclude(c.input(s))
}

// interruptibly runs work that may block on its input, and gives up on it when the
// context ends.
func (c *check) interruptibly(work func() Report) Report {
	if c.ctx.Done() == nil {
		return work()
	}
	done := make(chan Report, 1)
	go func() { done <- work() }()
	select {
	case report := <-done:
		return report
	case <-c.ctx.Done():
		return Report{Path: c.origin.path, Status: Unchecked}
	}
}

// conclude turns what came out of the outermost layer into the report.
func (c *check) conclude(found []rule.Finding, err error) Report {
	var list findings.List
	list.Add(found...)
	report := c.report
	report.Path, report.Findings = c.origin.path, []rule.Finding{}
	if !c.KeepModel {
		report.Model = Model{}
	}
	if stray, ok := errors.AsType[*noDumpError](err); ok {
		if c.origin.folder != "" && !namesDump(c.origin.path) {
			return Report{Path: report.Path, Status: Skipped, Findings: report.Findings}
		}
		report.Format = ""
		list.Add(stray.finding)
	} else if err := list.AddRefusal(err); err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == c.origin.path {
			err = failed.Err // the report names the path already
		}
		list.Report(unreadable, rule.Span{}, "cannot read the file: %s", text.Escape(err.Error()))
	}
	report.Findings = slices.DeleteFunc(append(report.Findings, list.All()...), func(f rule.Finding) bool { return c.disabled[f.Rule] })
	report.Status = statusOf(report.Findings, c.Strict)
	return report
}
