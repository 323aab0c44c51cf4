package verify

import (
	"context"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/ar"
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

	// For a member, these are set to the check of the outermost file, and to itself.
	outer  *check
	member *intake.Member
	members
	// eachMember, if set, hears of each member that is not skipped, with its model. It is
	// called for one at a time, in no fixed order.
	eachMember func(member *check, r Report)

	model        Model
	jobMembers   []ar.Member
	baseName     string
	notes        []string
	oldestKernel string
	fits         []Fit
	kernel       *kernelFile // set while a target is read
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
	c.input = intake.Input{
		Context: ctx, Origin: from, Limits: s.Limits, Formats: c.formats(),
		Judge: c.checkMember, Workers: s.workers, InPrograms: s.asksKernel() || len(s.targets) > 0, HasBase: s.Base != nil,
	}
	if i := slices.IndexFunc(c.input.Formats, func(f intake.Format) bool { return Format(f.Name) == s.Format }); i >= 0 {
		c.input.Forced = &c.input.Formats[i]
	}
	if len(s.excluded) > 0 {
		c.input.Excludes = func(name string) bool { return s.excluded.Covers("", name) }
	}
	if len(s.Member) > 0 {
		c.input.Choose(s.Member)
	}
	return c
}

func (c *check) report(result intake.Result) Report {
	report := Report{Path: c.input.Path, Findings: []rule.Finding{}}
	if c.input.Context.Err() != nil { // the work may still be running
		report.Status = Unchecked
		return report
	}
	report.Findings = slices.DeleteFunc(append(report.Findings, result.Findings...), func(f rule.Finding) bool { return c.disabled[f.Rule] })
	if !result.Skipped {
		report.Format, report.Base, report.Notes = Format(result.Format), c.baseName, c.notes
		report.OldestKernel = c.oldestKernel
	} else if result.LinksToFolder {
		report.Notes = []string{"links to folders are followed only if they are named outright"}
	}
	if c.KeepModel && !result.Skipped {
		report.Model = c.framedModel(result)
	}
	if result.Container != "" && c.member == nil {
		c.addMembers(&report, result)
	}
	if report.Status = statusOf(report.Findings, c.Strict); result.Skipped && report.Status == Valid {
		report.Status = Skipped
	} else if result.Container == "" && !result.Skipped {
		c.addTargets(&report)
	}
	return report
}
