// Package findings collects what a verifier finds, and carries findings outward
// through the layers of a file.
package findings

import (
	"errors"
	"fmt"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// MaxPerRule is how many findings of one rule a list keeps. It counts the rest.
const MaxPerRule = 20

// A List collects findings in the order of their discovery. The zero value is
// empty and allocates nothing until a rule fires.
type List struct {
	all     []rule.Finding
	tallies map[rule.ID]*tally
}

// A tally tracks the listed findings of one rule.
type tally struct {
	count    int
	last     int // index in List.all
	hasError bool
}

// All returns the findings.
func (l *List) All() []rule.Finding { return l.all }

// Failed reports whether any finding is an error.
func (l *List) Failed() bool {
	for _, t := range l.tallies {
		if t.hasError {
			return true
		}
	}
	return false
}

// Report adds a finding with the rule's own severity. The message is formatted
// only if the finding is listed.
func (l *List) Report(r *rule.Rule, at rule.Span, format string, args ...any) Detail {
	return l.ReportAs(r.Severity, r, at, format, args...)
}

// ReportAs is [List.Report] for a rule whose severity depends on the profile or
// the producer.
func (l *List) ReportAs(severity rule.Severity, r *rule.Rule, at rule.Span, format string, args ...any) Detail {
	f := l.admit(rule.Finding{Rule: r.ID, Severity: severity, Span: at, Hint: r.Hint})
	if f != nil {
		f.Message = fmt.Sprintf(format, args...)
	}
	return Detail{f}
}

// Add adds findings that were made elsewhere.
func (l *List) Add(found ...rule.Finding) {
	for _, f := range found {
		l.admit(f)
	}
}

// AddRefusal adds the finding of a parser's refusal, if err is one. It returns
// any other error, such as a failed read.
func (l *List) AddRefusal(err error) error {
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		l.admit(refusal.Finding)
		return nil
	}
	return err
}

// admit lists f and returns it, or counts it and returns nil.
func (l *List) admit(f rule.Finding) *rule.Finding {
	t := l.tallies[f.Rule]
	if t == nil {
		if l.tallies == nil {
			l.tallies = map[rule.ID]*tally{}
		}
		t = &tally{}
		l.tallies[f.Rule] = t
	}
	if t.count > 0 {
		last := &l.all[t.last]
		f.Omitted, last.Omitted = f.Omitted+last.Omitted, 0
	}
	isError := f.Severity == rule.Error
	switch {
	case t.count < MaxPerRule:
		t.count, t.last = t.count+1, len(l.all)
		l.all = append(l.all, f)
	case isError && !t.hasError: // warnings must not crowd out the verdict
		f.Omitted++
		l.all[t.last] = f
	default:
		l.all[t.last].Omitted = f.Omitted + 1
		return nil
	}
	t.hasError = t.hasError || isError
	return &l.all[t.last]
}

// A Detail adds to the finding that was just reported. Use it at once: the next
// report may move the finding.
type Detail struct {
	finding *rule.Finding // nil if the finding was only counted
}

// Listed reports whether the finding is listed, and so is worth a costly detail.
func (d Detail) Listed() bool { return d.finding != nil }

// Where names the finding's place in the format's own terms.
func (d Detail) Where(format string, args ...any) Detail {
	if d.Listed() {
		d.finding.Where = fmt.Sprintf(format, args...)
	}
	return d
}

// Hint replaces the rule's general hint.
func (d Detail) Hint(format string, args ...any) Detail {
	if d.Listed() {
		d.finding.Hint = fmt.Sprintf(format, args...)
	}
	return d
}
