package conform

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/base/junit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// A Report is the results of a run, held against the known failures.
type Report struct {
	cases   []reportedCase
	summary summary
}

type reportedCase struct {
	File        string         `json:"file"`
	Format      corpus.Format  `json:"format"`
	Verdict     corpus.Verdict `json:"verdict"`
	Description string         `json:"description"`
	Outcome     Outcome        `json:"outcome"`
	Expected    bool           `json:"expected"`
	Output      string         `json:"output,omitempty"`
}

type summary struct {
	Cases           int `json:"cases"`
	Passed          int `json:"passed"`
	WronglyAccepted int `json:"wrongly_accepted"`
	WronglyRefused  int `json:"wrongly_refused"`
	Crashed         int `json:"crashed"`
	TimedOut        int `json:"timed_out"`
	Unexpected      int `json:"unexpected"`
}

// NewReport counts results, and holds them against the known failures.
func NewReport(results []Result, known Known) Report {
	var run Report
	counts, unexpected := map[Outcome]int{}, 0
	for _, r := range results {
		c := reportedCase{r.Case.Path(), r.Case.Format, r.Case.Verdict, r.Case.Description, r.Outcome, known.Expects(r), ""}
		if r.Outcome != Passed {
			c.Output = r.Output
		}
		if counts[r.Outcome]++; !c.Expected {
			unexpected++
		}
		run.cases = append(run.cases, c)
	}
	run.summary = summary{
		len(results), counts[Passed], counts[WronglyAccepted], counts[WronglyRefused],
		counts[Crashed], counts[TimedOut], unexpected,
	}
	return run
}

func (c reportedCase) headline() string {
	if c.Outcome == Passed {
		return "passed, but is listed as a known failure"
	}
	return strings.ReplaceAll(string(c.Outcome), "-", " ") + ": " + c.Description
}

// Unexpected returns how many results are not as the known failures have them.
func (r Report) Unexpected() int { return r.summary.Unexpected }

// JSON returns every result and the totals.
func (r Report) JSON() []byte {
	const schema = 1 // fields are only ever added, so it stays
	return append(text.AppendIndented(nil, "", struct {
		Schema  int            `json:"schema"`
		Cases   []reportedCase `json:"cases"`
		Summary summary        `json:"summary"`
	}{schema, r.cases, r.summary}), '\n')
}

// Text returns a line for each unexpected result, and the totals.
func (r Report) Text() (out []byte) {
	for _, each := range r.cases {
		if each.Expected {
			continue
		}
		out = fmt.Appendf(out, "%s: %s\n", each.File, each.headline())
		if first, _, _ := strings.Cut(strings.TrimSpace(each.Output), "\n"); first != "" {
			out = fmt.Appendf(out, "  it said: %s\n", text.Escape(first[:min(len(first), 200)]))
		}
	}
	s := r.summary
	return fmt.Appendf(out, "%s: %d passed, %d wrongly accepted, %d wrongly refused, %d crashed, %d timed out; %d unexpected\n",
		text.Count(s.Cases, "case"), s.Passed, s.WronglyAccepted, s.WronglyRefused, s.Crashed, s.TimedOut, s.Unexpected)
}

// JUnit returns each case as a test. A known failure counts as skipped.
func (r Report) JUnit() []byte {
	var cases []junit.Case
	for _, each := range r.cases {
		test := junit.Case{Name: each.File, Class: string(each.Format)}
		problem := &junit.Problem{Message: each.headline(), Type: string(each.Outcome), Details: each.Output}
		switch {
		case !each.Expected:
			test.Failure = problem
		case each.Outcome != Passed:
			test.Skipped = problem
		}
		cases = append(cases, test)
	}
	return junit.Append(nil, "dumpcheck conform", cases)
}
