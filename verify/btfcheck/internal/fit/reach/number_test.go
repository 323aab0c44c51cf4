package reach

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A sample is a value, with a set that must have it.
type sample struct {
	value uint64
	set   number
}

func (s sample) holds() bool {
	for v := range views {
		if x := (s.value ^ v.bias()) & v.mask(); x < s.set.span[v].low || x > s.set.span[v].high {
			return false
		}
	}
	return s.value&^s.set.free == s.set.ones
}

func fresh(r *rand.Rand) sample {
	edges := []uint64{0, 8, 32, math.MaxInt32, math.MaxUint32, math.MaxInt64, r.Uint64()}
	value := edges[r.IntN(len(edges))] + r.Uint64N(5) - 2
	return sample{value, []number{exactly(value), anything(8), withBits(value, r.Uint64N(256))}[r.IntN(3)]}
}

func run(op program.Opcode, a, b uint64, size uint32) uint64 {
	by, keep := b&uint64(8*size-1), anything(size).free
	signed := int64(a<<(64-8*size)) >> (64 - 8*size)
	return keep & [...]uint64{
		program.Add: a + b, program.Subtract: a - b, program.Multiply: a * b, program.And: a & b, program.Or: a | b, program.Xor: a ^ b,
		program.ShiftLeft: a << by, program.ShiftRight: a & keep >> by, program.ShiftRightSigned: uint64(signed >> by), program.Move: b,
	}[op]
}

// A set that loses a value would drop a branch that the verifier takes.
func TestNumbersKeepTheirValues(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { followSamples(t, rand.New(rand.NewPCG(seed, 2))) })
	}
}

func followSamples(t *testing.T, r *rand.Rand) {
	t.Helper()
	operations := []program.Opcode{
		program.Add, program.Subtract, program.Multiply, program.And, program.Or, program.Xor, program.ShiftLeft, program.ShiftRight, program.ShiftRightSigned,
	}
	for range 500 {
		a, b := fresh(r), fresh(r)
		for range 4 {
			v := view(r.IntN(int(views)))
			x, y := (a.value^v.bias())&v.mask(), (b.value^v.bias())&v.mask()
			which := r.IntN(4)
			holds := []relation{equal, less, greater, overlapping}[which]
			if which == 0 || which == 3 {
				v, x, y = v&^signedView, x^v.bias(), y^v.bias()
			}
			if ![]bool{x == y, x < y, x > y, x&y != 0}[which] {
				holds = holds.opposite()
			}
			if !holds.assume(&a.set, &b.set, v) || !a.holds() || !b.holds() {
				require.Failf(t, "a branch lost a value", "relation %d in view %d of %x and %x", holds, v, a, b)
			}

			op, size := operations[r.IntN(len(operations))], 4*(1+r.Uint32N(2))
			result := sample{run(op, a.value, b.value, size), calculate(op, a.set, b.set, size).cut(size)}
			if !result.holds() || a.set.isExact() && b.set.isExact() && !result.set.isExact() {
				require.Failf(t, "an operation lost a value", "%#x of %d bytes on %x and %x gives %x", op, size, a, b, result)
			}
			a, b = result, []sample{a, fresh(r)}[r.IntN(2)]
		}
	}
}
