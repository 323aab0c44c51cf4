// Package caseopts gives tests and fuzz harnesses the options that a conformance
// case needs. It stands apart so that package corpus need not import package verify.
package caseopts

import (
	"bytes"
	"context"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// For returns the options under which the case has its verdict.
func For(c corpus.Case) (opts verify.Options, err error) {
	if c.Forced {
		opts.Format = verify.Format(c.Format)
	}
	opts.Kernel, opts.Loader = c.Kernel, btfcheck.Loader(c.Loader)
	if opts.Programs = c.Programs; c.Target != nil {
		opts.Targets, err = verify.ReadTargets(context.Background(), bytes.NewReader(c.Target), "target", parse.Limits{})
	}
	if c.Base != nil {
		opts.Base, err = verify.ReadBase(context.Background(), bytes.NewReader(c.Base), "base", parse.Limits{})
	}
	return opts, err
}
