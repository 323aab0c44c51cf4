package reach

import (
	"cmp"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// execute does what an instruction does that neither jumps nor calls.
func (e *explorer) execute(s *state, in program.Instruction) {
	registers := &s.top().registers
	destination := &registers[in.Destination]
	switch class := in.Op.Class(); {
	case class == program.Compute, class == program.Compute32:
		kept := overrunKept(in, registers)
		*destination = e.arithmetic(s, in)
		destination.overrun = max(destination.overrun, kept)
	case in.Op == program.WideLoad:
		*destination = e.wideLoad(s.pc, in)
		s.pc++
	case class == program.LoadSpecial: // from a packet, in the manner of a call
		s.top().returned(unknown(in.Op.Size()))
	case class == program.Load:
		pointer := registers[in.Source]
		if pointer.isTrusted && pointer.region == nowhere {
			*destination = e.loadTrusted(pointer, in)
		} else {
			*destination = e.load(s, displaced(pointer, in.Offset), in.Op.Size())
		}
		if in.Op.Mode() == program.SignedMemory {
			*destination = doubtful(destination.extended(in.Op.Size()), destination.doubt)
		}
		if !pointer.isPointer() && e.purpose.MayEndPacketAt(in.Offset) && e.knowsBest() {
			destination.isEnd = true
		}
	case class == program.StoreImmediate:
		e.store(s, displaced(*destination, in.Offset), in.Op.Size(), constant(uint64(in.Immediate)))
	case in.Op.Mode() == program.Memory:
		e.store(s, displaced(*destination, in.Offset), in.Op.Size(), e.copyOf(s, in.Source))
	default:
		e.atomic(s, in)
	}
}

func displaced(pointer value, offset int16) value {
	if pointer.isPointer() {
		pointer.number = pointer.plus(exactly(uint64(offset)))
	}
	return pointer
}

func sizeOf(op program.Opcode) uint32 {
	if op.Class() == program.Compute32 {
		return 4
	}
	return 8
}

func (e *explorer) arithmetic(s *state, in program.Instruction) value {
	registers, op, size := &s.top().registers, in.Op.Operation(), sizeOf(in.Op)
	operand := constant(uint64(in.Immediate))
	switch {
	case op == program.SwapBytes: // whose class and source bit mean something else
		size = 8
	case in.Op.ReadsSource() && op == program.Move:
		operand = e.copyOf(s, in.Source)
	case in.Op.ReadsSource():
		operand = registers[in.Source]
	}
	if v, ok := e.asNewest(in, registers[in.Destination], operand, size); ok && e.knowsBest() {
		return v
	}
	if v, ok := e.moved(op, registers[in.Destination], operand, size); ok && e.knowsBest() {
		return v
	}
	switch {
	case e.IsOlder && (op == program.Multiply || op == program.Or || op == program.Xor) && !operand.isExact() && operand.doubt == none:
		return unknown(size)
	case op != program.Move:
		return compute(op, registers[in.Destination], operand, size)
	case in.Offset == 8, in.Offset == 16, in.Offset == 32:
		operand = operand.asNumber()
		operand = doubtful(operand.extended(uint32(in.Offset/8)), operand.doubt)
	case in.Offset != 0: // a cast to or from an arena
		operand = unknown(8)
	}
	return operand.resized(size)
}

// copyOf returns a register's value, and links the two if it is an unknown number.
func (e *explorer) copyOf(s *state, register uint8) value {
	v := &s.top().registers[register]
	if link := s.pc + 1; v.region == nowhere && !v.isExact() && (v.link == 0 || v.addedSize != 0) {
		e.spend(perValueSeen.Times(s.size()))
		s.eachValue(func(earlier *value) { // from the last time around a loop
			if earlier.link == link {
				earlier.link, earlier.added, earlier.addedSize = 0, 0, 0
			}
		})
		v.link, v.added, v.addedSize = link, 0, 0
	}
	return *v
}

func (e *explorer) wideLoad(pc program.PC, in program.Instruction) value {
	if n, ok := e.wideConstant(pc); ok {
		return constant(n)
	}
	switch to := in.Refers; {
	case to == nil:
	case e.Faults[pc]:
		return value{number: exactly(0), refers: to}
	case to.Extern != nil && !to.Extern.IsOption:
		return e.bound(to.Extern, 8)
	case to.Extern != nil, to.Function != nil, e.Sparse[string(to.Name)]:
		return value{number: exactly(0), region: referent, refers: to}
	case to.Constant != nil:
		return value{number: exactly(to.Offset), region: referent, refers: to}
	}
	return notNull()
}

// bound returns the address of a symbol of the kernel, or the value of an option.
func (e *explorer) bound(extern *program.Extern, size uint32) value {
	b, ok := e.Bindings[extern]
	if !ok {
		b = Binding{High: unsigned64.mask()}
	}
	return doubtful(between(b.Low, b.High).cut(size), e.setting(Setting{Extern: extern}))
}

func (e *explorer) load(s *state, pointer value, size uint32) value {
	if f, offset, ok := s.place(pointer); ok {
		if slot, _ := f.slotAt(offset, size); e.order() == parse.BigEndian && offset&(slotSize-1)+int64(size) == int64(slot.size) {
			return slot.held.resized(size) // whose low bytes come last
		}
		return f.load(offset, size)
	}
	switch {
	case pointer.region == nowhere:
	case pointer.doubt != none:
		return value{number: anything(size), doubt: pointer.doubt, region: somewhere}
	case pointer.region == stack: // where kernels differ on which zeros count
		if e.spend(perValueSeen * stackSize); s.mayBeZeros(pointer, size) {
			return doubtful(anything(size), opaque)
		}
	case pointer.region != referent || !pointer.isExact():
	case pointer.refers.Constant != nil:
		return e.loadConstant(pointer.refers.Constant, pointer.ones, size)
	case pointer.refers.Extern == nil:
	case pointer.ones == 0:
		return e.bound(pointer.refers.Extern, size)
	default: // the rest of a string
		return doubtful(anything(size), e.setting(Setting{Extern: pointer.refers.Extern}))
	}
	return unknown(size)
}

func (e *explorer) loadConstant(c *program.Constants, offset uint64, size uint32) value {
	if offset >= uint64(len(c.Data)) {
		return unknown(size)
	}
	if name := c.Setting(offset); name != nil && !e.AsCompiled {
		e.spend(perSetting)
		return doubtful(anything(size), e.setting(Setting{Variable: string(name)}))
	}
	bytes := cursor.New(c.Data[offset:], e.order())
	return constant(bytes.Uint(uint64(size)))
}

func (e *explorer) store(s *state, pointer value, size uint32, v value) {
	if f, offset, ok := s.place(pointer); ok {
		f.store(offset, size, v)
	} else {
		e.mayWrite(s, pointer, uint64(size))
	}
}

// mayWrite puts in doubt what is known of the bytes that a pointer may point to.
func (e *explorer) mayWrite(s *state, pointer value, size uint64) {
	if pointer.region != stack && pointer.region != somewhere {
		return
	}
	e.spend(perValueKept.Times(s.size()))
	offset, length := int64(-stackSize), uint64(stackSize)
	if at := pointer.span[signed64]; pointer.region == stack && at.high-at.low < stackSize {
		offset, length = int64(at.low^signed64.bias()), at.high-at.low+min(size, stackSize)
	}
	for i := range s.frames {
		if pointer.region == somewhere || i == int(pointer.frame) {
			s.frames[i].blur(offset, length, cmp.Or(pointer.doubt, opaque))
		}
	}
}

func (e *explorer) atomic(s *state, in program.Instruction) {
	const fetches, compareAndExchange, loadAcquire, storeRelease = 0x01, 0xf1, 0x100, 0x110
	registers, size := &s.top().registers, in.Op.Size()
	if in.Immediate == loadAcquire {
		registers[in.Destination] = e.load(s, displaced(registers[in.Source], in.Offset), size)
		return
	}
	pointer, stored := displaced(registers[in.Destination], in.Offset), unknown(size)
	switch old := e.load(s, pointer, size); {
	case in.Immediate == storeRelease:
		stored = registers[in.Source]
	case in.Immediate == compareAndExchange:
		registers[result] = old
	case in.Immediate&fetches != 0:
		registers[in.Source] = old
	}
	e.store(s, pointer, size, stored)
}
