package kernel

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/lazy"
)

// A Selection is the releases that a file is judged for. Selections are joined by append.
type Selection []choice

// A choice is one release or one series, if from and to are equal, and otherwise a range.
type choice struct {
	from, to release
	// label is a distribution's number that gave only the series, such as 6.1.0-59.
	label string
}

// Only selects one release.
func Only(v Version) Selection { return Selection{{from: v.release, to: v.release}} }

var (
	// number matches the start of what uname -r prints.
	number = lazy.Pattern(`^(\d{1,3})\.(\d{1,3})(?:\.(\d{1,5}))?([-+_~.][!-~]*)?$`)
	// upstream matches where a banner gives the true release: after "Debian", or at the
	// end of Ubuntu's.
	upstream = lazy.Pattern(`(?:Debian |\(Ubuntu \S+ )(\d+\.\d+\.\d+)(?:[-~]\S+ \(\d{4}-|\)\s*$)`)
)

// ParseVersion reads "6.12", "6.12.3", or what uname -r prints.
func ParseVersion(name string) (Version, error) {
	c, err := parseOne(name)
	return versionOf(c.from), err
}

func parseOne(name string) (choice, error) {
	parts := number().FindStringSubmatch(name)
	if parts == nil || parts[3] == "" && strings.HasPrefix(parts[4], ".") && parts[4] != ".x" && parts[4] != ".y" || strings.Contains(name, "..") {
		return choice{}, fmt.Errorf("%q is no Linux version: write it as X.Y or X.Y.Z, such as 6.12", name)
	}
	var c choice
	c.from.major, _ = strconv.Atoi(parts[1]) // the pattern has left only short numbers
	c.from.minor, _ = strconv.Atoi(parts[2])
	c.from.patch, _ = strconv.Atoi(parts[3])
	switch suffix := parts[4]; {
	case strings.HasPrefix(suffix, "-rc"):
	case parts[3] == "":
		c.from.patch = newest
	case c.from.patch == 0 && len(suffix) > 1 && suffix[0] == '-' && '0' <= suffix[1] && suffix[1] <= '9':
		c.from.patch, c.label = newest, name
	}
	if !table[BTF].holdsIn(c.from) {
		return choice{}, fmt.Errorf("there is no BTF in Linux %s: it came in %s", c.from.series(), BTF.Since())
	}
	c.to = c.from
	return c, nil
}

// ParseSelection reads "all", or a list with commas of releases and of the ranges A..B,
// A.. and ..B. At either end of a range, X.Y is that whole series.
func ParseSelection(list string) (s Selection, err error) {
	for item := range strings.SplitSeq(list, ",") {
		c, err := parseChoice(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		s = append(s, c)
	}
	return s, nil
}

func parseChoice(item string) (choice, error) {
	c := choice{from: table[BTF].mainline.release, to: lastSeries()}
	from, to, isRange := strings.Cut(item, "..")
	switch {
	case item == "all":
		return c, nil
	case !isRange || item == "..":
		return parseOne(item)
	}
	if from != "" {
		first, err := parseOne(from)
		if err != nil {
			return c, err
		}
		if c.from, c.label = first.from, first.label; c.to.before(c.from) {
			c.to = c.from.series()
		}
		if c.from.patch == newest {
			c.from.patch = 0
		}
	}
	if to != "" {
		last, err := parseOne(to)
		if err != nil {
			return c, err
		}
		if c.to = last.to; last.label != "" {
			c.label = last.label
		}
	}
	if c.to.before(c.from) {
		return c, fmt.Errorf("the range %q runs backward: write the older release first", item)
	}
	return c, nil
}

func lastSeries() release { return release{len(lastMinor) - 1, lastMinor[len(lastMinor)-1], newest} }

// ParseBanner reads the release from a kernel's banner, "Linux version 6.1.0-59-amd64
// (...) #1 SMP Debian 6.1.195-1 (...)", or from the like of it in a bzImage, which lacks
// the first two words. It returns nil if there is none, or one that has no BTF.
func ParseBanner(banner string) Selection {
	name, rest, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(banner), "Linux version "), " ")
	c, err := parseOne(name)
	if err != nil {
		return nil
	}
	if found := upstream().FindStringSubmatch(rest); found != nil {
		if exact, err := parseOne(found[1]); err == nil && exact.from.series() == c.from { // only where a series was named
			c = exact
		}
	}
	return Selection{c}
}
