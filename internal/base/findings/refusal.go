package findings

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Refuse returns a parser's refusal under the given rule.
func Refuse(r *rule.Rule, at rule.Span, format string, args ...any) *parse.Error {
	return &parse.Error{Finding: rule.Finding{
		Rule: r.ID, Severity: r.Severity, Span: at, Message: fmt.Sprintf(format, args...), Hint: r.Hint,
	}}
}

// Catalogue copies groups of rules into one list, so that no caller can change them.
func Catalogue(groups ...[]*rule.Rule) []rule.Rule {
	var all []rule.Rule
	for _, group := range groups {
		for _, r := range group {
			all = append(all, *r)
		}
	}
	return all
}

// OfRefusal returns the finding of an error from a parser of bytes in memory, which
// can fail in no other way than by refusing. It returns none for nil.
func OfRefusal(err error) []rule.Finding {
	var list List
	if err := list.AddRefusal(err); err != nil {
		panic("dumpcheck: a parser failed without naming a rule: " + err.Error())
	}
	return list.All()
}
