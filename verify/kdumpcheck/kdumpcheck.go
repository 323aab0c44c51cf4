// Package kdumpcheck holds the rules of makedumpfile's compressed kernel dumps.
package kdumpcheck

import (
	"errors"
	"io"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/notecheck"
)

const source = "makedumpfile, IMPLEMENTATION and diskdump_mod.h"

var headerRules = []*rule.Rule{version, unknownStatus, incomplete, frameCount, pageSize}

var (
	version = &rule.Rule{
		ID: "kdump.version", Severity: rule.Warning, Source: source,
		Summary: "The header's version is from 1 to 6.",
		Why:     "Each version has only added fields, so a newer one is read like the newest known, but what it adds is not checked.",
		Hint:    "a newer makedumpfile wrote the dump, or the field is damaged",
	}
	unknownStatus = &rule.Rule{
		ID: "kdump.unknown-status", Severity: rule.Warning, Source: source,
		Summary: "The header's status has only known flags.",
		Why:     "Another may say that the dump lacks something, or must be read in another way.",
		Hint:    "a newer makedumpfile wrote the dump, or the field is damaged",
	}
	incomplete = &rule.Rule{
		ID: "kdump.incomplete", Severity: rule.Error, Source: "makedumpfile(8)",
		Summary: "The header does not mark the dump as incomplete.",
		Why:     "makedumpfile sets the mark when it could not write everything.",
		Hint:    "the disk was full, or -L was reached: free some space, or leave more out with -d 31",
	}
	frameCount = &rule.Rule{
		ID: "kdump.frame-count", Severity: rule.Warning, Source: source,
		Summary: "Header and sub-header give the same number of page frames, and no page past it is marked as dumped.",
		Why:     "Readers differ in which number they take, and see no memory past it.",
		Hint:    "one of the numbers, or the end of the second bitmap, is damaged",
	}
	pageSize = &rule.Rule{
		ID: "kdump.page-size", Severity: rule.Warning, Source: "Linux, Documentation/admin-guide/kdump/vmcoreinfo.rst",
		Summary: "PAGESIZE in VMCOREINFO is the block size.",
		Why:     "Some readers take the one for the other, and then read the wrong pages.",
		Hint:    "QEMU writes blocks of 64 KiB for every arm64 guest; from makedumpfile, one of the two is damaged",
	}
)

// Rules returns the format's rules, the parser's first. Its notes have those of package
// corecheck.
func Rules() []rule.Rule {
	return append(kdump.Rules(), findings.Catalogue(headerRules, pageRules)...)
}

// Reader parses and checks a dump in one pass. It returns as much of the model as could
// be read, which may be nil. The error is that of a failed read.
func Reader(r io.Reader, limits parse.Limits) (*kdump.File, []rule.Finding, error) {
	file, err := kdump.Parse(r, limits)
	c := checker{File: file}
	if err := c.AddRefusal(err); err != nil || file == nil {
		return file, c.All(), err
	}
	if refusal, ok := errors.AsType[*parse.Error](err); !ok || refusal.Rule.Area() != "limit" {
		c.header()
		c.notes()
		if c.Census != nil && c.Size >= 0 {
			c.pages()
		}
	}
	return file, file.Quote(c.All()), nil
}

type checker struct {
	findings.List
	*kdump.File
}

func (c *checker) header() {
	fields := c.HeaderFields()
	if c.Version == 0 || c.Version > kdump.Newest {
		c.Report(version, fields.Version, "the version is %s, not one from 1 to %d", text.Number(c.Version), kdump.Newest)
	}
	if unknown := c.Status.Unknown(); unknown != 0 {
		c.Report(unknownStatus, fields.Status, "the status has the unknown flags %s", unknown)
	}
	if c.Status&kdump.Incomplete != 0 {
		c.Report(incomplete, fields.Status, "makedumpfile marked the dump as incomplete")
	}
	if c.Census != nil && uint64(c.NarrowFrames) != min(c.Frames, math.MaxUint32) {
		c.Report(frameCount, fields.NarrowFrames, "the header counts %s, but the sub-header %s", text.Count(c.NarrowFrames, "page frame"), text.Number(c.Frames))
	}
}

func (c *checker) notes() {
	const firstWithNotes = 4
	if len(c.Notes) == 0 && c.NotesWhole && c.Version >= firstWithNotes {
		notecheck.None(&c.List, c.Areas.SubHeader, "the sub-header points to no notes, so the dump describes no processor")
	}
	notecheck.Notes(&c.List, c.Notes, core.Kdump, !c.NotesWhole)

	at, info := c.Areas.Info, corenote.Info(c.Info)
	if !slices.ContainsFunc(c.Notes, func(n core.Note) bool { return n.DescSpan() == at }) {
		notecheck.Info(&c.List, at.Offset, info)
	}
	if line := info.Find("PAGESIZE"); line.Text != nil && info.PageSize() != uint64(c.BlockSize) {
		c.Report(pageSize, at.Field(int64(line.Offset), int64(len(line.Text))), "PAGESIZE is %s, but a block has %s",
			text.Name(line.Value), text.Bytes(c.BlockSize)).Where(corenote.InfoOwner)
	}
}
