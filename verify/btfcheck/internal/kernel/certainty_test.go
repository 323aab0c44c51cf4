package kernel

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNoBootedReleaseIsInDoubt(t *testing.T) {
	for _, r := range bootedReleases {
		assert.Empty(t, Stretch{r, r}.Doubts(), r)
		assert.Empty(t, Stretch{r.series(), r.series()}.Doubts(), r.series())
		assert.True(t, versionOf(release{r.major, r.minor, 0}).SeriesBooted(), r)
	}
	assert.False(t, Series(4, 19).SeriesBooted())
}

func TestDoubts(t *testing.T) {
	for _, test := range []struct {
		r        release
		f        Feature
		doubtful bool
	}{
		{release{6, 12, 112}, OwnershipWalk, false}, // in the changelog
		{release{6, 12, 50}, KptrFields, true},      // only later ones were booted
		{release{6, 12, 105}, KptrFields, false},
		{release{7, 2, 3}, NestedOnce, true},
		{release{7, 2, 7}, NestedOnce, false},
		{release{6, 18, 7}, EnumOwnSize, false},
		{release{6, 18, 60}, EnumOwnSize, true}, // it may have been backported since
		{release{6, 6, newest}, EnumOwnSize, true},
		{release{6, 8, newest}, EnumOwnSize, false},
		{release{6, 14, newest}, ResilientLocks, true},
		{release{6, 8, newest}, ResilientLocks, false},
		{release{5, 15, newest}, DeclTags, false},
		{release{7, 4, newest}, TypeLimit, true},
	} {
		assert.Equal(t, test.doubtful, !table[test.f].isCertainOf(test.r.known()), "%s: %s", test.r, test.f)
	}
}

// The changes lie between 5.10.223 and 6.1.170, where no kernel was booted.
func TestWhatEachSortOfEvidenceSettles(t *testing.T) {
	feature := func(e evidence) history { return history{mainline: in(5, 18, 0, e)} }
	fix := func(mainline, backport evidence) history {
		return history{mainline: in(5, 18, 0, mainline), backports: []start{in(5, 12, 9, backport)}}
	}
	for name, test := range map[string]struct {
		history
		certain, doubtful []release
	}{
		"a feature that was read":   {feature(read), []release{{5, 15, 1}, {5, 17, 1}, {5, 18, 0}}, nil},
		"a feature that was booted": {feature(booted), []release{{5, 15, 1}, {5, 17, 1}, {5, 18, 0}}, nil},
		"an inferred feature": {feature(inferred),
			[]release{{5, 4, 1}, {5, 10, 223}, {6, 1, 170}, {6, 6, 1}}, []release{{5, 10, 224}, {5, 18, 0}, {6, 1, 169}}},
		"a fix that was read": {fix(read, inferred),
			[]release{{5, 10, 200}, {5, 14, 1}, {5, 18, 0}, {6, 6, 1}}, []release{{5, 4, 1}, {5, 12, 8}, {5, 12, 9}, {5, 15, 1}, {5, 17, 1}}},
		"a fix that was booted":    {fix(booted, booted), []release{{5, 14, 1}}, []release{{5, 12, 9}, {5, 15, 1}}},
		"a backport that was read": {fix(inferred, read), []release{{5, 12, 8}, {5, 12, 9}}, []release{{5, 14, 1}}},
	} {
		for _, r := range slices.Concat(test.certain, test.doubtful) {
			assert.Equal(t, slices.Contains(test.certain, r), test.isCertainOf(r), "%s, in %s", name, r)
		}
	}
}

func TestADoubtAboutEitherEndIsOneAboutTheStretch(t *testing.T) {
	for f, s := range map[Feature]Stretch{
		KptrFields:  {release{6, 12, 50}, release{6, 12, 105}},
		EnumOwnSize: {release{6, 18, 7}, release{6, 18, 60}},
	} {
		doubts := s.Doubts()
		i := slices.IndexFunc(doubts, func(d Doubt) bool { return d.Feature == f })
		if assert.NotEqual(t, -1, i, f) {
			assert.Equal(t, features(1)<<f, doubts[i].Otherwise.has^s.Version().has, f)
		}
	}
	assert.Empty(t, Stretch{release{6, 12, 100}, release{6, 12, 107}}.Doubts())
}
