package kernel

import "slices"

// SeriesBooted reports whether this package's verdicts were compared with those of a
// running kernel of the version's series. ci/kernel-verdicts does that.
func (v Version) SeriesBooted() bool {
	return slices.ContainsFunc(bootedReleases, func(r release) bool { return r.series() == v.series() })
}

// A Doubt is a feature that a release may have or lack, against what the table says.
type Doubt struct {
	Feature
	Otherwise Version // the release as it would be then
}

// Doubts returns those about the first and the last release of the stretch.
func (s Stretch) Doubts() (all []Doubt) {
	v, first, last := s.Version(), s.first.known(), s.last.known()
	for f := range table {
		if h := &table[f]; !h.isCertainOf(first) || last != first && !h.isCertainOf(last) {
			all = append(all, Doubt{Feature(f), v.flipped(Feature(f))})
		}
	}
	return all
}

func (v Version) flipped(f Feature) Version {
	v.has ^= 1 << f
	return v
}

// known returns the newest booted release in place of a bare series, if there is one.
func (r release) known() release {
	for _, b := range slices.Backward(bootedReleases) {
		if b.series() == r {
			return b
		}
	}
	return r
}

// isCertainOf reports whether it is known if a release has the feature.
func (h *history) isCertainOf(r release) bool {
	has, first := h.holdsIn(r), h.startFor(r)
	backported := first != h.mainline
	// Where a fix was backported at all, it may be in any series that is kept up.
	local := backported || !has && h.backports != nil && (slices.Contains(longTerm, r.series()) || r.series().next() == first.release)
	if backported && first.evidence&read != 0 || !local && first.evidence != inferred {
		return true
	}
	return slices.ContainsFunc(bootedReleases, func(b release) bool {
		switch {
		case local && b.series() != r.series():
			return false
		case has:
			return !b.before(first.release) && !r.before(b)
		}
		return !h.holdsIn(b) && !b.before(r)
	})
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
