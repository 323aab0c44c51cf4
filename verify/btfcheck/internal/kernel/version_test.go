package kernel

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAVersionHasWhatTheTableSays(t *testing.T) {
	releases := []release{{}, {-1, 0, 0}, {5, 20, 0}, {999, 999, newest}}
	for _, h := range table {
		for _, s := range append([]start{h.mainline}, h.backports...) {
			releases = append(releases, s.release, s.series(), s.series().next(),
				release{s.major, s.minor, max(s.patch-1, 0)}, release{s.major, max(s.minor-1, 0), newest})
		}
	}
	points := newTimeline()
	for _, r := range releases {
		v := points.at(r)
		for f := range Feature(len(table)) {
			if v.Has(f) != table[f].holdsIn(r) {
				t.Errorf("%s is wrong about %s", r, f)
			}
		}
	}
}

func TestAMemoRunsOnceForEachSetOfAnswers(t *testing.T) {
	var memo Memo[string]
	for _, test := range []struct {
		minor int
		ranOn string
		asked features
	}{
		{10, "5.10", 1 << Floats},
		{12, "5.10", 1 << Floats},
		{13, "5.13", 1<<Floats | 1<<TypeTags},
		{17, "5.17", 1<<Floats | 1<<TypeTags},
		{16, "5.13", 1<<Floats | 1<<TypeTags},
		{19, "5.17", 1<<Floats | 1<<TypeTags},
	} {
		v := Series(5, test.minor)
		v.asked = new(features)
		assert.Equal(t, test.ranOn, memo.Do(v, func(v Version) string {
			_ = v.Has(Floats) && v.Has(TypeTags)
			return v.String()
		}), v)
		assert.Equal(t, test.asked, *v.asked, v)
	}
}
