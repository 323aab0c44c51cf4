package reach

import (
	"math"
	"math/bits"
)

// A number is a set of values, described in the ways that the verifier has: bit by bit, and
// by its bounds in four views.
type number struct {
	ones uint64 // the bits that are known to be set
	free uint64 // the bits that are not known
	span [views]span
}

// A span is the least and the greatest value in a view.
type span struct{ low, high uint64 }

// A view is a way to read a register. A signed one has its sign bit flipped, so that all
// compare as unsigned numbers do.
type view uint8

const (
	unsigned64 view = iota
	signed64
	unsigned32
	signed32
	views

	// The bits that make a view signed, and one of 32 bits.
	signedView = signed64
	narrowView = unsigned32
)

func (v view) mask() uint64 {
	if v&narrowView != 0 {
		return math.MaxUint32
	}
	return math.MaxUint64
}

func (v view) sign() uint64 { return v.mask()>>1 + 1 }

func (v view) bias() uint64 { return uint64(v&signedView) * v.sign() }

// withBits returns the numbers that have some bits.
func withBits(ones, free uint64) number {
	ones &^= free
	return number{ones, free, [views]span{
		spanOfBits(ones, free, unsigned64), spanOfBits(ones, free, signed64), spanOfBits(ones, free, unsigned32), spanOfBits(ones, free, signed32),
	}}
}

func exactly(value uint64) number { return withBits(value, 0) }

// anything returns all numbers of a size in bytes.
func anything(size uint32) number { return withBits(0, math.MaxUint64>>(64-8*size)) }

func between(low, high uint64) number {
	n := anything(8)
	n.span[unsigned64] = span{low, high}
	return n.tightened()
}

func (n number) isExact() bool { return n.free == 0 }

func spanOfBits(ones, free uint64, v view) span {
	low := (ones ^ v.bias()) &^ free & v.mask()
	return span{low, low | free&v.mask()}
}

func (s span) within(other span) span { return span{max(s.low, other.low), min(s.high, other.high)} }

// trim takes those values off the ends of one view's span that another's rules out, and reports
// whether any is left. On the bits that both views have, the other span is an arc of a circle.
func (n *number) trim(v, by view) bool {
	s, arc := &n.span[v], n.span[by]
	mask, start, width := v.mask()&by.mask(), arc.low^by.bias()^v.bias(), arc.high-arc.low
	if along := (s.low - start) & mask; along > width {
		if mask-along >= s.high-s.low {
			return false
		}
		s.low += mask - along + 1
	}
	s.high -= max((s.high-start)&mask, width) - width
	return true
}

// tighten lets each description learn from the others, and reports whether any value is left.
func (n *number) tighten() bool {
	for rounds := 2; ; rounds-- {
		for v := range views {
			if n.span[v] = n.span[v].within(spanOfBits(n.ones, n.free, v)); n.span[v].low > n.span[v].high {
				return false
			}
		}
		if rounds == 0 || n.isExact() {
			return true
		}
		for v := range views {
			for by := range views {
				if !n.trim(v, by) {
					return false
				}
			}
			s := n.span[v]
			shared := v.mask() &^ (1<<bits.Len64(s.low^s.high) - 1)
			n.ones, n.free = n.ones|(s.low^v.bias())&shared&n.free, n.free&^shared
		}
	}
}

// tightened is for the result of an operation, which is empty only if its operands were.
func (n number) tightened() number {
	if !n.tighten() {
		return anything(8)
	}
	return n
}

// sumOfBits returns which bits of a sum are set, as far as they are not free, and which are free.
func sumOfBits(aOnes, aFree, bOnes, bFree uint64) (ones, free uint64) {
	sum := aOnes + bOnes
	return sum, (sum + aFree + bFree) ^ sum | aFree | bFree
}

func (n number) plus(m number) number {
	r := withBits(sumOfBits(n.ones, n.free, m.ones, m.free))
	if r.isExact() {
		return r
	}
	for v := range views {
		a, b := n.span[v], m.span[v]
		low := (a.low + b.low - v.bias()) & v.mask()
		if width, carry := bits.Add64(a.high-a.low, b.high-b.low, 0); carry == 0 && width <= v.mask()-low {
			r.span[v] = span{low, low + width}
		}
	}
	return r.tightened()
}

func (n number) minus(m number) number { return n.plus(m.inverted()).plus(exactly(1)) }

