package reach

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A set that has too many values would take a branch that the verifier drops. So these tests hold
// sets against the smallest description of the values themselves.

type values []uint64

// from returns a run of values, with both of its ends.
func from(first, last int64) (run values) {
	for v := first; v <= last; v++ {
		run = append(run, uint64(v))
	}
	return run
}

// underAnyHalf adds upper halves to some words, enough for nothing to be known of those.
func (words values) underAnyHalf() (all values) {
	for _, w := range words {
		for _, upper := range []uint64{0, math.MaxInt32, math.MaxInt32 + 1, math.MaxUint32} {
			all = append(all, upper<<32|w&math.MaxUint32)
		}
	}
	return all
}

// seen returns a value as a view has it.
func seen(value uint64, v view) uint64 {
	return [...]uint64{unsigned64: value, signed64: value + 1<<63, unsigned32: uint64(uint32(value)), signed32: uint64(uint32(value) + 1<<31)}[v]
}

func (words values) hull() number {
	n := number{ones: words[0]}
	for v := range views {
		n.span[v].low = math.MaxUint64
	}
	for _, value := range words {
		n.ones, n.free = n.ones&value, n.free|(value^words[0])
		for v := range views {
			n.span[v] = span{min(n.span[v].low, seen(value, v)), max(n.span[v].high, seen(value, v))}
		}
	}
	return n
}

func requireNumber(t *testing.T, want, got number, context ...any) {
	t.Helper()
	if want != got {
		require.Failf(t, "another set", "%x:\nwant %x\n got %x", context, want, got)
	}
}

// starts are where short runs of values lie that have one sign in each view.
var starts = []int64{0, 0x7ffffff0, 0xc0000005, 0x500000003, -9, math.MinInt64 + 5}

func TestBitsGiveBounds(t *testing.T) {
	for _, all := range []values{{5}, {4, 5, 6, 7}, {1, 1 | 1<<31}, {1, 1 | 1<<63}, {1 << 63, 1<<63 | 2}, {1 << 31, 1<<31 | 1<<40}} {
		want := all.hull()
		requireNumber(t, want, withBits(all[len(all)-1], want.free))
	}
}

func TestEachViewTellsTheOthers(t *testing.T) {
	for _, start := range starts {
		for v := range views {
			t.Run(fmt.Sprintf("%x in view %d", start, v), func(t *testing.T) {
				for length := range int64(7) {
					want, n := from(start, start+length).hull(), anything(8)
					if v&narrowView != 0 {
						n = withBits(uint64(start), math.MaxUint32)
					}
					n.span[v] = want.span[v]
					require.True(t, n.tighten())
					requireNumber(t, want, n, length)
				}
			})
		}
	}
}

// Where a run wraps around in one view, another still has its ends.
func TestViewsTellEachOtherAcrossTheirEnds(t *testing.T) {
	for _, c := range []struct {
		middle int64
		view
	}{{0, signed64}, {1 << 31, unsigned64}, {1 << 32, unsigned64}, {-1 << 32, signed64}} {
		want, n := from(c.middle-3, c.middle+5).hull(), anything(8)
		n.span[c.view] = want.span[c.view]
		requireNumber(t, want, n.tightened(), c.middle)
	}
}

func TestTrimmingLeavesWhatBothViewsHave(t *testing.T) {
	for v := range views {
		for by := range views {
			for first := int64(-4); first <= 8; first++ {
				n := anything(8)
				n.span[v], n.span[by] = from(9, 12).hull().span[v], from(8+first, 10+first).hull().span[by]
				if left := from(max(9, 8+first), min(12, 10+first)); v != by {
					require.Equal(t, left != nil, n.trim(v, by))
					require.True(t, left == nil || n.span[v] == left.hull().span[v], "view %d by %d from %d", v, by, first)
				}
			}
		}
	}
}

func TestContradictionsLeaveNoValue(t *testing.T) {
	for name, contradict := range map[string]func(*number){
		"bits and bounds": func(n *number) { n.span[unsigned64] = span{0, 7} },
		"signs":           func(n *number) { n.span[unsigned64], n.span[signed64] = span{8, 9}, span{0, 100} },
		"halves":          func(n *number) { n.span[unsigned64], n.span[unsigned32] = span{8, 10}, span{11, 15} },
		"halves that tell no bit": func(n *number) {
			*n = anything(8)
			n.span[unsigned64], n.span[unsigned32] = span{0x10, 0x1001}, span{0x1003, math.MaxUint32}
		},
	} {
		n := from(8, 15).hull()
		contradict(&n)
		require.Equal(t, anything(8), n.tightened(), name)
	}
}

