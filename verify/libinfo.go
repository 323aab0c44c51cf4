package verify

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/libinfocheck"
)

func (c *check) libInfo(s *stream.Stream) (found []rule.Finding, err error) {
	data, err := s.LoadAll(c.Limits)
	if err != nil {
		return nil, err
	}
	c.report.Model.LibInfo, found = libinfocheck.Bytes(data, libinfo.Target{}, c.Limits)
	return found, nil
}

func (c *check) libInfoSection(object *elf.Object, section *elf.Section) (found []rule.Finding, err error) {
	data, err := object.Data(section)
	if err != nil {
		return nil, err
	}
	target := libinfo.Target{Machine: object.Machine, Order: object.Order}
	c.report.Model.LibInfo, found = libinfocheck.Bytes(data, target, c.Limits)
	return findings.Within("section "+libinfo.SectionName, int64(section.Offset), found), nil
}
