package main

import (
	"context"
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// examples is how many inputs are named for each sort of difference.
const examples = 5

// A comparison is what one kernel said, set against what was predicted.
type comparison struct {
	machine
	files, accepted int
	fired           map[rule.ID]bool
	differences     []*difference
}

// A difference is one way in which predictions were wrong.
type difference struct {
	said      verdicts.Verdict
	predicted verdicts.Prediction
	inputs    []string
}

func (c *comparison) add(ctx context.Context, all []question) error {
	said, err := c.ask(ctx, all)
	if err != nil {
		return err
	}
	for i, q := range all {
		predicted, err := verdicts.Predict(ctx, []string{c.release}, q.Data)
		if err != nil {
			return fmt.Errorf("%s: %w", q.Name, err)
		}
		c.files++
		if q.Generated { // the generator must reach each rule on its own
			c.fired[predicted[0].Rule] = true
		}
		if said[i] == verdicts.Accepted {
			c.accepted++
		}
		if predicted[0].Verdict != said[i] {
			d := c.difference(said[i], predicted[0])
			d.inputs = append(d.inputs, q.Name)
		}
	}
	return nil
}

func (c *comparison) difference(said verdicts.Verdict, predicted verdicts.Prediction) *difference {
	for _, d := range c.differences {
		if d.said == said && d.predicted == predicted {
			return d
		}
	}
	c.differences = append(c.differences, &difference{said: said, predicted: predicted})
	return c.differences[len(c.differences)-1]
}

func (c *comparison) print() {
	differ := 0
	for _, d := range c.differences {
		differ += len(d.inputs)
	}
	fmt.Printf("Linux %s: %d files, %d taken, %d differ\n", c.release, c.files, c.accepted, differ)
	for _, d := range c.differences {
		fmt.Printf("\t%d where it says %s, but dumpcheck %s %s, such as %s\n",
			len(d.inputs), d.said, d.predicted.Verdict, d.predicted.Rule, d.inputs[:min(len(d.inputs), examples)])
	}
}
