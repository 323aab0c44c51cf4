package kernel

import (
	"slices"
	"strings"
)

// A Stretch is a run of releases. Those of [Selection.Stretches] lie in one series and
// have the same features.
type Stretch struct{ first, last release }

// Version returns the last release.
func (s Stretch) Version() Version { return versionOf(s.last) }

func (s Stretch) String() string { return s.name(" to ") }

// First names the first release, or its series if that starts with it.
func (s Stretch) First() string {
	if s.first.patch == 0 && s.last != s.first {
		return s.first.series().String()
	}
	return s.first.String()
}

// name joins the two ends, if there are two.
func (s Stretch) name(through string) string {
	switch first, last := s.First(), s.last.String(); {
	case first == last:
		return first
	case s.last == s.first.series():
		return first + through + last + ".y"
	case s.first.series() == s.last.series():
		return s.first.String() + through + last
	default:
		return first + through + last
	}
}

// next returns the release that follows r.
func (r release) next() release {
	switch {
	case r.patch != newest:
		return release{r.major, r.minor, r.patch + 1}
	case r.major < len(lastMinor)-1 && r.minor >= lastMinor[r.major]:
		return release{r.major + 1, 0, 0}
	}
	return release{r.major, r.minor + 1, 0}
}

// cut divides the releases from first to last wherever a series or a backport starts.
func cut(first, last release) (all Stretches) {
	for !last.before(first) {
		end := first.series()
		if !first.before(lastSeries()) || last.before(end) { // the table tells no later series apart
			end = last
		}
		for f := range table {
			for _, b := range table[f].backports {
				if first.before(b.release) && !end.before(b.release) {
					end = release{b.major, b.minor, b.patch - 1}
				}
			}
		}
		all, first = append(all, Stretch{first, end}), end.next()
	}
	return all
}

// Stretches returns the selected releases in order, each once.
func (s Selection) Stretches() (all Stretches) {
	sorted := slices.SortedFunc(slices.Values(s), func(a, b choice) int { return a.from.compare(b.from) })
	for _, c := range sorted {
		if len(all) > 0 && !all[len(all)-1].last.before(c.from) {
			c.from = all[len(all)-1].last.next()
		}
		all = append(all, cut(c.from, c.to)...)
	}
	return all
}

// IsOne reports whether one release or one series was named, however often.
func (s Selection) IsOne() bool {
	return !slices.ContainsFunc(s, func(c choice) bool { return c.from != s[0].from || c.to != s[0].from })
}

// Named returns the releases and series that were named outright, not by a range.
func (s Selection) Named() Stretches {
	return slices.DeleteFunc(slices.Clone(s), func(c choice) bool { return c.from != c.to }).Stretches()
}

// Series returns the newest release of the series in which the stretch ends.
func (s Stretch) Series() Version { return versionOf(s.last.series()) }

// Earlier returns the point releases that were passed over where a series was named
// alone, and that differ from its newest.
func (s Selection) Earlier() Stretches {
	var passed Selection
	for _, c := range s {
		if whole := cut(release{c.from.major, c.from.minor, 0}, c.from); c.from.patch == newest && len(whole) > 1 {
			passed = append(passed, choice{from: whole[0].first, to: whole[len(whole)-2].last})
		}
	}
	return passed.Stretches()
}

// Stretches are runs of releases, in order.
type Stretches []Stretch

// joined makes one stretch of those that follow each other.
func (all Stretches) joined() (joined Stretches) {
	for _, s := range all {
		if n := len(joined); n > 0 && joined[n-1].last.next() == s.first && joined[n-1].first.patch != newest {
			joined[n-1].last = s.last
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}

// Ranges names the releases in the way that [ParseSelection] reads.
func (all Stretches) Ranges() (names []string) {
	for _, s := range all.joined() {
		name := s.name("..")
		if s.first != s.last && !strings.Contains(name, "..") { // a whole series, not its newest release
			name += ".." + name
		}
		names = append(names, name)
	}
	return names
}

// Several reports whether [Stretches.String] names more than one kernel.
func (all Stretches) Several() bool { return strings.Contains(all.String(), " ") }

// String names the releases in a sentence: "5.10 to 6.1.193, 6.12.100 and 7.2".
func (all Stretches) String() string {
	var names []string
	for _, s := range all.joined() {
		names = append(names, s.String())
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}
