package reach

import "github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"

// An overrun is how far a branch has found a pointer to have run out of its packet.
type overrun uint8

const (
	maybeInside overrun = iota
	atEndOrPast
	pastEnd
)

// A boundsCheck is one side of a branch on a pointer and a packet's end. Without a pointer, it is some other branch.
type boundsCheck struct {
	pointer  *value
	relation // of the pointer to the end
}

func (s *state) boundsCheck(in program.Instruction, holds relation, v view) boundsCheck {
	if !in.Op.ReadsSource() || v != unsigned64 {
		return boundsCheck{}
	}
	switch a, b := &s.top().registers[in.Destination], &s.top().registers[in.Source]; {
	case b.isEnd:
		return boundsCheck{a, holds}
	case a.isEnd:
		return boundsCheck{b, holds.mirrored()}
	}
	return boundsCheck{}
}

// isRuledOut reports whether an earlier check has shown that this side is not taken.
func (c boundsCheck) isRuledOut() bool {
	return c.relation == less && c.pointer.overrun >= atEndOrPast || c.relation == notGreater && c.pointer.overrun == pastEnd
}

// remember marks the register. As in the verifier, copies that were made before learn nothing.
func (c boundsCheck) remember() {
	switch c.relation {
	case greater:
		c.pointer.overrun = pastEnd
	case notLess:
		c.pointer.overrun = atEndOrPast
	default:
	}
}

// overrunKept returns the mark that outlasts a sum or a difference.
func overrunKept(in program.Instruction, registers *[framePointer + 1]value) overrun {
	switch op := in.Op.Operation(); {
	case sizeOf(in.Op) != 8 || op != program.Add && op != program.Subtract:
		return maybeInside
	case op == program.Add && in.Op.ReadsSource():
		return max(registers[in.Destination].overrun, registers[in.Source].overrun)
	}
	return registers[in.Destination].overrun
}
