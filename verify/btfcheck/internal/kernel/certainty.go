package kernel

import "slices"

// SeriesBooted reports whether this package's verdicts were compared with those of a
// running kernel of the version's series. ci/kernel-verdicts does that.
func (v Version) SeriesBooted() bool {
	return slices.ContainsFunc(bootedReleases, func(r release) bool { return r.series() == v.series() })
}

// Labels returns the distributions' numbers that gave only a series.
func (s Selection) Labels() (labels []string) {
	for _, c := range s {
		if c.label != "" && !slices.Contains(labels, c.label) {
			labels = append(labels, c.label)
		}
	}
	return labels
}
