package btfcheck

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// A Summary is what the kernel profile has to say beside its findings.
type Summary struct {
	// Oldest is the oldest of several kernels that takes the file, if one does.
	Oldest string
	// Notes qualify the verdict.
	Notes []string
	// Targets are what findings call each of [Options.Targets]. It is nil unless the file was judged for them.
	Targets []string
	// Ext is set under [Options.KeepExt], if the file has .BTF.ext.
	Ext *Ext
}

func (s *Summary) note(format string, args ...any) {
	if s != nil {
		s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
	}
}

// A survey judges one file for several releases.
type survey struct {
	judge func(kernel.Version) []rule.Finding
	memo  kernel.Memo[[]rule.Finding]
}

func (s *survey) on(v kernel.Version) []rule.Finding { return s.memo.Do(v, s.judge) }

// onEachKernel judges a file for each release that the options name, and returns one
// finding for each cause. The messages of judge name no release: that is added here.
func (o Options) onEachKernel(judge func(kernel.Version) []rule.Finding) (found []rule.Finding) {
	s, all := survey{judge: judge}, o.kernels().Stretches()
	for _, c := range s.causes(all) {
		if len(c.hits) < len(all) || c.Errno != "" {
			c.Targets = o.targetsAmong(c.hits)
		}
		found = append(found, c.finding(len(c.hits) == len(all)))
	}
	if o.Summary != nil {
		for _, stretch := range all {
			if v := stretch.Version(); !v.SeriesBooted() && len(all) == 1 {
				o.Summary.Notes = append(o.Summary.Notes, fmt.Sprintf("the profile of Linux %s follows a table of changes, and was not checked against a running kernel", v))
			}
		}
	}
	return found
}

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

// finding names the releases in the message, where they matter.
func (c cause) finding(hitsAll bool) rule.Finding {
	f := c.Finding
	f.Within = slices.Clone(f.Within)
	switch verb := "refuses"; {
	case f.Errno != "":
		if c.hits.Several() {
			verb = strings.TrimSuffix(verb, "s")
		}
		f.Message += fmt.Sprintf("; Linux %s %s it with %s", c.hits, verb, f.Errno)
	case !hitsAll && isVerdict(f) && (isError(f) || f.Rule.Area() != "btf"):
		f.Message += fmt.Sprintf(" (for Linux %s)", c.hits)
	}
	return f
}
