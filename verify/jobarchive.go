package verify

import (
	"errors"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/zxcheck"
)

func (c *check) jobArchive(s *stream.Stream) ([]rule.Finding, error) {
	var tasks *zxdump.Holder
	if c.KeepModel {
		tasks = &zxdump.Holder{Limits: c.Limits}
	}
	found, err := zxcheck.Archive(c.ctx, s, c.Limits, tasks)
	switch {
	case !errors.Is(err, zxcheck.ErrLibrary):
		c.report.Model.JobArchive = tasks
		return found, err
	case c.forced == nil:
		return nil, c.noDump("a static library, or another ar archive with nothing of a Zircon job in it",
			"if it is a job archive that is cut or damaged at its start, name the format with --format")
	}
	return found, nil
}
