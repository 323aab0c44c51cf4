// Package parse holds what the parsers of all formats share: the [Error] with
// which they refuse an input, the [Limits] that bound their work, and the byte
// [Order].
//
// Each format has a package below this one, with a strict parser, a model and an
// encoder. A parser decides only whether the bytes can be taken apart. When it
// refuses, it still returns what it had read, so that a damaged file can be shown.
// Judging the content is left to the packages under verify.
package parse

import "github.com/dumpcheck/dumpcheck/parse/rule"

// An Error is a parser's refusal: the rule that the input breaks, and where.
type Error struct {
	rule.Finding
}

func (e *Error) Error() string { return "offset " + e.String() }
