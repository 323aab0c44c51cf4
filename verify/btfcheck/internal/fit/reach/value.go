package reach

import (
	"cmp"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A doubt is why the verifier may know more of a value than is known here.
type doubt int32

const (
	// none means that the verifier knows no more, and so takes each side of a branch that is possible here.
	none doubt = iota
	// merged comes from paths that were taken together to save work.
	merged
	// opaque comes from what is not followed here, or not by all kernels alike.
	opaque
	// firstSetting and those after it stand for [explorer.settings].
	firstSetting
)

// A region is what a value points into, if that is followed.
type region uint8

const (
	nowhere   region = iota // a number, or a pointer to memory that the verifier knows nothing of
	stack                   // of value.frame
	referent                // value.refers: constants, an option of the kernel, a function, or a sparse map
	somewhere               // one of those, or none
)

// A value is what a register or a slot of the stack holds. For a pointer, the number is its offset.
type value struct {
	number
	// refers is set for a pointer to a referent, and for the 0 that is the address of an absent symbol.
	refers *program.Reference
	doubt  doubt
	// link is shared by copies of one unknown number, of which a branch tells all alike. It is
	// the position after the instruction that made the first copy, or 0.
	link program.PC
	// added is a constant that has been added since, in so many bytes.
	added     int32
	addedSize uint8
	region    region
	frame     uint8
	// isTrusted is set for what may point to pointers that are never null.
	isTrusted bool
	// isArguments is set for the trusted pointer to the arguments of [World.Hook].
	isArguments bool
	// isEnd is set for what may be the end of a packet.
	isEnd   bool
	overrun overrun
}

func constant(n uint64) value { return value{number: exactly(n)} }

func unknown(size uint32) value { return value{number: anything(size)} }

// doubtful returns a number that the verifier may know more of, unless there is no more to know.
func doubtful(n number, why doubt) value {
	if n.isExact() {
		why = none
	}
	return value{number: n, doubt: why}
}

// notNull is a pointer that is not followed.
func notNull() value { return value{number: between(1, unsigned64.mask())} }

// mayBeAddress reports whether a value that is not followed looks like a pointer.
func (v value) mayBeAddress() bool { return v.isTrusted || v.number == notNull().number }

func (v value) isPointer() bool { return v.region == stack || v.region == referent }

func (v value) isZero() bool { return v.region == nowhere && v.isExact() && v.ones == 0 }

func (v value) mayBeKnownAsZero() bool {
	return v.isZero() || v.doubt != none && v.span[unsigned64].low == 0
}

// isWild reports whether the verifier knows so little of a number that no setting is likely
// to lie outside it.
func (v value) isWild() bool {
	const byteOfBits = 0xff
	return v.region == nowhere && v.doubt == none && v.free&byteOfBits == byteOfBits
}

// asNumber returns what a comparison or an operation other than adding sees of a value.
func (v value) asNumber() value {
	switch {
	case v.isPointer():
		return doubtful(notNull().number, opaque)
	case v.region == somewhere:
		return doubtful(anything(8), v.doubt)
	}
	return v
}

// resized cuts a value to a size in bytes.
func (v value) resized(size uint32) value {
	if size == 8 {
		return v
	}
	v = v.asNumber()
	if n := v.cut(size); n != v.number {
		return doubtful(n, v.doubt)
	}
	return v
}

// join returns a value that stands for both. Joining comes to an end after a few changes.
func (v value) join(w value) value {
	if v == w {
		return v
	}
	joined := value{number: anything(8), doubt: max(v.doubt, w.doubt, merged), region: somewhere, isTrusted: v.isTrusted || w.isTrusted}
	joined.isEnd, joined.overrun = v.isEnd || w.isEnd, max(v.overrun, w.overrun)
	if v.region == w.region && v.frame == w.frame && v.refers == w.refers {
		joined.region, joined.frame, joined.refers = v.region, v.frame, v.refers
		if v.number == w.number {
			joined.number = v.number
		}
	}
	return joined
}

// compute returns the result of an operation of 64 bits or, if size is 4, of 32.
func compute(op program.Opcode, a, b value, size uint32) value {
	if op == program.Add && a.region == nowhere {
		a, b = b, a
	}
	if (op == program.Add || op == program.Subtract) && size == 8 && a.region != nowhere && b.region == nowhere {
		offset := compute(op, value{number: a.number, doubt: a.doubt}, b, size)
		a.number, a.doubt = offset.number, offset.doubt
		return a
	}
	a, b = a.asNumber().resized(size), b.asNumber().resized(size)
	why := max(a.doubt, b.doubt)
	switch op {
	case program.Add, program.Subtract, program.Xor:
		if a.isWild() || b.isWild() {
			why = none
		}
	case program.Divide, program.Modulo, program.Negate, program.SwapBytes: // which only the newest kernels follow
		if a.isWild() {
			why = none
		} else if b.isExact() {
			why = cmp.Or(why, opaque)
		}
	}
	return doubtful(calculate(op, a.number, b.number, size).cut(size), why)
}

func calculate(op program.Opcode, a, b number, size uint32) number {
	by := b.ones & uint64(8*size-1)
	switch {
	case op == program.Add:
		return a.plus(b)
	case op == program.Subtract:
		return a.minus(b)
	case op == program.Multiply:
		return a.times(b)
	case op == program.And:
		return a.and(b)
	case op == program.Or:
		return a.or(b)
	case op == program.Xor:
		return a.xor(b)
	case !b.isExact():
	case op == program.ShiftLeft:
		return a.shiftedLeft(by)
	case op == program.ShiftRight:
		return a.cut(size).shiftedRight(by, unsigned64)
	case op == program.ShiftRightSigned:
		return a.extended(size).shiftedRight(by, signed64)
	}
	return anything(8)
}
