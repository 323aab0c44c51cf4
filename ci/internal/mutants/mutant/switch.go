// Package mutant is laid over the tree in a build that has all mutants compiled in. The code
// under test calls this file's functions in place of its operators, and the tests call [Test].
//
// A mutant that is off notes whether it would have given another value. Only a test in which
// it would can kill it, so no other is run for it.
package mutant

import (
	"cmp"
	"encoding/binary"
	"sync/atomic"
)

// A Switch turns one mutant on.
type Switch struct {
	on, differed atomic.Bool
}

var (
	switches = map[string][]Switch{} // by file

	// steps counts the switches that were passed, which tells an endless loop from a busy
	// machine. Goroutines race on it, but a rough count will do, and an atomic one is slow.
	steps, stepLimit uint64
)

// Register makes the switches of a file.
func Register(file string, count int) []Switch {
	switches[file] = make([]Switch, count)
	if plan.FromStart.File == file {
		plan.FromStart.find().on.Store(true)
	}
	return switches[file]
}

func (id ID) find() *Switch { return &switches[id.File][id.Index] }

func choose[T comparable](s *Switch, right, wrong T) T {
	if steps++; stepLimit > 0 && steps > stepLimit {
		panic("the mutant does not end")
	}
	if right != wrong {
		if s.on.Load() {
			return wrong
		}
		if !s.differed.Load() {
			s.differed.Store(true)
		}
	}
	return right
}

// Negate is a condition, or its opposite.
func Negate(s *Switch, holds bool) bool { return choose(s, holds, !holds) }

// Never is a condition, or false.
func Never(s *Switch, holds bool) bool { return choose(s, holds, false) }

// Always is a condition, or true.
func Always(s *Switch, holds bool) bool { return choose(s, holds, true) }

// Less is a < b, or a <= b.
func Less[T cmp.Ordered](s *Switch, a, b T) bool { return choose(s, a < b, a <= b) }

// AtMost is a <= b, or a < b.
func AtMost[T cmp.Ordered](s *Switch, a, b T) bool { return choose(s, a <= b, a < b) }

// More is a > b, or a >= b.
func More[T cmp.Ordered](s *Switch, a, b T) bool { return choose(s, a > b, a >= b) }

// AtLeast is a >= b, or a > b.
func AtLeast[T cmp.Ordered](s *Switch, a, b T) bool { return choose(s, a >= b, a > b) }

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr
}

// Add is a + b, or a - b.
func Add[T integer](s *Switch, a, b T) T { return choose(s, a+b, a-b) }

// Subtract is a - b, or a + b.
func Subtract[T integer](s *Switch, a, b T) T { return choose(s, a-b, a+b) }

// Multiply is a * b, or a / b if there is such a number.
func Multiply[T integer](s *Switch, a, b T) T {
	if b == 0 {
		return choose(s, 0, a)
	}
	return choose(s, a*b, a/b)
}

// Divide is a / b, or a * b.
func Divide[T integer](s *Switch, a, b T) T { return choose(s, a/b, a*b) }

// Remainder is a % b, or a / b.
func Remainder[T integer](s *Switch, a, b T) T { return choose(s, a%b, a/b) }

// And is a & b, or a | b.
func And[T integer](s *Switch, a, b T) T { return choose(s, a&b, a|b) }

// Or is a | b, or a & b.
func Or[T integer](s *Switch, a, b T) T { return choose(s, a|b, a&b) }

// Xor is a ^ b, or a | b.
func Xor[T integer](s *Switch, a, b T) T { return choose(s, a^b, a|b) }

// Clear is a &^ b, or a & b.
func Clear[T integer](s *Switch, a, b T) T { return choose(s, a&^b, a&b) }

// Left is a << n, or a >> n.
func Left[T integer](s *Switch, a T, n uint64) T { return choose(s, a<<n, a>>n) }

// Right is a >> n, or a << n.
func Right[T integer](s *Switch, a T, n uint64) T { return choose(s, a>>n, a<<n) }

// Little is a byte order of package parse, or its zero value, little-endian.
func Little[Order ~uint8](s *Switch, order Order) Order { return choose(s, order, 0) }

// Other is a byte order of package parse, or the other one.
func Other[Order ~uint8](s *Switch, order Order) Order { return choose(s, order, 1-order) }

// A ByteOrder is one of the two in package binary.
type ByteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

// Swap is a byte order of package binary, or the other one.
func Swap(s *Switch, order ByteOrder) ByteOrder {
	if order == binary.BigEndian {
		return choose[ByteOrder](s, order, binary.LittleEndian)
	}
	return choose[ByteOrder](s, order, binary.BigEndian)
}
