// Package rule holds the vocabulary that parsers and verifiers share: a [Rule]
// is something that a format demands, and a [Finding] is a place where an input
// breaks one.
package rule

import "strings"

// An ID names a rule, in the form "area.words-with-dashes". An ID never changes
// its meaning and is never withdrawn.
type ID string

// Area returns the part of the id before the dot, such as "btf".
func (id ID) Area() string {
	area, _, _ := strings.Cut(string(id), ".")
	return area
}

// Severity says whether a finding makes its file invalid.
type Severity string

const (
	// Warning marks what is odd, but occurs in intact files or does no harm.
	Warning Severity = "warning"
	// Error marks what no correct producer writes.
	Error Severity = "error"
)

// A Rule is one demand that a format makes.
type Rule struct {
	ID ID `json:"id"`
	// Severity is the default. A finding carries its own, which can differ by
	// profile or by producer.
	Severity Severity `json:"severity"`
	// Summary is the demand, in one sentence.
	Summary string `json:"summary"`
	// Why says what goes wrong for a reader when the demand is not met.
	Why string `json:"why"`
	// Source is the document or upstream code that the demand comes from.
	Source string `json:"source"`
	// Hint gives the usual cause and cure. A finding that knows better has its own.
	Hint string `json:"hint"`
	// Fatal marks a rule whose breach leaves part of the input unchecked. Such a
	// rule cannot be disabled.
	Fatal bool `json:"fatal"`
}
