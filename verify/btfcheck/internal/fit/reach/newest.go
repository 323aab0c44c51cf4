package reach

import (
	"math/bits"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// asNewest returns what the newest kernels know of a wild number that is negated, swapped or
// divided by a constant. Others know nothing of it, but to doubt it for that would leave each
// branch on a hash or a port undecided.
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
