package reach

import "github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"

// A skimmer rules out the faults that lie behind the usual guard: a branch on a constant that
// was loaded just before. It forgets all where paths meet, and so reads no instruction twice.
type skimmer struct {
	*World
	*share
	started map[program.PC]bool
	pending []start
	hits    map[program.PC]bool
}

// A start is an instruction that is jumped to or called.
type start struct {
	function *program.Function
	pc       program.PC
}

// skim returns the faults that a path may get to, unless it cannot tell.
func skim(w *World, functions []*program.Function, work *share) (hits map[program.PC]bool, ok bool) {
	s := skimmer{World: w, share: work, started: map[program.PC]bool{}, hits: map[program.PC]bool{}}
	for _, f := range w.roots(functions) {
		s.add(start{f, f.Start})
	}
	for len(s.pending) > 0 {
		next := s.pending[len(s.pending)-1]
		if s.pending = s.pending[:len(s.pending)-1]; !s.follow(next) {
			return nil, false
		}
	}
	return s.hits, true
}

func (s *skimmer) add(at start) {
	if !s.started[at.pc] {
		s.started[at.pc], s.pending = true, append(s.pending, at)
	}
}

// follow reads on to the next place where paths meet, and reports whether it could.
func (s *skimmer) follow(from start) bool {
	var known constants
	for f, pc := from.function, from.pc; pc < f.End; pc++ {
		if pc != from.pc && s.Code[pc].IsJumpedTo {
			s.add(start{f, pc})
			break
		}
		in := s.patched(pc)
		if !s.spend(perSkimmed) || jumpsThroughTable(in.Op) {
			return false
		}
		if in.Refers != nil && in.Refers.Function != nil {
			s.add(start{in.Refers.Function, in.Refers.Function.Start})
		}
		canJump, canStay := known.ways(in)
		if to, ok := f.JumpFrom(pc, &in); ok && canJump {
			s.add(start{f, to})
		}
		if known.execute(in); in.Op == program.WideLoad {
			known[in.Destination].value, known[in.Destination].ok = s.wideConstant(pc)
		}
		if s.Faults[pc] {
			s.hits[pc], known = true, constants{}
		}
		if !canStay {
			break
		}
		if in.Op == program.WideLoad {
			pc++
		}
	}
	return true
}

// constants are the registers whose values are known, of the 16 that an instruction can name.
type constants [16]struct {
	value uint64
	ok    bool
}

func (c *constants) operand(in program.Instruction) (_ uint64, ok bool) {
	if in.Op.ReadsSource() {
		return c[in.Source].value, c[in.Source].ok
	}
	return uint64(in.Immediate), true
}

// ways reports whether an instruction can jump, and whether the next can follow it.
func (c *constants) ways(in program.Instruction) (canJump, canStay bool) {
	switch class, op := in.Op.Class(), in.Op.Operation(); {
	case class != program.Jump && class != program.Jump32:
		return false, true
	case op == program.Exit, op == program.Always:
		return op == program.Always, false
	}
	taken, v, compares := conditionOf(in.Op)
	operand, ok := c.operand(in)
	if !compares || !ok || !c[in.Destination].ok {
		return true, true
	}
	a, b := exactly(c[in.Destination].value), exactly(operand)
	canJump = taken.assume(&a, &b, v)
	return canJump, !canJump
}

// execute follows any instruction but a wide load, of which it only forgets the destination.
func (c *constants) execute(in program.Instruction) {
	destination := &c[in.Destination]
	switch class, op := in.Op.Class(), in.Op.Operation(); class {
	case program.Compute, program.Compute32:
		n, ok := c.operand(in)
		if ok = ok && in.Offset == 0 && (op == program.Move || destination.ok); ok && op != program.Move {
			computed := calculate(op, exactly(destination.value), exactly(n), sizeOf(in.Op))
			n, ok = computed.ones, computed.isExact()
		}
		if class == program.Compute32 {
			n = uint64(uint32(n))
		}
		destination.value, destination.ok = n, ok
	case program.Jump, program.Jump32:
		if op == program.Call {
			clear(c[result : lastArg+1])
		}
	case program.Load, program.LoadSpecial:
		if destination.ok = false; class == program.LoadSpecial && in.Op != program.WideLoad {
			clear(c[result : lastArg+1])
		}
	default:
		if in.Op.Mode() != program.Memory { // an atomic operation, which may fetch
			clear(c[:])
		}
	}
}
