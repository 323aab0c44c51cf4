// Package zxcheck holds the rules of Zircon's cores and job archives. They come on top
// of those of package corecheck, which hold for every core.
//
// The rules follow Fuchsia's documentation and source. No file from a real Fuchsia system
// was available to test them against.
package zxcheck

import (
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/corecheck"
)

const (
	formatSource = "Fuchsia, src/lib/zxdump/README.md"
	writerSource = "Fuchsia, src/lib/zxdump/dump.cc"
	readerSource = "Fuchsia, src/lib/zxdump/read.cc"
	abiSource    = "Fuchsia, zircon/syscalls/object.h and debug.h"
)

// Rules returns the rules of cores and archives, those that Zircon adds last.
func Rules() []rule.Rule {
	return slices.Concat(corecheck.Rules(), ar.Rules(), findings.Catalogue(segmentRules, noteRules, recordRules, memberRules, treeRules))
}

// Core is [corecheck.Reader], with Zircon's rules added if Zircon wrote the core.
func Core(r io.Reader, limits parse.Limits) (*core.File, []rule.Finding, error) {
	return CoreWith(r, limits, core.Options{})
}

// CoreWith is [Core] with options for the parser, which change no finding.
func CoreWith(r io.Reader, limits parse.Limits, opts core.Options) (*core.File, []rule.Finding, error) {
	file, _, found, err := checkCore(r, limits, opts)
	return file, found, err
}

// checkCore also returns the process, if the core is Zircon's and its records can be read.
func checkCore(r io.Reader, limits parse.Limits, opts core.Options) (*core.File, *zxdump.Process, []rule.Finding, error) {
	file, found, err := corecheck.ReaderWith(r, limits, opts)
	if file == nil || err != nil || slices.ContainsFunc(found, isLimit) || file.Producer() != core.Zircon {
		return file, nil, found, err
	}
	// The records are copied out of the file, which costs as much as reading them did.
	var size int64
	for i := range file.Notes {
		size += int64(len(file.Notes[i].Desc))
	}
	if err := limit.Spend(limits, limit.PerMetadataByte.Times(size)); err != nil {
		return file, nil, findings.OfRefusal(err), nil
	}
	c := coreChecker{File: file, recordChecker: recordChecker{machine: file.Machine}}
	if c.header() {
		c.process = zxdump.FromCore(file)
		c.segments()
		c.notes()
		c.tasks()
		if !file.Partial && !slices.ContainsFunc(found, isLoadError) {
			c.mappings()
		}
	}
	return file, c.process, append(found, file.Quote(c.All())...), nil
}

func isLimit(f rule.Finding) bool { return f.Rule.Area() == "limit" }

// isLoadError reports whether a load's address or size is known to be wrong already.
func isLoadError(f rule.Finding) bool {
	return f.Rule == "core.address-overlap" || f.Rule == "core.load-wraps"
}

type coreChecker struct {
	recordChecker
	*core.File
	process *zxdump.Process
}
