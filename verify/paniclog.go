package verify

import (
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
)

func (c *check) panicLog(s *stream.Stream) (found []rule.Finding, err error) {
	data, err := s.LoadAll(c.Limits)
	if err != nil {
		return nil, err
	}
	c.report.Model.PanicLog, found = paniclogcheck.Bytes(data, c.Limits)
	return found, nil
}