func TestOperationsLoseNothing(t *testing.T) {
	const big = 0x500000000
	for name, c := range map[string]struct {
		op   program.Opcode
		a, b values
		size uint32
	}{
		"sum":                     {program.Add, from(1, 5), from(2, 4), 8},
		"sum with a carry":        {program.Add, values{1, 3}, values{1}, 8},
		"sum of multiples":        {program.Add, values{0, 4, 8}, values{1, 5}, 8},
		"sum with high bits":      {program.Add, values{0x100, 0x101}, values{0x1000, 0x1001}, 8},
		"sum across 0":            {program.Add, from(1, 5), values{math.MaxUint64 - 2}, 8},
		"sum up to the top":       {program.Add, from(0, 2), from(-3, -3), 8},
		"sum of words":            {program.Add, from(1, 5).underAnyHalf(), values{2}, 4},
		"sum of words across 0":   {program.Add, from(1, 5), from(-3, -3), 4},
		"difference":              {program.Subtract, from(9, 12), from(2, 4), 8},
		"product":                 {program.Multiply, from(2, 5), from(3, 4), 8},
		"product of multiples":    {program.Multiply, values{2, 4, 6}, values{4, 8}, 8},
		"product of a constant":   {program.Multiply, values{3}, from(1, 3), 8},
		"product of bits":         {program.Multiply, values{5}, values{0, 1}, 8},
		"product of odd numbers":  {program.Multiply, values{1, 5}, values{1, 9}, 8},
		"product across 0":        {program.Multiply, from(-3, 2), from(-5, 4), 8},
		"product of two signs":    {program.Multiply, from(-3, 2), from(1, 5), 8},
		"product of signed words": {program.Multiply, from(-3, 2).underAnyHalf(), from(-5, -1), 4},
		"product that wraps":      {program.Multiply, from(-3, -3), values{5}, 8},
		"mask":                    {program.And, from(0, 5), values{7}, 8},
		"mask of words":           {program.And, from(0, 5).underAnyHalf(), values{7}, 4},
		"bits set":                {program.Or, from(2, 7), values{0}, 8},
		"bits flipped":            {program.Xor, values{4, 5}, values{12, 14}, 8},
		"shift left":              {program.ShiftLeft, from(3, 5), values{2}, 8},
		"shift left and out":      {program.ShiftLeft, values{1, 3}, values{63}, 8},
		"shift left by a word":    {program.ShiftLeft, from(3, 5).underAnyHalf(), values{32}, 8},
		"shift left of a sign":    {program.ShiftLeft, from(-3, 5), values{32}, 8},
		"shift right":             {program.ShiftRight, from(big+6, big+11), values{1}, 8},
		"shift right of a word":   {program.ShiftRight, from(big+6, big+11), values{1}, 4},
		"signed shift":            {program.ShiftRightSigned, from(-6, 11), values{1}, 8},
		"signed shift below 0":    {program.ShiftRightSigned, from(-22, -11), values{1}, 8},
		"signed shift above 0":    {program.ShiftRightSigned, from(6, 11), values{1}, 8},
		"signed shift of a word":  {program.ShiftRightSigned, from(-22, -11).underAnyHalf(), values{1}, 4},
	} {
		t.Run(name, func(t *testing.T) {
			var results values
			for _, a := range c.a {
				for _, b := range c.b {
					results = append(results, run(c.op, a, b, c.size))
				}
			}
			requireNumber(t, results.hull(), calculate(c.op, c.a.hull(), c.b.hull(), c.size).cut(c.size))
		})
	}
}

func TestBoundsMayPassTheSignAndReachTheTop(t *testing.T) {
	require.Equal(t, span{2, math.MaxUint64}, between(1, math.MaxUint64-1).plus(exactly(1)).span[unsigned64])
	require.Equal(t, span{9, 3<<62 + 3}, between(3, 1<<62+1).times(exactly(3)).span[unsigned64])
}

