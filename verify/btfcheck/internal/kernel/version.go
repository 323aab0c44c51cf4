package kernel

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"sync"
)

// A release is a number such as 6.12.100.
type release struct{ major, minor, patch int }

// newest is the patch level of a series that is named without one. It has every backport
// that the table knows of.
const newest = math.MaxInt32

func (r release) series() release { return release{r.major, r.minor, newest} }

func (r release) compare(other release) int {
	return cmp.Compare(r.rank(), other.rank())
}

func (r release) before(other release) bool { return r.rank() < other.rank() }

// rank orders releases.
func (r release) rank() int64 { return int64(r.major)<<48 + int64(r.minor)<<32 + int64(r.patch) }

func (r release) String() string {
	if r.patch == newest {
		return fmt.Sprintf("%d.%d", r.major, r.minor)
	}
	return fmt.Sprintf("%d.%d.%d", r.major, r.minor, r.patch)
}

// features is a set with a bit for each [Feature].
type features uint64

// A Version is one release of Linux. A check asks it for features and nothing else, not
// even its name: releases that give the same answers then share one run of the check.
type Version struct {
	release
	has   features
	asked *features // set by a [Memo]
}

// A timeline holds, in order, the releases whose features may differ from those of the
// release before: where one starts, and after a series that has a backport.
type timeline []Version

var turningPoints = sync.OnceValue(newTimeline)

func newTimeline() (points timeline) {
	releases := []release{{}}
	for _, h := range table {
		releases = append(releases, h.mainline.release)
		for _, b := range h.backports {
			releases = append(releases, b.release, release{b.major, b.minor + 1, 0})
		}
	}
	slices.SortFunc(releases, release.compare)
	for _, r := range slices.Compact(releases) {
		v := Version{release: r}
		for f := range table {
			if table[f].holdsIn(r) {
				v.has |= 1 << f
			}
		}
		points = append(points, v)
	}
	return points
}

func (points timeline) at(r release) Version {
	after := sort.Search(len(points), func(i int) bool { return r.before(points[i].release) })
	return Version{release: r, has: points[max(after-1, 0)].has}
}

func versionOf(r release) Version { return turningPoints().at(r) }

// Series returns the newest known release of a series.
func Series(major, minor int) Version { return versionOf(release{major, minor, newest}) }

// Number returns the major and the minor number.
func (v Version) Number() (major, minor int) { return v.major, v.minor }

// Has reports whether the release has the feature. Ask it last, once the answer matters.
func (v Version) Has(f Feature) bool {
	v.note(1 << f)
	return v.has&(1<<f) != 0
}

func (v Version) note(asked features) {
	if v.asked != nil {
		*v.asked |= asked
	}
}

// A Memo keeps the results of one check of one input, so that it runs once for all
// releases that answer its questions alike. The zero value is ready, also for concurrent use.
type Memo[T any] struct {
	mutex sync.Mutex
	runs  []run[T]
}

type run[T any] struct {
	asked, answers features
	result         T
}

// Do returns the result of check for a release. Callers share it, and must not change it.
func (m *Memo[T]) Do(v Version, check func(Version) T) T {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, r := range m.runs {
		if v.has&r.asked == r.answers {
			v.note(r.asked)
			return r.result
		}
	}
	var asked features
	result := check(Version{v.release, v.has, &asked})
	m.runs = append(m.runs, run[T]{asked, v.has & asked, result})
	v.note(asked)
	return result
}
