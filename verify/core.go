package verify

import (
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/zxcheck"
)

func (c *check) core(s *stream.Stream) (found []rule.Finding, err error) {
	c.report.Model.Core, found, err = zxcheck.Core(s, c.Limits)
	return found, err
}
