package reach

import (
	"math/bits"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// asNewest returns what the newest kernels know of a wild number that is negated, swapped or
// divided by a constant. Others know nothing of it.
func (w *World) asNewest(in program.Instruction, a, b value, size uint32) (_ value, ok bool) {
	if w.IsOlder || !a.isWild() {
		return value{}, false
	}
	switch op := in.Op.Operation(); op {
	case program.Negate:
		return value{number: exactly(0).minus(a.number).cut(size)}, true
	case program.SwapBytes:
		return value{number: w.swapped(in, a.number)}, true
	case program.Divide, program.Modulo:
		divisor := b.asNumber().cut(size)
		if isSigned := in.Offset != 0; isSigned || divisor.ones == 0 {
			return doubtful(anything(size), opaque), divisor.isExact()
		}
		return value{number: divided(op, a.cut(size), divisor.ones)}, divisor.isExact()
	}
	return value{}, false
}

// moved returns what the newest kernels know of a sum or a difference, beyond its bounds: a
// pointer stays one that is not null, and a copy stays linked through one constant.
func (w *World) moved(op program.Opcode, a, b value, size uint32) (_ value, ok bool) {
	if op != program.Add && op != program.Subtract || a.region != nowhere || b.region != nowhere {
		return value{}, false
	}
	if op == program.Add && b.mayBeAddress() {
		a, b = b, a
	}
	isAddress := size == 8 && a.mayBeAddress()
	isLinked := !w.IsOlder && a.link != 0 && a.addedSize == 0 && b.isExact() && a.cut(size) == a.number && b.extended(size) == b.extended(4)
	if !isAddress && !isLinked {
		return value{}, false
	}
	sum := compute(op, a, b, size)
	if isAddress {
		if sum.isTrusted = a.isTrusted; a.number == notNull().number {
			sum.number = a.number
		}
	}
	if isLinked {
		if sum.link, sum.added, sum.addedSize = a.link, int32(b.ones), uint8(size); op == program.Subtract {
			sum.added = -sum.added
		}
	}
	return sum, true
}

func divided(op program.Opcode, n number, divisor uint64) number {
	switch s := n.span[unsigned64]; {
	case op == program.Divide:
		return between(s.low/divisor, s.high/divisor)
	case s.high < divisor:
		return n
	}
	return between(0, divisor-1)
}

// swapped converts as many bits as the immediate says. In the class of 32 bits, the source bit
// names a byte order, and a conversion to the kernel's own only cuts.
func (w *World) swapped(in program.Instruction, n number) number {
	if in.Immediate != 16 && in.Immediate != 32 && in.Immediate != 64 {
		return anything(8)
	}
	if in.Op.Class() == program.Compute32 && in.Op.ReadsSource() == (w.order() == parse.BigEndian) {
		return n.cut(uint32(in.Immediate / 8))
	}
	unused := 64 - in.Immediate
	return withBits(bits.ReverseBytes64(n.ones)>>unused, bits.ReverseBytes64(n.free)>>unused)
}