func TestCuttingKeepsBoundsThatFit(t *testing.T) {
	requireNumber(t, from(3, 255).hull(), from(3, 255).hull().cut(1))
	requireNumber(t, from(0, 255).hull(), from(3, 256).hull().cut(1))
	requireNumber(t, from(3, 5).hull(), from(0x103, 0x105).hull().cut(1))
	requireNumber(t, from(-5, -3).hull(), from(-5, -3).hull().extended(1))
}

func (r relation) holds(a, b uint64, v view) bool {
	x, y := seen(a, v), seen(b, v)
	shared := a&b&v.mask() != 0
	return [...]bool{equal: x == y, unequal: x != y, less: x < y, notLess: x >= y, greater: x > y, notGreater: x <= y, overlapping: shared, disjoint: !shared}[r]
}

// requireBranch checks that a branch leaves just the values that have a partner, as describe puts them.
func requireBranch(t *testing.T, r relation, v view, a, b values, describe func(values) number) {
	t.Helper()
	var leftOfA, leftOfB values
	for _, x := range a {
		for _, y := range b {
			if r.holds(x, y, v) {
				leftOfA, leftOfB = append(leftOfA, x), append(leftOfB, y)
			}
		}
	}
	m, n := a.hull(), b.hull()
	if possible := r.assume(&m, &n, v); possible != (leftOfA != nil) {
		require.Failf(t, "another branch", "%x and %x: %v", a, b, possible)
	} else if possible {
		requireNumber(t, describe(leftOfA), m, a, b)
		requireNumber(t, describe(leftOfB), n, a, b)
	}
}

func TestBranchesOnRunsLoseNothing(t *testing.T) {
	withoutGaps := func(left values) number {
		ends := left.hull().span[unsigned64]
		return from(int64(ends.low), int64(ends.high)).hull()
	}
	for r := range overlapping {
		for v := range views {
			if r <= unequal && v&signedView != 0 {
				continue
			}
			t.Run(fmt.Sprintf("relation %d in view %d", r, v), func(t *testing.T) {
				for _, start := range starts {
					runs := []values{from(start, start), from(start, start+2), from(start+1, start+1), from(start+1, start+4), from(start+2, start+2), from(start+3, start+5)}
					for _, a := range runs {
						for _, b := range runs {
							requireBranch(t, r, v, a, b, withoutGaps)
						}
					}
				}
			})
		}
	}
}

func TestBranchesOnBitsAndSignsLoseNothing(t *testing.T) {
	for name, c := range map[string]struct {
		relation
		view
		a, b values
	}{
		"odd is not even":            {equal, unsigned64, values{1, 3, 5, 7}, values{0, 2, 4, 6}},
		"equal bits":                 {equal, unsigned64, values{1, 3, 5, 7}, values{2, 3, 6, 7}},
		"equal across 0":             {equal, unsigned64, from(-3, 2), from(-2, 5)},
		"equal words":                {equal, unsigned32, from(1, 5).underAnyHalf(), values{3}},
		"not the least below 0":      {unequal, unsigned64, values{math.MaxUint64 - 2, math.MaxUint64 - 1, math.MaxUint64, 0, 1}, from(-3, -3)},
		"below 0":                    {less, signed64, from(-3, 2), values{0}},
		"a bit is set":               {overlapping, unsigned64, from(0, 7), values{2}},
		"one of two bits is set":     {overlapping, unsigned64, values{0, 1, 4, 5}, values{6}},
		"no bit can be set":          {overlapping, unsigned64, from(0, 7), values{8}},
		"only an upper bit is set":   {overlapping, unsigned32, values{1 << 32}, from(-1, -1)},
		"bits are clear":             {disjoint, unsigned64, from(0, 7), values{5}},
		"bits of a word are clear":   {disjoint, unsigned32, from(0, 7).underAnyHalf(), from(-3, -3)},
		"a bit cannot be clear":      {disjoint, unsigned64, from(4, 7), values{4}},
		"bounds need a bit":          {disjoint, unsigned64, from(3, 5), values{6}},
		"bounds need another's bits": {equal, unsigned32, values{0, 1, 2, 3}, values{1<<32 | 2}},
	} {
		t.Run(name, func(t *testing.T) {
			requireBranch(t, c.relation, c.view, c.a, c.b, values.hull)
			if c.relation != less {
				requireBranch(t, c.relation, c.view, c.b, c.a, values.hull)
			}
		})
	}
}
