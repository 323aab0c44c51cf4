package walk

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
)

// An Exclusion is a set of globs for paths with slashes. A glob may match anywhere in a
// path, as a run of whole parts, and "**" stands for any number of parts.
type Exclusion []glob

// A glob is the runs of patterns between its "**".
type glob [][]string

// NewExclusion reads globs, whose parts are patterns of [path.Match].
func NewExclusion(globs []string) (e Exclusion, err error) {
	for _, written := range globs {
		g := glob{nil}
		for _, part := range partsOf(written) {
			if _, err = path.Match(part, ""); err != nil {
				break
			} else if part == "**" {
				g = append(g, nil)
			} else {
				g[len(g)-1] = append(g[len(g)-1], part)
			}
		}
		if g = slices.DeleteFunc(g, func(run []string) bool { return run == nil }); err == nil && len(g) == 0 {
			err = errors.New("it names nothing")
		}
		if err != nil {
			return nil, fmt.Errorf("cannot exclude %q: %w", written, err)
		}
		e = append(e, g)
	}
	return e, nil
}

func partsOf(name string) []string {
	return slices.DeleteFunc(strings.Split(name, "/"), func(part string) bool { return part == "" || part == "." })
}

// Covers reports whether a glob matches name, or a folder on the way to it. A match must
// end below the folder top, which name starts with and which was itself asked for.
func (e Exclusion) Covers(top, name string) bool {
	if len(e) == 0 {
		return false
	}
	parts, given := partsOf(name), len(partsOf(top))
	return slices.ContainsFunc(e, func(g glob) bool { return g.matches(parts, given) })
}

// matches takes each run at its first place, which leaves the most for those after it.
func (g glob) matches(parts []string, given int) bool {
	at := 0
	for i, run := range g {
		if i == len(g)-1 {
			at = max(at, given+1-len(run))
		}
		for ; ; at++ {
			if at+len(run) > len(parts) {
				return false
			}
			if slices.EqualFunc(run, parts[at:at+len(run)], func(pattern, part string) bool { ok, _ := path.Match(pattern, part); return ok }) {
				break
			}
		}
		at += len(run)
	}
	return true
}
