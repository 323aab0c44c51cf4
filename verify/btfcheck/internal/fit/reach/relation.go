package reach

import (
	"math/bits"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A relation holds between two numbers on one side of a branch. Each lies next to its opposite.
type relation uint8

const (
	equal relation = iota
	unequal
	less
	notLess
	greater
	notGreater
	overlapping
	disjoint
)

func (r relation) opposite() relation { return r ^ 1 }

// mirrored returns the relation that the second number has to the first.
func (r relation) mirrored() relation {
	switch r {
	case less:
		return greater
	case greater:
		return less
	case notLess:
		return notGreater
	case notGreater:
		return notLess
	default:
		return r
	}
}

// conditionOf returns when a jump is taken, if it compares two numbers.
func conditionOf(op program.Opcode) (r relation, v view, ok bool) {
	if op.Class() == program.Jump32 {
		v = unsigned32
	}
	switch op.Operation() {
	case program.IfEqual:
		return equal, v, true
	case program.IfNotEqual:
		return unequal, v, true
	case program.IfAnyBit:
		return overlapping, v, true
	case program.IfBelow:
		return less, v, true
	case program.IfNotBelow:
		return notLess, v, true
	case program.IfAbove:
		return greater, v, true
	case program.IfNotAbove:
		return notGreater, v, true
	case program.IfLess:
		return less, v | signedView, true
	case program.IfNotLess:
		return notLess, v | signedView, true
	case program.IfGreater:
		return greater, v | signedView, true
	case program.IfNotGreater:
		return notGreater, v | signedView, true
	}
	return 0, v, false
}

// assume narrows two numbers to the values for which the relation holds, if there are any.
func (r relation) assume(a, b *number, v view) (possible bool) {
	switch r {
	case equal:
		possible = assumeEqual(a, b, v)
	case unequal:
		possible = a.exclude(*b, v) && b.exclude(*a, v)
	case less:
		possible = assumeOrder(&a.span[v], &b.span[v], 1)
	case notGreater:
		possible = assumeOrder(&a.span[v], &b.span[v], 0)
	case greater:
		possible = assumeOrder(&b.span[v], &a.span[v], 1)
	case notLess:
		possible = assumeOrder(&b.span[v], &a.span[v], 0)
	case overlapping:
		shared := (a.ones | a.free) & (b.ones | b.free) & v.mask()
		if possible = shared != 0; bits.OnesCount64(shared) == 1 {
			a.ones, a.free, b.ones, b.free = a.ones|shared, a.free&^shared, b.ones|shared, b.free&^shared
		}
	case disjoint:
		possible = a.ones&b.ones&v.mask() == 0
		a.free, b.free = a.free&^(b.ones&v.mask()), b.free&^(a.ones&v.mask())
	}
	return possible && a.tighten() && b.tighten()
}

func assumeEqual(a, b *number, v view) bool {
	if (a.ones^b.ones)&^(a.free|b.free)&v.mask() != 0 {
		return false
	}
	ones, known := (a.ones|b.ones)&v.mask(), ^(a.free&b.free)&v.mask()
	a.ones, a.free, b.ones, b.free = a.ones|ones, a.free&^known, b.ones|ones, b.free&^known
	for _, v := range []view{v, v | signedView} {
		a.span[v] = a.span[v].within(b.span[v])
		b.span[v] = a.span[v]
	}
	return true
}

// exclude takes another number off the ends of this one, if that is a single value.
func (n *number) exclude(other number, v view) (anyLeft bool) {
	for _, v := range []view{v, v | signedView} {
		switch s, value := &n.span[v], other.span[v].low; {
		case other.span[v].high != value:
		case *s == other.span[v]:
			return false
		case s.low == value:
			s.low++
		case s.high == value:
			s.high--
		}
	}
	return true
}

// assumeOrder makes the upper span exceed the lower by at least the gap, which is 0 or 1.
func assumeOrder(lower, upper *span, gap uint64) bool {
	if upper.high < lower.low || upper.high-lower.low < gap {
		return false
	}
	lower.high, upper.low = min(lower.high, upper.high-gap), max(upper.low, lower.low+gap)
	return true
}
