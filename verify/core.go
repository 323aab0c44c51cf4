package verify

import (
	"github.com/dumpcheck/dumpcheck/internal/stream"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/corecheck"
)

func (c *check) core(s *stream.Stream) (found []rule.Finding, err error) {
	c.report.Model.Core, found, err = corecheck.Reader(s, c.Limits)
	return found, err
}
