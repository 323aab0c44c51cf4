package report

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/corpus/conform"
	"github.com/dumpcheck/dumpcheck/internal/base/junit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// A Conformance is the results of a run of the conformance cases.
type Conformance struct {
	Schema  int                `json:"schema"`
	Cases   []conformanceCase  `json:"cases"`
	Summary conformanceSummary `json:"summary"`
}

type conformanceCase struct {
	File        string          `json:"file"`
	Format      corpus.Format   `json:"format"`
	Verdict     corpus.Verdict  `json:"verdict"`
	Description string          `json:"description"`
	Outcome     conform.Outcome `json:"outcome"`
	Expected    bool            `json:"expected"`
	Output      string          `json:"output,omitempty"`
}

type conformanceSummary struct {
	Cases           int `json:"cases"`
	Passed          int `json:"passed"`
	WronglyAccepted int `json:"wrongly_accepted"`
	WronglyRefused  int `json:"wrongly_refused"`
	Crashed         int `json:"crashed"`
	TimedOut        int `json:"timed_out"`
	Unexpected      int `json:"unexpected"`
}

// NewConformance counts results, and holds them against the known failures.
func NewConformance(results []conform.Result, known conform.Known) Conformance {
	var run Conformance
	counts, unexpected := map[conform.Outcome]int{}, 0
	for _, r := range results {
		c := conformanceCase{r.Case.Path(), r.Case.Format, r.Case.Verdict, r.Case.Description, r.Outcome, known.Expects(r), ""}
		if r.Outcome != conform.Passed {
			c.Output = r.Output
		}
		if counts[r.Outcome]++; !c.Expected {
			unexpected++
		}
		run.Cases = append(run.Cases, c)
	}
	run.Schema, run.Summary = Schema, conformanceSummary{
		len(results), counts[conform.Passed], counts[conform.WronglyAccepted], counts[conform.WronglyRefused],
		counts[conform.Crashed], counts[conform.TimedOut], unexpected,
	}
	return run
}

// Encode returns the results as text, JSON or JUnit.
func (c Conformance) Encode(format Format) []byte {
	switch format {
	case JSON:
		return append(AppendJSON(nil, "", c), '\n')
	case JUnit:
		return c.junit()
	}
	return c.text()
}

func (c conformanceCase) headline() string {
	if c.Outcome == conform.Passed {
		return "passed, but is listed as a known failure"
	}
	return strings.ReplaceAll(string(c.Outcome), "-", " ") + ": " + c.Description
}

func (c Conformance) text() (out []byte) {
	for _, each := range c.Cases {
		if each.Expected {
			continue
		}
		out = fmt.Appendf(out, "%s: %s\n", each.File, each.headline())
		if first, _, _ := strings.Cut(strings.TrimSpace(each.Output), "\n"); first != "" {
			out = fmt.Appendf(out, "  it said: %s\n", text.Escape(first[:min(len(first), 200)]))
		}
	}
	s := c.Summary
	return fmt.Appendf(out, "%s: %d passed, %d wrongly accepted, %d wrongly refused, %d crashed, %d timed out; %d unexpected\n",
		text.Count(s.Cases, "case"), s.Passed, s.WronglyAccepted, s.WronglyRefused, s.Crashed, s.TimedOut, s.Unexpected)
}

func (c Conformance) junit() []byte {
	var cases []junit.Case
	for _, each := range c.Cases {
		test := junit.Case{Name: each.File, Class: string(each.Format)}
		problem := &junit.Problem{Message: each.headline(), Type: string(each.Outcome), Details: each.Output}
		switch {
		case !each.Expected:
			test.Failure = problem
		case each.Outcome != conform.Passed:
			test.Skipped = problem
		}
		cases = append(cases, test)
	}
	return junit.Append(nil, "dumpcheck conform", cases)
}
