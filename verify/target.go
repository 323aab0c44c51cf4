package verify

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/kernelfiles"
)

// A Target is a kernel that BPF objects must load on, read once for any number of them.
type Target struct {
	btf *btfcheck.Target
}

// Name returns the path or the name of the file that the kernel was read from.
func (t *Target) Name() string { return t.btf.Name() }

// Release returns the kernel's release, or nothing if its file does not tell.
func (t *Target) Release() string { return t.btf.Release() }

// A Fit is the verdict on a BPF object for one target.
type Fit struct {
	// Name is what findings call the target: its release if that is known and no other
	// target has it, and otherwise its path.
	Name    string `json:"name"`
	Path    string `json:"path"`
	Release string `json:"release,omitempty"`
	Status  Status `json:"status"`
	// Warnings counts the doubts about this target, such as code that fails only for some
	// values in .rodata.
	Warnings int `json:"warnings"`
}

func (o Options) compileTargets() (targets []*btfcheck.Target, err error) {
	switch {
	case len(o.Targets) == 0 && len(o.Programs) > 0:
		return nil, errors.New("choosing programs needs a target to load them on")
	case len(o.Targets) > 0 && o.Profile == DefaultProfile:
		return nil, errors.New("a target implies the kernel profile, but the default one was asked for")
	}
	for _, pattern := range o.Programs {
		if _, err := path.Match(strings.TrimPrefix(pattern, "!"), ""); err != nil {
			return nil, fmt.Errorf("cannot choose the programs %q: %w", pattern, err)
		}
	}
	known := map[string]bool{}
	for _, t := range o.Targets {
		if !known[t.Name()] {
			known[t.Name()], targets = true, append(targets, t.btf)
		}
	}
	return targets, nil
}

// tally sums up for each target the findings on an object, before any is left off a list.
func (c *check) tally(names []string, found []rule.Finding) {
	for i, name := range names {
		own := slices.DeleteFunc(slices.Clone(found), func(f rule.Finding) bool {
			return c.disabled[f.Rule] || f.Targets != nil && !slices.Contains(f.Targets, name)
		})
		fit := Fit{Name: name, Path: c.targets[i].Name(), Release: c.targets[i].Release(), Status: statusOf(own, c.Strict)}
		for _, f := range own {
			if f.Severity == rule.Warning && f.Rule.Area() == "target" {
				fit.Warnings++
			}
		}
		c.fits = append(c.fits, fit)
	}
}

// addTargets completes a report with what became of the targets, and of a base that may
// have been meant as one.
func (c *check) addTargets(r *Report) {
	r.Targets = c.fits
	if r.Status == Unchecked {
		for i := range r.Targets {
			r.Targets[i].Status = Unchecked
		}
		return
	}
	if len(c.targets) > 0 && r.Targets == nil && c.member == nil {
		r.Notes = append(r.Notes, "--target looks for what does not fit only in BPF objects, and not in other files")
	}
	// A kernel that is checked beside its modules is no sign of a mistake.
	if c.Base != nil && r.Base == "" && r.Path != c.Base.name && !kernelfiles.NamesKernel(r.Path) {
		r.Notes = append(r.Notes, "--base has no effect on a file that is not split BTF; to ask whether a BPF object fits that kernel, use --target")
	}
}
