package verify

import (
	"context"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// A check is the work on one file. Its input opens the file, peels it, and calls a row
// of [check.formats], which fills the rest in; [check.report] sums that up.
type check struct {
	*settings
	input  intake.Input
	isBase bool // so it gets no base of its own

	model    Model
	baseName string
	notes    []string
	fits     []Fit
	kernel   *kernelFile // set while a target is read
}

func single(ctx context.Context, path string, opts Options, run func(*check) intake.Result) (Report, error) {
	settings, err := opts.compile()
	if err != nil {
		return Report{Status: Unchecked}, err
	}
	c := settings.newCheck(ctx, walk.Origin{Path: path})
	report := c.report(run(c))
	if err := ctx.Err(); err != nil {
		return Report{Path: path, Status: Unchecked}, err
	}
	return report, report.err()
}

func (s *settings) newCheck(ctx context.Context, from walk.Origin) *check {
	c := &check{settings: s}
	c.input = intake.Input{Context: ctx, Origin: from, Limits: s.Limits, Formats: c.formats()}
	if i := slices.IndexFunc(c.input.Formats, func(f intake.Format) bool { return Format(f.Name) == s.Format }); i >= 0 {
		c.input.Forced = &c.input.Formats[i]
	}
	return c
}

func (c *check) report(result intake.Result) Report {
	report := Report{Path: c.input.Path, Findings: []rule.Finding{}}
	switch {
	case c.input.Context.Err() != nil: // the work may still be running
		report.Status = Unchecked
	case result.Skipped:
		report.Status = Skipped
	default:
		report.Format, report.Base, report.Notes = Format(result.Format), c.baseName, c.notes
		report.Findings = slices.DeleteFunc(append(report.Findings, result.Findings...), func(f rule.Finding) bool { return c.disabled[f.Rule] })
		report.Status = statusOf(report.Findings, c.Strict)
		c.addTargets(&report)
		if c.KeepModel {
			report.Model = c.model
		}
	}
	return report
}
