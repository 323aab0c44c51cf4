// Package libinfocheck holds the rules of Unikraft's .uk_libinfo section.
package libinfocheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const source = "Unikraft, lib/uklibid/README.md and libinfo.S"

// Rules returns the format's rules, the parser's first.
func Rules() []rule.Rule {
	return append(libinfo.Rules(), findings.Catalogue(headerRules, recordRules)...)
}

// Bytes parses and checks a section. It returns as much of the model as could be read.
func Bytes(data []byte, target libinfo.Target, limits parse.Limits) (*libinfo.Section, []rule.Finding) {
	section, err := libinfo.Parse(data, target, limits)
	if err != nil {
		return section, findings.Quote(0, data, findings.OfRefusal(err))
	}
	return section, findings.Quote(0, data, judge(section, limits))
}

// judge checks a section that was parsed without an error.
func judge(section *libinfo.Section, limits parse.Limits) []rule.Finding {
	c := checker{section: section, limits: limits}
	c.headers()
	c.records()
	return c.All()
}

type checker struct {
	findings.List
	section *libinfo.Section
	limits  parse.Limits
	config  configReader
}

// place names the header with the given index in a finding.
func (c *checker) place(d findings.Detail, index int) {
	if !d.Listed() {
		return
	}
	if name, ok := c.section.Headers[index].Name(); ok {
		d.Where("header %d (%s)", index, text.Name(name))
	} else {
		d.Where("header %d", index)
	}
}
