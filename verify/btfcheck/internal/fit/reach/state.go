package reach

import (
	"hash/maphash"
	"slices"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

const (
	slotSize  = 8
	stackSize = 512 // MAX_BPF_STACK
	maxFrames = 8   // MAX_CALL_FRAMES

	result       = 0 // the registers
	firstArg     = 1
	lastArg      = 5
	framePointer = 10
)

// A state is where one path has got to, and what it knows.
type state struct {
	pc     program.PC
	frames []frame // the innermost last
}

// A frame is one call of a function.
type frame struct {
	function *program.Function
	// caller is the instruction that it was called from.
	caller     program.PC
	isCallback bool
	registers  [framePointer + 1]value
	slots      []slot // from the frame pointer down, as far as any is known
}

// A slot is eight bytes of the stack. As in the verifier, it keeps a value only at its start,
// and elsewhere no more than which bytes are zero.
type slot struct {
	held         value
	size         uint8 // of what is held, or 0
	zero, unsure uint8 // a bit for each byte
	doubt        doubt // about the unsure ones
}

func newFrame(f *program.Function, caller program.PC, depth int) frame {
	fresh := frame{function: f, caller: caller}
	for r := range fresh.registers {
		fresh.registers[r] = unknown(8)
	}
	fresh.registers[framePointer] = value{number: exactly(0), region: stack, frame: uint8(depth)}
	return fresh
}

// entering returns the state at the start of a function that the verifier takes alone.
func entering(f *program.Function) *state { return &state{f.Start, []frame{newFrame(f, 0, 0)}} }

func (s *state) top() *frame { return &s.frames[len(s.frames)-1] }

// set makes the state a copy of another, in the room that it has.
func (s *state) set(other *state) *state {
	s.pc, s.frames = other.pc, slices.Grow(s.frames[:0], len(other.frames))[:len(other.frames)]
	for i := range s.frames {
		room := s.frames[i].slots[:0]
		room = append(room, other.frames[i].slots...)
		s.frames[i] = other.frames[i]
		s.frames[i].slots = room
	}
	return s
}

// size counts the values.
func (s *state) size() (n int64) {
	for i := range s.frames {
		n += framePointer + 1 + int64(len(s.frames[i].slots))
	}
	return n
}

// eachValue visits all registers, and all that the stack holds.
func (s *state) eachValue(visit func(*value)) {
	for i := range s.frames {
		f := &s.frames[i]
		for r := range f.registers {
			visit(&f.registers[r])
		}
		for j := range f.slots {
			visit(&f.slots[j].held)
		}
	}
}

// digests returns a hash of the instruction with the calls that led to it, and one of the whole state.
func (s *state) digests(seed maphash.Seed) (place, whole uint64) {
	var h maphash.Hash
	h.SetSeed(seed)
	maphash.WriteComparable(&h, s.pc)
	for i := range s.frames {
		maphash.WriteComparable(&h, [2]program.PC{s.frames[i].caller, s.frames[i].function.Start})
	}
	place = h.Sum64()
	for i := range s.frames {
		maphash.WriteComparable(&h, s.frames[i].registers)
		for _, slot := range s.frames[i].slots {
			maphash.WriteComparable(&h, slot)
		}
	}
	return place, h.Sum64()
}

// absorb widens the state to stand for another at the same place too, and reports whether that changed it.
func (s *state) absorb(other *state) (changed bool) {
	for i := range s.frames {
		f, g := &s.frames[i], &other.frames[i]
		for r := range f.registers {
			if v, w := &f.registers[r], &g.registers[r]; *v != *w {
				joined := v.join(*w)
				*v, changed = joined, changed || joined != *v
			}
		}
		f.grow(len(g.slots))
		g.grow(len(f.slots))
		for j := range f.slots {
			if v, w := &f.slots[j], &g.slots[j]; *v != *w {
				joined := v.join(*w)
				*v, changed = joined, changed || joined != *v
			}
		}
	}
	return changed
}

// join returns a slot that stands for two that differ.
func (s slot) join(t slot) slot {
	joined := slot{zero: s.zero & t.zero, unsure: s.unsure | t.unsure | (s.zero ^ t.zero), doubt: max(s.doubt, t.doubt, merged)}
	if s.size == t.size {
		joined.held, joined.size = s.held.join(t.held), s.size
	} else {
		joined.held, joined.size = s.held.join(doubtful(anything(8), merged)).join(t.held), slotSize
	}
	return joined
}

func (f *frame) grow(slots int) {
	if more := slots - len(f.slots); more > 0 {
		f.slots = append(f.slots, make([]slot, more)...)
	}
}

// slotAt returns the slot of a byte of the stack, and the bits for so many bytes from it on.
func (f *frame) slotAt(offset int64, size uint32) (_ *slot, bytes uint8) {
	index := int((-offset - 1) / slotSize)
	f.grow(index + 1)
	return &f.slots[index], uint8((1<<size - 1) << (offset & (slotSize - 1)))
}

// place returns the frame and the offset that a pointer to the stack surely points to.
func (s *state) place(pointer value) (_ *frame, offset int64, ok bool) {
	offset = int64(pointer.ones)
	if pointer.region != stack || !pointer.isExact() || int(pointer.frame) >= len(s.frames) || offset < -stackSize || offset >= 0 {
		return nil, 0, false
	}
	return &s.frames[pointer.frame], offset, true
}

func (f *frame) load(offset int64, size uint32) value {
	switch slot, bytes := f.slotAt(offset, size); {
	case offset%slotSize == 0 && size <= uint32(slot.size):
		return slot.held.resized(size)
	case slot.zero&bytes == bytes:
		return constant(0)
	case (slot.zero|slot.unsure)&bytes == bytes:
		return doubtful(anything(size), slot.doubt)
	}
	return unknown(size)
}

// mayBeZeros reports whether the verifier may know that a load from the stack finds 0 at each offset that it may have.
func (s *state) mayBeZeros(pointer value, size uint32) bool {
	at := pointer.span[signed64]
	for i := range min(at.high-at.low, stackSize) + uint64(size) {
		f, offset, ok := s.place(value{number: number{ones: (at.low ^ signed64.bias()) + i}, region: stack, frame: pointer.frame})
		if !ok {
			return false
		}
		if slot, bit := f.slotAt(offset, 1); (slot.zero|slot.unsure)&bit == 0 {
			return false
		}
	}
	return true
}

func (f *frame) store(offset int64, size uint32, v value) {
	v = v.resized(size)
	slot, bytes := f.slotAt(offset, size)
	slot.held, slot.size, slot.zero, slot.unsure = value{}, 0, slot.zero&^bytes, slot.unsure&^bytes
	if offset%slotSize == 0 && v != unknown(size) {
		slot.held, slot.size = v, uint8(size)
	}
	if v.isZero() {
		slot.zero |= bytes
	} else if v.doubt != none {
		slot.unsure, slot.doubt = slot.unsure|bytes, v.doubt
	}
	if slot.unsure == 0 {
		slot.doubt = none
	}
}

// overwrite fills bytes of the stack with what the verifier does not know.
func (f *frame) overwrite(offset int64, size uint64) {
	for end := min(offset+int64(min(size, stackSize)), 0); offset < end; {
		part := uint32(min(end-offset, slotSize-offset&(slotSize-1)))
		f.store(offset, part, unknown(part))
		offset += int64(part)
	}
}

// blur puts in doubt all that is known of some bytes of the stack, which may have been overwritten.
func (f *frame) blur(offset int64, size uint64, why doubt) {
	for i := range f.slots {
		if s, start := &f.slots[i], -slotSize*int64(i+1); offset < start+slotSize && start < offset+int64(min(size, stackSize)) {
			if s.size > 0 {
				s.held = s.held.join(doubtful(anything(8), why))
			}
			if s.zero != 0 {
				s.zero, s.unsure, s.doubt = 0, s.unsure|s.zero, max(s.doubt, why)
			}
		}
	}
}
