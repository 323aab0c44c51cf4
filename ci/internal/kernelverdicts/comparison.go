package main

import (
	"context"
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A comparison is what one kernel said, set against what was predicted.
type comparison struct {
	machine          machine
	version, release string
	fired            map[rule.ID]bool
	failed           bool
	// The figures since the last summary.
	files, accepted, differ int
}

func (c *comparison) ask(ctx context.Context, inputs []verdicts.Input) (said []verdicts.Verdict, err error) {
	c.release, said, err = c.machine.ask(ctx, inputs)
	return said, err
}

func (c *comparison) tally(ctx context.Context, inputs []verdicts.Input, said []verdicts.Verdict) error {
	for i, in := range inputs {
		predicted, id, err := verdicts.Predict(ctx, c.version, in.Data)
		if err != nil {
			return fmt.Errorf("%s: %w", in.Name, err)
		}
		c.files++
		if c.fired[id] = true; said[i] == verdicts.Accepted {
			c.accepted++
		}
		if predicted != said[i] {
			c.differ, c.failed = c.differ+1, true
			fmt.Printf("%s: Linux %s says %s, but dumpcheck %s %s\n", in.Name, c.release, said[i], predicted, id)
		}
	}
	return nil
}

func (c *comparison) summarize(what string) {
	if c.files > 0 {
		fmt.Printf("Linux %s: %d %s, %d accepted, %d differ\n", c.release, c.files, what, c.accepted, c.differ)
	}
	c.files, c.accepted, c.differ = 0, 0, 0
}
