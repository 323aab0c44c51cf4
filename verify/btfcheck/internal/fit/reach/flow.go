package reach

import (
	"cmp"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A way is one way for a path to go on.
type way struct {
	*state
	// sure is set if the verifier goes this way whatever is in doubt.
	sure bool
}

// A fork is what becomes of a path at one instruction. Without a way, it ends.
type fork struct {
	ways  []way
	doubt doubt // about the ways that are not sure
}

func onward(s *state) fork { return fork{ways: []way{{s, true}}} }

// jump follows an instruction of one of the classes that jump.
func (e *explorer) jump(s *state, in program.Instruction) fork {
	switch op := in.Op.Operation(); {
	case op == program.Exit:
		return e.exit(s)
	case op == program.Call:
		return e.call(s, in)
	case jumpsThroughTable(in.Op):
		e.lost = true
		return fork{}
	}
	to, inside := s.top().function.JumpFrom(s.pc, &in)
	if !inside {
		return fork{}
	}
	if in.Op.Operation() == program.Always {
		s.pc = to
		return onward(s)
	}
	s.pc++
	if taken, v, compares := conditionOf(in.Op); compares {
		return e.branch(s, in, taken, v, to)
	}
	other := e.clone(s) // may_goto
	other.pc = to
	return fork{ways: []way{{s, true}, {other, true}}}
}

func jumpsThroughTable(op program.Opcode) bool {
	return (op.Class() == program.Jump || op.Class() == program.Jump32) && op.Operation() == program.Always && op.ReadsSource()
}

// A side is what the operands of a branch are if a relation holds.
type side struct {
	relation
	a, b number
}

func (e *explorer) branch(s *state, in program.Instruction, taken relation, v view, to program.PC) fork {
	a, b := s.top().registers[in.Destination].asNumber(), constant(uint64(in.Immediate))
	if in.Op.ReadsSource() {
		b = s.top().registers[in.Source].asNumber()
	}
	if in.Op.ReadsSource() && in.Source == in.Destination && taken != overlapping && e.knowsBest() {
		a, b = constant(0), constant(0) // as any number compares with itself
	}
	yes, no := side{taken, a.number, b.number}, side{taken.opposite(), a.number, b.number}
	can := func(holds *side) bool {
		return !s.boundsCheck(in, holds.relation, v).isRuledOut() && holds.assume(&holds.a, &holds.b, v)
	}
	switch {
	case !can(&yes):
		return onward(s)
	case !can(&no):
		s.pc = to
		return onward(s)
	}
	other := e.clone(s)
	other.pc = to
	why := max(a.doubt, b.doubt)
	take := func(s *state, holds side) way {
		// What a wild number is compared with, the verifier learns of it.
		learnt := why
		if holds.relation == unequal {
			learnt = none
		}
		s.boundsCheck(in, holds.relation, v).remember()
		s.narrow(in.Destination, holds.a, learnt)
		if in.Op.ReadsSource() {
			s.narrow(in.Source, holds.b, learnt)
		}
		return way{s, why == none || (a.isWild() || b.isWild()) && holds.canAlwaysHold()}
	}
	return fork{[]way{take(s, no), take(other, yes)}, why}
}

// canAlwaysHold reports whether a wild number can have the relation to any other. None is
// less than 0, for one.
func (r relation) canAlwaysHold() bool { return r != less && r != greater && r != overlapping }

// narrow tells a register and its copies what a branch has shown.
func (s *state) narrow(register uint8, n number, why doubt) {
	v := &s.top().registers[register]
	if v.region != nowhere {
		return
	}
	known := *v
	known.number, known.doubt = n, max(v.doubt, why)
	if v.learn(known); known.link != 0 {
		s.eachValue(func(other *value) {
			if other.link == known.link {
				other.learn(known)
			}
		})
	}
}

// learn takes over what is known of the number itself or of a copy.
func (v *value) learn(known value) {
	n := known.number
	if v.added != known.added {
		if n = n.plus(exactly(uint64(int64(v.added) - int64(known.added)))); v.addedSize == 4 || known.addedSize == 4 {
			n = n.cut(4)
		}
	}
	if v.number, v.doubt = n, known.doubt; n.isExact() {
		*v = constant(n.ones)
	}
}

// returned leaves the registers as a call does.
func (f *frame) returned(v value) {
	for r := firstArg; r <= lastArg; r++ {
		f.registers[r] = unknown(8)
	}
	f.registers[result] = v
}

// past moves on after a call whose result the verifier does not know.
func (s *state) past() *state {
	s.top().returned(unknown(8))
	s.pc++
	return s
}

// enter goes into a function that is verified as a part of its caller.
func (s *state) enter(f *program.Function) (_ *frame, ok bool) {
	if len(s.frames) == maxFrames {
		return nil, false
	}
	s.frames = append(s.frames, newFrame(f, s.pc, len(s.frames)))
	s.pc = f.Start
	return s.top(), true
}

func (e *explorer) exit(s *state) fork {
	callee := *s.top()
	if s.frames = s.frames[:len(s.frames)-1]; len(s.frames) == 0 {
		return fork{}
	}
	if s.pc = callee.caller; callee.isCallback { // which kernels from 6.7 on verify again, until nothing changes
		return fork{[]way{{e.clone(s).past(), true}, {s, false}}, opaque}
	}
	s.top().returned(callee.registers[result])
	s.pc++
	return onward(s)
}

func (e *explorer) call(s *state, in program.Instruction) fork {
	if helper, ok := in.Helper(); ok {
		return e.callHelper(s, helper)
	}
	switch to := in.Refers; {
	case to == nil:
	case to.Extern != nil && string(to.Extern.Name) == "bpf_throw":
		return fork{}
	case to.Extern != nil:
		e.passBuffers(s, to.Extern.Declared.Inner(), true)
		return e.passCallbacks(s, e.kfuncResult(to.Extern))
	case to.Function == nil:
	case to.Function.IsGlobal:
		e.passBuffers(s, to.Function.Prototype, false)
		return fork{ways: []way{{s.past(), true}, {e.enteringGlobal(to.Function), true}}}
	default:
		arguments := s.top().registers
		callee, ok := s.enter(to.Function)
		if !ok {
			return fork{}
		}
		e.spend(perValueKept * framePointer)
		copy(callee.registers[firstArg:lastArg+1], arguments[firstArg:])
		return onward(s)
	}
	return onward(s.past())
}

func (e *explorer) callHelper(s *state, helper program.Helper) fork {
	registers := &s.top().registers
	if function, context := helper.CallsBack(); function != 0 {
		if callback := registers[function].function(); callback != nil {
			// Kernels from 6.7 on also consider that it is not called at all, and only that for a loop of no turns.
			passed, skipped := registers[function+1], e.clone(s).past()
			isCalled, why := true, opaque
			if turns := registers[firstArg]; helper.Loops() && turns.mayBeKnownAsZero() {
				isCalled, why = false, cmp.Or(turns.doubt, opaque)
			}
			if callee, ok := s.enter(callback); ok {
				if !helper.Loops() {
					e.passPointers(callee)
				}
				callee.isCallback, callee.registers[context] = true, passed
				return fork{[]way{{s, isCalled}, {skipped, false}}, why}
			}
		}
	}
	returned := e.helperResult(s, helper)
	filled, size := helper.Fills()
	for r := uint8(firstArg); r <= lastArg; r++ {
		switch {
		case filled == 0: // older kernels forget even what a helper only reads
			e.mayWrite(s, registers[r], 1)
		case r != filled:
		case size == 0:
			e.fill(s, registers[r], registers[r+1].asNumber())
		case helper.FillsMapValue(): // which may be as small as a byte
			e.mayWrite(s, registers[r], uint64(size))
			e.fill(s, registers[r], constant(1))
		default:
			e.fill(s, registers[r], constant(uint64(size)))
		}
	}
	if helper.ReturnsLength() {
		returned = lengthUpTo(registers[filled+1].asNumber())
	}
	return e.passCallbacks(s, returned)
}

// lengthUpTo returns the result of a helper that tells how much of a buffer it has filled, or else an error.
func lengthUpTo(size value) value {
	const maxErrno = 4095
	n := anything(8)
	n.span[signed64] = span{signed64.bias() - maxErrno, signed64.bias() + size.span[unsigned32].high}
	return doubtful(n.tightened(), size.doubt)
}

// fill lets a callee write so many bytes at a pointer.
func (e *explorer) fill(s *state, pointer, size value) {
	if f, offset, ok := s.place(pointer); ok && size.doubt == none {
		e.spend(perValueKept.Times(int64(min(size.span[unsigned32].high, stackSize) / slotSize)))
		f.overwrite(offset, size.span[unsigned32].high)
	} else {
		e.mayWrite(s, pointer, size.span[unsigned32].high)
	}
}

// passBuffers lets a kfunc or a global function write to what its parameters point to.
// Only a kfunc can take bytes whose number comes next.
func (e *explorer) passBuffers(s *state, prototype ctype.Type, isKfunc bool) {
	if prototype.Kind() != btf.KindFuncProto {
		return
	}
	registers, count := &s.top().registers, min(prototype.Vlen(), lastArg)
	parameter := func(i uint32) ctype.Type { return prototype.Unit.Type(prototype.Param(i).Type).Bare() }
	for i := range count {
		r := firstArg + i
		if registers[r].region == nowhere || parameter(i).Kind() != btf.KindPtr {
			continue
		}
		size, _ := parameter(i).Inner().Sizeof()
		if isKfunc && i+1 < count && parameter(i+1).Kind() == btf.KindInt {
			e.fillEither(s, registers[r], uint64(size), registers[r+1].asNumber())
		} else {
			e.fill(s, registers[r], constant(uint64(size)))
		}
	}
}

// fillEither lets a kfunc write as many bytes as a type has, or as the next argument says. Which it
// is follows from that parameter's name in the kernel, unless just one of the two can be a size.
func (e *explorer) fillEither(s *state, pointer value, ofType uint64, next value) {
	switch said := next.span[unsigned32]; {
	case ofType == 0:
		e.fill(s, pointer, next)
	case said.high > stackSize && next.doubt == none:
		e.fill(s, pointer, constant(ofType))
	default:
		e.mayWrite(s, pointer, max(ofType, said.high))
		e.fill(s, pointer, constant(min(ofType, said.low)))
	}
}

// passCallbacks moves on after a call, and into a function that it is given to call later.
func (e *explorer) passCallbacks(s *state, returned value) fork {
	arguments := s.top().registers
	s.past().top().registers[result] = returned
	for _, v := range arguments[firstArg : lastArg+1] {
		if callback := v.function(); callback != nil {
			called := e.entering(callback)
			e.passPointers(called.top())
			return fork{ways: []way{{s, true}, {called, true}}}
		}
	}
	return onward(s)
}

// function returns the function that a value points to, or nil.
func (v value) function() *program.Function {
	if v.region != referent {
		return nil
	}
	return v.refers.Function
}
