package mutant

import (
	"flag"
	"hash/maphash"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// A mutant is taken to hang when a test takes this many times its usual steps, and more than
// the least. One that waits takes no steps, and is given a time instead.
const (
	hangFactor = 20
	leastSteps = 20_000_000
	leastWait  = 10 * time.Second
)

// While many mutants are alive, only the first few of the subtests that take the same way through
// the code are tried, and then ever fewer.
const many, alike = 64, 4

// again names the subtests that run a test's body.
const again = "~"

// A candidate is a live mutant.
type candidate struct {
	ID
	*Switch
	left time.Duration
}

// A cost is what a test takes without a mutant.
type cost struct {
	time  time.Duration
	steps uint64
}

var (
	worthTrying = regexp.MustCompile(plan.Subtests)

	live     []*candidate
	ways     = map[uint64]int{} // how many subtests have taken each
	seed     = maphash.MakeSeed()
	subtests int           // so far
	overhead time.Duration // of trying mutants, so far

	// While a test runs as a whole, its subtests try nothing, and the first failure ends them.
	whole, failed atomic.Bool
)

var setUp = sync.OnceFunc(func() {
	// These tell package rapid, if it is linked, not to study a failure.
	_, _ = flag.Set("rapid.shrinktime", "0s"), flag.Set("rapid.nofailfile", "true")
	for id, allowance := range plan.Live {
		if id.Index < len(switches[id.File]) {
			live = append(live, &candidate{id, id.find(), allowance})
		}
	}
	if atStart, _ := differing(); len(atStart) > 0 {
		tell(Event{Outcome: Early, Mutants: ids(atStart)})
	}
})

// Subtest wraps the second argument of [testing.T.Run].
func Subtest(body func(*testing.T)) func(*testing.T) {
	return func(t *testing.T) { Test(t, body) } //nolint:thelper // it is a test
}

// Test runs the body of a test or subtest, and then again with each mutant that could fail it.
func Test(t *testing.T, body func(*testing.T)) {
	setUp()
	name := strings.ReplaceAll(t.Name(), "/"+again, "")
	switch {
	case events == nil || plan.FromStart.File != "":
		body(t)
		return
	case whole.Load():
		if !failed.Load() {
			guard(t, body)
		}
		return
	case plan.Done[name] || (plan.Only != "" && !strings.HasPrefix(plan.Only+"/", name+"/")):
		subtests++
		return
	}

	ofParent, _ := differing()
	defer func() {
		differing()
		for _, c := range ofParent {
			c.differed.Store(true)
		}
	}()
	subtests++
	before, startSteps, startTime := subtests, steps, processorTime()-overhead
	tellIfDying(Event{Outcome: Broken, Test: name})
	whole.Store(name == plan.Only)
	passed := run(t, body)
	whole.Store(false)
	usual, isParent := cost{processorTime() - overhead - startTime, steps - startSteps}, subtests > before

	could, way := differing()
	ways[way]++
	switch n := ways[way]; {
	case !passed && !isParent:
		die()
	case len(could) == 0, plan.Only != "" && name != plan.Only, !worthTrying.MatchString(name):
	case len(could) > many && n > alike && n&(n-1) != 0 && !isParent:
	case plan.Only == "" && (isParent || usual.time > plan.Quick):
		tell(Event{Outcome: Later, Test: name, Mutants: ids(could), Took: usual.time})
	default:
		startTime = processorTime()
		for _, c := range could {
			c.try(t, name, body, usual)
		}
		overhead += processorTime() - startTime
		tellIfDying(Event{Outcome: Broken, Test: name})
	}
	tell(Event{Outcome: Finished, Test: name})
}

// try runs a test with the mutant on. If that fails, it must pass again with the mutant off.
func (c *candidate) try(t *testing.T, name string, body func(*testing.T), usual cost) { //nolint:thelper // it is a test
	whole.Store(true)
	defer whole.Store(false)
	watchdog := time.AfterFunc(leastWait+hangFactor*usual.time, die)
	defer watchdog.Stop()

	tellIfDying(Event{Outcome: Killed, Test: name, Mutants: []ID{c.ID}})
	start := processorTime()
	c.on.Store(true)
	stepLimit = steps + leastSteps + hangFactor*usual.steps
	survived := run(t, body)
	stepLimit = 0
	c.on.Store(false)
	if c.left -= processorTime() - start; survived {
		if c.left <= 0 {
			tell(Event{Outcome: Spent, Mutants: []ID{c.ID}})
		}
		return
	}

	tellIfDying(Event{Outcome: Lasting, Test: name, Mutants: []ID{c.ID}})
	if !run(t, body) {
		die()
	}
	c.left = 0
	tell(Event{Outcome: Killed, Test: name, Mutants: []ID{c.ID}})
}

func run(t *testing.T, body func(*testing.T)) (passed bool) { //nolint:thelper // it is a test
	failed.Store(false)
	return t.Run(again, func(t *testing.T) { guard(t, body) })
}

// guard makes a failure of a panic, which saves starting the program again.
func guard(t *testing.T, body func(*testing.T)) { //nolint:thelper // it is a test
	defer func() {
		if crash := recover(); crash != nil {
			t.Error(crash)
		}
		if t.Failed() {
			failed.Store(true)
		}
	}()
	body(t)
}

// differing returns the mutants with time left that would have made a difference since the last
// call, and a digest of all that would, dead ones too.
func differing() (found []*candidate, way uint64) {
	for _, c := range live {
		if c.left > 0 && c.differed.Load() {
			found = append(found, c)
		}
	}
	for _, ofFile := range switches {
		for i := range ofFile {
			if s := &ofFile[i]; s.differed.Load() {
				s.differed.Store(false)
				way += maphash.Comparable(seed, s)
			}
		}
	}
	return found, way
}

func ids(candidates []*candidate) (ids []ID) {
	for _, c := range candidates {
		ids = append(ids, c.ID)
	}
	return ids
}

// processorTime counts this program and the tools that it has run.
func processorTime() (total time.Duration) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		succeed(syscall.Getrusage(who, &usage))
		total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return total
}
