package verify

import (
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/kcdatacheck"
)

func (c *check) kcData(s *stream.Stream) (found []rule.Finding, err error) {
	data, err := s.LoadAll(c.Limits)
	if err != nil {
		return nil, err
	}
	c.report.Model.KCData, found = kcdatacheck.Bytes(data, c.Limits)
	return found, nil
}
