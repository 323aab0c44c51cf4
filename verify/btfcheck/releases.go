package btfcheck

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

var releaseRules = []*rule.Rule{earlierRelease}

var earlierRelease = &rule.Rule{
	ID: "kernel.earlier-release", Severity: rule.Warning, Source: "Linux, the changelogs of the stable series",
	Summary: "If the newest release of a series takes the BTF, so do the earlier ones.",
	Why:     "Verdicts change between point releases, and machines in use are rarely on the newest.",
	Hint:    "name the exact release, as in --kernel 6.12.100",
}

// A survey judges one file for several releases.
type survey struct {
	judge func(kernel.Version) []rule.Finding
	memo  kernel.Memo[[]rule.Finding]
}

func (s *survey) on(v kernel.Version) []rule.Finding { return s.memo.Do(v, s.judge) }

// onEachKernel judges size bytes of BTF for each release that the options name, and returns
// one finding for each cause. The messages of judge name no release: that is added here.
func (o Options) onEachKernel(size int, judge func(kernel.Version) []rule.Finding) (found []rule.Finding) {
	var cost limit.Steps // the parser has paid for the first run
	s := survey{judge: func(v kernel.Version) []rule.Finding {
		if err := limit.Spend(o.Limits, cost); err != nil {
			return findings.OfRefusal(err)
		}
		cost = limit.PerMetadataByte.Times(int64(size))
		return judge(v)
	}}
	selection := o.kernels()
	all := selection.Stretches()
	for _, c := range s.causes(all) {
		if len(c.hits) < len(all) || c.Errno != "" {
			c.Targets = o.targetsAmong(c.hits)
		}
		found = append(found, c.finding(len(c.hits) == len(all)))
	}
	found = append(found, s.earlierRefusals(selection)...)
	if o.Summary != nil {
		s.sumUp(o.Summary, selection, all)
	}
	return found
}

// earlierRefusals warns where a series was named, and only its later releases take the file.
func (s *survey) earlierRefusals(selection kernel.Selection) (found []rule.Finding) {
	earlier := slices.DeleteFunc(selection.Earlier(), func(e kernel.Stretch) bool { return !s.takes(e.Series()) })
	for _, c := range s.causes(earlier) {
		if isError(c.Finding) && isVerdict(c.Finding) {
			f := c.finding(false)
			f.Rule, f.Severity, f.Errno, f.Hint = earlierRelease.ID, rule.Warning, "", cmp.Or(f.Hint, earlierRelease.Hint)
			f.Message += ", though later releases do not"
			found = append(found, f)
		}
	}
	return found
}

func (s *survey) takes(v kernel.Version) bool { return !slices.ContainsFunc(s.on(v), isError) }

// A cause is a finding, and the releases for which it is made.
type cause struct {
	rule.Finding
	hits kernel.Stretches
}

func (s *survey) causes(releases kernel.Stretches) (all []cause) {
	for _, stretch := range releases {
		known := len(all) // what one release finds twice stays twice
		for _, f := range s.on(stretch.Version()) {
			i := slices.IndexFunc(all[:known], func(c cause) bool { return c.is(f) && !slices.Contains(c.hits, stretch) })
			if i < 0 {
				i, all = len(all), append(all, cause{Finding: f})
			}
			all[i].hits = append(all[i].hits, stretch)
		}
	}
	return all
}

func (c cause) is(f rule.Finding) bool {
	return c.Rule == f.Rule && c.Severity == f.Severity && c.Span == f.Span && c.Errno == f.Errno && c.Where == f.Where && c.Message == f.Message
}

// finding names the releases, where they matter. To a warning of the default profile they do not.
func (c cause) finding(hitsAll bool) rule.Finding {
	f := c.Finding
	if f.Within = slices.Clone(f.Within); !isVerdict(f) || f.Rule.Area() == "btf" && !isError(f) {
		return f
	}
	switch f.Kernels = c.hits.Ranges(); {
	case f.Errno != "" && c.hits.Several():
		f.Message += fmt.Sprintf("; Linux %s refuse it with %s", c.hits, f.Errno)
	case f.Errno != "":
		f.Message += fmt.Sprintf("; Linux %s refuses it with %s", c.hits, f.Errno)
	case !hitsAll:
		f.Message += fmt.Sprintf(" (for Linux %s)", c.hits)
	}
	return f
}