func (n number) inverted() number {
	n.ones = ^n.ones &^ n.free
	for v := range views {
		n.span[v] = span{v.mask() - n.span[v].high, v.mask() - n.span[v].low}
	}
	return n
}

func (n number) times(m number) number {
	if n.isExact() && m.isExact() {
		return exactly(n.ones * m.ones)
	}
	r := withBits(productOfBits(n, m))
	for _, v := range []view{signed64, signed32} {
		r.span[v] = signedProduct(n.span[v], m.span[v], v)
	}
	a, b := n.span[unsigned64], m.span[unsigned64]
	if overflow, high := bits.Mul64(a.high, b.high); overflow == 0 {
		r.span[unsigned64] = span{a.low * b.low, high}
	}
	return r.tightened()
}

// productOfBits is a long multiplication, in which a free bit may or may not add its row.
func productOfBits(n, m number) (ones, free uint64) {
	for rest := m.ones | m.free; rest != 0; rest &= rest - 1 {
		by := bits.TrailingZeros64(rest)
		sum, unknown := sumOfBits(ones, free, n.ones<<by, n.free<<by)
		if m.free>>by&1 != 0 {
			unknown |= sum ^ ones
		}
		ones, free = sum&^unknown, unknown
	}
	return ones, free
}

// signedProduct returns the span of a product in a signed view, which is all of it if that may overflow.
func signedProduct(a, b span, v view) span {
	r := span{low: v.mask()}
	for _, ends := range [][2]uint64{{a.low, b.low}, {a.low, b.high}, {a.high, b.low}, {a.high, b.high}} {
		x, y := int64(ends[0]-v.bias()), int64(ends[1]-v.bias())
		if overflow, magnitude := bits.Mul64(uint64(max(x, -x)), uint64(max(y, -y))); overflow != 0 || magnitude >= v.sign() {
			return span{0, v.mask()}
		}
		product := uint64(x*y) + v.bias()
		r = span{min(r.low, product), max(r.high, product)}
	}
	return r
}

func (n number) and(m number) number {
	ones := n.ones & m.ones
	r := withBits(ones, (n.ones|n.free)&(m.ones|m.free)&^ones)
	for _, v := range []view{unsigned64, unsigned32} {
		r.span[v].high = min(n.span[v].high, m.span[v].high)
	}
	return r.tightened()
}

func (n number) or(m number) number { return n.inverted().and(m.inverted()).inverted() }

func (n number) xor(m number) number { return withBits(n.ones^m.ones, n.free|m.free) }

func (n number) shiftedLeft(by uint64) number {
	r := withBits(n.ones<<by, n.free<<by)
	if s := n.span[unsigned64]; by == 32 { // as compilers extend an int
		for _, v := range []view{unsigned64, signed64} {
			r.span[v] = span{n.span[v|narrowView].low << by, n.span[v|narrowView].high << by}
		}
	} else if s.high<<by>>by == s.high {
		r.span[unsigned64] = span{s.low << by, s.high << by}
	}
	return r.tightened()
}

// shiftedRight shifts in zeros for an unsigned view, and the sign for a signed one.
func (n number) shiftedRight(by uint64, v view) number {
	shift := func(x uint64) uint64 {
		if v == signed64 {
			return uint64(int64(x) >> by)
		}
		return x >> by
	}
	r, s := withBits(shift(n.ones), shift(n.free)), n.span[v]
	r.span[v] = span{shift(s.low^v.bias()) ^ v.bias(), shift(s.high^v.bias()) ^ v.bias()}
	return r.tightened()
}

// cut keeps so many of the low bytes.
func (n number) cut(size uint32) number {
	if size == 8 {
		return n
	}
	keep := anything(size).free
	r := withBits(n.ones&keep, n.free&keep)
	if s := n.span[unsigned32]; s.low^s.high <= keep && !r.isExact() {
		if r.span[unsigned32] = (span{s.low & keep, s.high & keep}); size == 4 {
			r.span[signed32] = n.span[signed32]
		}
		return r.tightened()
	}
	return r
}

// extended takes so many of the low bytes for a signed number.
func (n number) extended(size uint32) number {
	if size == 8 {
		return n
	}
	by := uint64(64 - 8*size)
	return n.cut(size).shiftedLeft(by).shiftedRight(by, signed64)
}
