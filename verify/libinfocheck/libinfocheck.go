// Package libinfocheck holds the rules of Unikraft's .uk_libinfo section.
package libinfocheck

import (
	gabi "debug/elf"
	"errors"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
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
	return check(data, target, limits, false)
}

func check(data []byte, target libinfo.Target, limits parse.Limits, linked bool) (*libinfo.Section, []rule.Finding) {
	section, err := libinfo.Parse(data, target, limits)
	if err != nil {
		return section, findings.Quote(0, data, findings.OfRefusal(err))
	}
	c := checker{section: section, limits: limits, linked: linked}
	c.headers()
	c.records()
	return section, findings.Quote(0, data, c.All())
}

// ErrNoSection is returned by [Object] for a file that has no .uk_libinfo section.
var ErrNoSection = errors.New("the ELF file has no " + libinfo.SectionName + " section")

// Object is [Bytes] for the section of an ELF file. The error is the ELF reader's.
func Object(object *elf.Object, limits parse.Limits) (*libinfo.Section, []rule.Finding, error) {
	section := object.Section(libinfo.SectionName)
	if section == nil {
		return nil, nil, ErrNoSection
	}
	data, err := object.Data(section)
	if err != nil {
		return nil, nil, err
	}
	linked := object.Type == gabi.ET_EXEC || object.Type == gabi.ET_DYN
	model, found := check(data, libinfo.Target{Machine: object.Machine, Order: object.Order}, limits, linked)
	return model, findings.Within("section "+libinfo.SectionName, int64(section.Offset), found), nil
}

type checker struct {
	findings.List
	section *libinfo.Section
	linked  bool // it is known to be an image's, not an object's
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
