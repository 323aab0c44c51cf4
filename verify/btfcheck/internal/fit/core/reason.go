package core

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

// A reason says what the kernel has instead. Most misses are guarded, and so never need the words.
type reason func() string

// Reason says why the outcome is not Resolved.
func (r Result) Reason() string { return r.reason() }

func because(outcome Outcome, format string, args ...any) Result {
	return Result{Outcome: outcome, reason: func() string { return fmt.Sprintf(format, args...) }}
}

func refusal(format string, args ...any) Result { return because(Refused, format, args...) }

func closest(name []byte) string {
	if name == nil {
		return ""
	}
	return ", and the closest is " + ctype.Word(name)
}

func (r *Resolver) noType(q *Query) Result {
	return Result{Outcome: Missing, reason: func() string {
		name := string(ctype.Essential(q.Root.Name()))
		for _, kind := range []btf.Kind{btf.KindStruct, btf.KindUnion, btf.KindEnum, btf.KindTypedef} {
			if other, ok := r.kernel.FindOwn(name, kind); ok {
				return fmt.Sprintf("the only type of that name is %s, a %s", other, other.Kind())
			}
		}
		return "there is no type " + ctype.Word([]byte(name)) + closest(r.kernel.Closest(r.Meter, "", name, q.Root.Kind()))
	}}
}

func (c comparison) noMember(outer ctype.Type, name []byte) Result {
	return Result{Outcome: Missing, reason: func() string {
		guess := ctype.NewGuess(name)
		c.considerMembers(&guess, outer, ctype.MaxDepth)
		return fmt.Sprintf("%s has no member %s%s", outer, ctype.Word(name), closest(guess.Best()))
	}}
}

func (c comparison) considerMembers(guess *ctype.Guess, t ctype.Type, depth int) {
	for m := range t.Bare().Members() {
		switch {
		case depth == 0 || !c.Spend(2*meter.PerName):
			return
		case len(m.Name) == 0:
			c.considerMembers(guess, m.Type, depth-1)
		default:
			guess.Consider(m.Name)
		}
	}
}

func (c comparison) noEnumerator(enum ctype.Type, name []byte) Result {
	return Result{Outcome: Missing, reason: func() string {
		guess := ctype.NewGuess(ctype.Essential(name))
		for other := range enum.Enumerators() {
			if c.Spend(2 * meter.PerName) {
				guess.Consider(other)
			}
		}
		return fmt.Sprintf("%s has no such enumerator%s", enum, closest(guess.Best()))
	}}
}

func noElement(array field, index uint32) Result {
	return because(Missing, "%s has no element %d", array.Type, index)
}

func otherType(theirs field, local ctype.Type) Result {
	return because(Missing, "the member %s is of the type %s there, which cannot stand for %s", ctype.Word(theirs.Name), theirs.Type, local)
}

func resized(local, theirs field) Result {
	describe := func(f field) string {
		if f.BitSize != 0 {
			return "a bitfield"
		}
		return fmt.Sprintf("%s of %s", f.Type, text.Bytes(f.accessSize()))
	}
	return Result{Outcome: Resized, reason: func() string {
		return fmt.Sprintf("it is %s there, and %s in the object", describe(theirs), describe(local))
	}}
}

func noBits() Result {
	return refusal("it asks for the bits of an array's element, or of a bitfield that no load of 8 bytes holds")
}

func ambiguity(a, b Result) Result {
	describe := func(r Result) string {
		answer := fmt.Sprintf("type %d gives %d", r.root.ID, r.Value)
		if a.Value == b.Value {
			answer = fmt.Sprintf("type %d has it at bit %d", r.root.ID, r.found.bitOffset)
		}
		if module := r.root.Unit.Module; module != "" {
			return "in the module " + ctype.Word([]byte(module)) + ", " + answer
		}
		return answer
	}
	result := because(Ambiguous, "there is more than one %s: %s, but %s", a.root, describe(a), describe(b))
	if a.root.Unit != b.root.Unit {
		result.Outcome, result.Value = Contested, a.Value
	}
	return result
}
