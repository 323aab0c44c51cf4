package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dumpcheck/dumpcheck/ci/internal/mutants/mutant"
)

// A test that takes longer than this waits until the others have killed what they can.
const quick = 25 * time.Millisecond

var errEnough = errors.New("enough mutants are killed")

// A hunt runs tests on a choice of mutants.
type hunt struct {
	settings
	suites map[setting]*suite

	mu      sync.Mutex
	journal *journal
	live    map[mutant.ID]*quarry
	spare   int // it ends when fewer are alive
}

// A quarry is a live mutant.
type quarry struct {
	Mutant
	spent int // on how many tests it has used up its time
}

// A setting is a digest of all that a job's result depends on: the test program, the choice of
// mutants and subtests, and the patience.
type setting string

// A stage says how a job runs its test.
type stage string

const (
	atOnce    stage = "at once"    // the quick tests and subtests, on any mutant
	putOff    stage = "put off"    // one that is slow or has subtests
	fromStart stage = "from start" // with a program for each mutant
)

type jobName struct {
	Setting setting
	Stage   stage
	Test    string
}

// A job is one test, and after the first stage the mutants that it could kill.
type job struct {
	Name    jobName
	Mutants []mutant.ID
	Takes   time.Duration
}

// start runs the first stage of a suite's tests.
func (h *hunt) start(ctx context.Context, s *suite, under setting) error {
	h.suites[under] = s
	var jobs []job
	for _, test := range s.tests {
		jobs = append(jobs, job{Name: jobName{under, atOnce, test}})
	}
	return h.runAll(ctx, jobs)
}

// catchUp runs the later stages, the quickest job first.
func (h *hunt) catchUp(ctx context.Context) error {
	for len(h.journal.later) > 0 {
		jobs := h.journal.later
		h.journal.later = nil
		slices.SortStableFunc(jobs, func(a, b job) int { return cmp.Compare(a.Takes, b.Takes) })
		if err := h.runAll(ctx, jobs); err != nil {
			return err
		}
	}
	return nil
}

func (h *hunt) runAll(ctx context.Context, jobs []job) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(h.jobs)
	taken := map[jobName]bool{}
	jobs = slices.DeleteFunc(jobs, func(j job) bool {
		defer func() { taken[j.Name] = true }()
		return taken[j.Name] || h.journal.done[j.Name] || h.suites[j.Name.Setting] == nil
	})
	for _, j := range jobs {
		group.Go(func() error {
			run, s, start := h.runTogether, h.suites[j.Name.Setting], time.Now()
			if j.Name.Stage == fromStart {
				run = h.runApart
			}
			if err := run(ctx, s, j); err != nil {
				return err
			}
			h.mu.Lock()
			defer h.mu.Unlock()
			if took := time.Since(start); took > 5*time.Second {
				log.Printf("  %s:%s, %s: %.0f s, %d alive", s.folder, j.Name.Test, j.Name.Stage, took.Seconds(), len(h.live))
			}
			return h.journal.write(entry{Done: j.Name})
		})
	}
	return group.Wait()
}

// runTogether tries all mutants in one program, which it starts again if one brings it down.
func (h *hunt) runTogether(ctx context.Context, s *suite, j job) error {
	plan := mutant.Plan{Quick: quick, Subtests: h.subtests.String(), Done: map[string]bool{}}
	if j.Name.Stage == putOff {
		plan.Only = j.Name.Test
	}
	excused, broken := map[mutant.ID]bool{}, map[string]bool{}
	for {
		if plan.Live = h.allowances(j, excused); len(plan.Live) == 0 {
			return nil
		}
		events, how, err := s.execute(ctx, j.Name.Test, plan)
		if err == nil && how == died && len(events) == 0 {
			err = fmt.Errorf("%s:%s dies without a mutant", s.folder, j.Name.Test)
		}
		for _, e := range events {
			switch e.Outcome {
			case mutant.Finished:
				plan.Done[e.Test] = true
			case mutant.Broken:
				if broken[e.Test] { // once may be the doing of an earlier mutant
					return fmt.Errorf("%s:%s fails without a mutant", s.folder, e.Test)
				}
				broken[e.Test] = true
			case mutant.Lasting, mutant.Spent:
				excused[e.Mutants[0]] = true
			}
			err = cmp.Or(err, h.learn(s, j, e))
		}
		if err != nil || how != died {
			return err
		}
	}
}

// runApart gives each mutant a program of its own, and a few times its allowance to fail in.
func (h *hunt) runApart(ctx context.Context, s *suite, j job) error {
	for id, allowance := range h.allowances(j, nil) {
		briefly, cancel := context.WithTimeout(ctx, 16*allowance)
		_, how, err := s.execute(briefly, j.Name.Test, mutant.Plan{FromStart: id})
		cancel()
		switch e := (mutant.Event{Outcome: mutant.Killed, Test: j.Name.Test, Mutants: []mutant.ID{id}}); {
		case errors.Is(err, context.DeadlineExceeded):
			e.Outcome = mutant.Spent
			err = h.learn(s, j, e)
		case err == nil && how != passed:
			err = h.learn(s, j, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// allowances gives each live mutant its time for a job. One that has used that up on other
// tests gets less, since it is likely to be harmless, and in code that all of them run.
func (h *hunt) allowances(j job, excused map[mutant.ID]bool) map[mutant.ID]time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	times := map[mutant.ID]time.Duration{}
	for id, q := range h.live {
		allowance := h.patience >> min(q.spent, 5)
		if !excused[id] && (j.Name.Stage == atOnce || (slices.Contains(j.Mutants, id) && j.Takes <= 2*allowance)) {
			times[id] = allowance
		}
	}
	return times
}

func (h *hunt) learn(s *suite, j job, e mutant.Event) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch under := j.Name.Setting; e.Outcome {
	case mutant.Later:
		return h.journal.write(entry{Later: job{jobName{under, putOff, e.Test}, e.Mutants, e.Took}})
	case mutant.Early:
		return h.journal.write(entry{Later: job{Name: jobName{under, fromStart, ""}, Mutants: e.Mutants}})
	case mutant.Lasting:
		return h.journal.write(entry{Later: job{Name: jobName{under, fromStart, fmt.Sprint(e.Test, "/", e.Mutants[0])}, Mutants: e.Mutants}})
	case mutant.Spent:
		if q := h.live[e.Mutants[0]]; q != nil {
			q.spent++
		}
	case mutant.Killed:
		if q := h.live[e.Mutants[0]]; q != nil {
			delete(h.live, q.ID)
			if err := h.journal.write(entry{Killed: q.Key, By: s.folder + ":" + e.Test}); err != nil || len(h.live) >= h.spare {
				return err
			}
			return errEnough
		}
	}
	return nil
}
