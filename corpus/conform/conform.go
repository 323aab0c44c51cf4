// Package conform runs the conformance cases against a program in any language.
package conform

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dumpcheck/dumpcheck/corpus"
)

// DefaultTimeout is how long a program gets for one case unless told otherwise.
const DefaultTimeout = 10 * time.Second

// Outcome is what a program did with a case.
type Outcome string

// The outcomes.
const (
	Passed          Outcome = "passed"
	WronglyAccepted Outcome = "wrongly-accepted"
	WronglyRefused  Outcome = "wrongly-refused"
	Crashed         Outcome = "crashed"
	TimedOut        Outcome = "timed-out"
)

// Outcomes returns all outcomes.
func Outcomes() []Outcome {
	return []Outcome{Passed, WronglyAccepted, WronglyRefused, Crashed, TimedOut}
}

// A Result is the outcome of one case.
type Result struct {
	Case    corpus.Case
	Outcome Outcome
	// Output is the start of what the program wrote to standard error.
	Output string
}

// A Runner runs a program on cases. The program accepts one by exiting with 0.
type Runner struct {
	// Command is the program and its arguments. No shell is involved. In an argument,
	// {} stands for the case's file, {base} for its base, {kernel} for its Linux version
	// and {format} for its format; an argument that names what a case lacks is left out.
	// The argument {args} stands for the flags that dumpcheck needs. Without {}, the
	// case comes on standard input.
	Command []string
	// Timeout ends the program, and its children, for one case. It defaults to [DefaultTimeout].
	Timeout time.Duration
	// Jobs is how many cases run at once: by default, one for each CPU.
	Jobs int
}

// Run returns a result for each case, in order. It fails only if the program cannot
// be run at all, or if ctx ends.
func (r Runner) Run(ctx context.Context, cases []corpus.Case) ([]Result, error) {
	switch {
	case len(r.Command) == 0:
		return nil, errors.New("there is no command to run")
	case r.Timeout < 0 || r.Jobs < 0:
		return nil, errors.New("the time-out and the number of jobs cannot be negative")
	}
	if _, err := exec.LookPath(r.Command[0]); err != nil {
		return nil, fmt.Errorf("cannot run %s: %w", r.Command[0], errors.Unwrap(err))
	}
	dir, err := os.MkdirTemp("", "dumpcheck-conform-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // a leftover does not change the results
	if err := corpus.Export(dir, cases); err != nil {
		return nil, err
	}

	results := make([]Result, len(cases))
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(cmp.Or(r.Jobs, runtime.GOMAXPROCS(0)))
	for i, c := range cases {
		group.Go(func() (err error) {
			results[i], err = r.runCase(running, dir, c)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}
