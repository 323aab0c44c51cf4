package render

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/junit"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// junitEncoder makes each file a test case. It holds them all, since the totals come first.
type junitEncoder struct {
	cases []junit.Case
}

func (*junitEncoder) begin(out []byte) []byte { return out }

func (e *junitEncoder) file(out []byte, r verify.Report) []byte {
	c := junit.Case{Name: r.Path, Class: cmp.Or(string(r.Format), "unknown"), File: r.Path}
	details := string(AppendFindings(nil, r, false))
	problem := &junit.Problem{Details: details}
	if len(r.Findings) > 0 {
		f := r.Findings[max(slices.IndexFunc(r.Findings, func(f rule.Finding) bool { return f.Severity == rule.Error }), 0)]
		problem.Message, problem.Type = f.Summary(), string(f.Rule)
	}
	c.Output = strings.Join(notesOf(r), "\n")
	switch r.Status {
	case verify.Invalid:
		c.Failure = problem
	case verify.Unchecked:
		c.Error = problem
	case verify.Skipped:
		c.Skipped = &junit.Problem{Message: cmp.Or(problem.Message, "not a dump, or excluded"), Details: details}
	case verify.Valid:
		c.Output = details + c.Output
	}
	e.cases = append(e.cases, c)
	return out
}

func (e *junitEncoder) end(out []byte, s *Summary) []byte {
	if s.failure != nil {
		e.cases = append(e.cases, junit.Case{Name: "dumpcheck", Class: "run", Error: &junit.Problem{Message: s.failure.Error()}})
	}
	return junit.Append(out, "dumpcheck", e.cases)
}
