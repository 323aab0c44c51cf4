package corpus

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
)

// A Need is something beyond the one file that a case's verdict depends on.
type Need string

// The needs.
const (
	NeedsBase   Need = "base"   // see [Case.Base]
	NeedsKernel Need = "kernel" // see [Case.Kernel]
	NeedsLoader Need = "loader" // see [Case.Loader]
	NeedsTarget Need = "target" // see [Case.Target]
	NeedsFormat Need = "format" // a valid file that is accepted only if its format is named
)

// Needs returns what the case's verdict depends on.
func (c Case) Needs() (needs []Need) {
	if c.Base != nil {
		needs = append(needs, NeedsBase)
	}
	if c.Kernel != "" {
		needs = append(needs, NeedsKernel)
	}
	if c.Loader != "" {
		needs = append(needs, NeedsLoader)
	}
	if c.Target != nil {
		needs = append(needs, NeedsTarget)
	}
	if c.Forced && c.Verdict == Valid {
		needs = append(needs, NeedsFormat)
	}
	return needs
}

// A Selection picks cases. The zero value picks all that need nothing but their file.
type Selection struct {
	// Formats, unless it is empty, lists the formats to take.
	Formats []Format
	// Run, unless it is empty, takes only cases that match one of these patterns, and
	// Skip leaves those out that match one of its own. A pattern of [path.Match] is
	// tried on the case's path and on each run of its parts, so "btf", "*/valid" and
	// "enum-*" all work.
	Run, Skip []string
	// With adds the cases that have these needs.
	With []Need
}

// Cases returns the selected cases. Selecting none is an error.
func (s Selection) Cases() ([]Case, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	formats := slices.DeleteFunc(Formats(), func(f Format) bool { return len(s.Formats) > 0 && !slices.Contains(s.Formats, f) })
	selected := slices.DeleteFunc(Cases(formats...), func(c Case) bool {
		unmet := slices.ContainsFunc(c.Needs(), func(n Need) bool { return !slices.Contains(s.With, n) })
		return unmet || c.matches(s.Skip) || (len(s.Run) > 0 && !c.matches(s.Run))
	})
	if len(selected) == 0 {
		return nil, errors.New("no case is selected")
	}
	return selected, nil
}

func (s Selection) validate() error {
	for _, f := range s.Formats {
		if !slices.Contains(Formats(), f) {
			return fmt.Errorf("unknown format %q: use one of %s", f, strings.Trim(fmt.Sprint(Formats()), "[]"))
		}
	}
	for _, need := range s.With {
		if need != NeedsBase && need != NeedsKernel && need != NeedsLoader && need != NeedsTarget && need != NeedsFormat {
			return fmt.Errorf("unknown need %q: use %s, %s, %s, %s or %s", need, NeedsBase, NeedsKernel, NeedsLoader, NeedsTarget, NeedsFormat)
		}
	}
	for _, pattern := range slices.Concat(s.Run, s.Skip) {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("%q: %w", pattern, err)
		}
	}
	return nil
}

func (c Case) matches(patterns []string) bool {
	parts := strings.Split(c.Path(), "/")
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		for from, n := 0, strings.Count(pattern, "/")+1; from+n <= len(parts); from++ {
			if ok, _ := path.Match(pattern, path.Join(parts[from:from+n]...)); ok { // it was validated
				return true
			}
		}
		return false
	})
}
