package program

import (
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
)

// InstructionSize is in bytes. A wide load takes two.
const InstructionSize = 8

// A PC is the position of an instruction in [Object.Code].
type PC int32

// An Opcode is a class, and an operation or a mode of it, as RFC 9669 defines them.
type Opcode uint8

// The classes.
const (
	LoadSpecial    Opcode = iota // BPF_LD
	Load                         // BPF_LDX
	StoreImmediate               // BPF_ST
	Store                        // BPF_STX
	Compute32                    // BPF_ALU
	Jump                         // BPF_JMP
	Jump32                       // BPF_JMP32
	Compute                      // BPF_ALU64
)

// The operations of the classes that compute.
const (
	Add Opcode = iota << 4
	Subtract
	Multiply
	Divide
	Or
	And
	ShiftLeft
	ShiftRight
	Negate
	Modulo
	Xor
	Move
	ShiftRightSigned
	SwapBytes
)

// The operations of the classes that jump.
const (
	Always Opcode = iota << 4
	IfEqual
	IfAbove
	IfNotBelow
	IfAnyBit
	IfNotEqual
	IfGreater
	IfNotLess
	Call
	Exit
	IfBelow
	IfNotAbove
	IfLess
	IfNotGreater
	Maybe // may_goto
)

// The modes of the classes that load and store.
const (
	Memory       Opcode = 0x60
	SignedMemory Opcode = 0x80
)

// WideLoad loads a constant of 64 bits, whose upper half is in the next instruction.
const WideLoad Opcode = 0x18

// Class returns one of the classes.
func (o Opcode) Class() Opcode { return o & 0x07 }

// Operation returns what is computed, or when a jump is taken.
func (o Opcode) Operation() Opcode { return o & 0xf0 }

// Mode returns how memory is accessed.
func (o Opcode) Mode() Opcode { return o & 0xe0 }

// ReadsSource reports whether an operation's operand is a register, and not the immediate.
func (o Opcode) ReadsSource() bool { return o&0x08 != 0 }

// Accesses reports whether the class is one of those that access memory at a register and an offset.
func (o Opcode) Accesses() bool { return Load <= o.Class() && o.Class() <= Store }

// Size returns how many bytes are accessed.
func (o Opcode) Size() uint32 { return [...]uint32{4, 2, 1, 8}[o>>3&3] }

// An Instruction is struct bpf_insn, with what the object says about it.
type Instruction struct {
	Op          Opcode
	Destination uint8
	Source      uint8
	// IsJumpedTo is set where paths can meet.
	IsJumpedTo bool
	// IsUntrusted is set if a relocation shows that what it loads is no pointer that the verifier trusts.
	IsUntrusted bool
	Offset      int16
	Immediate   int32
	// Refers is set for a call or a wide load of something that has a symbol.
	Refers *Reference
}

// The values of Source that say what a call is of.
const (
	ofHelper   = 0
	ofFunction = 1 // BPF_PSEUDO_CALL
)

func readInstruction(c *cursor.Cursor, order parse.Order) Instruction {
	op, registers := Opcode(c.U8()), c.U8()
	in := Instruction{Op: op, Destination: registers & 0xf, Source: registers >> 4, Offset: int16(c.U16()), Immediate: int32(c.U32())}
	if order == parse.BigEndian {
		in.Destination, in.Source = in.Source, in.Destination
	}
	return in
}

// Helper returns the number of the helper that the instruction calls, if it calls one.
func (in *Instruction) Helper() (_ Helper, ok bool) {
	return Helper(in.Immediate), in.Op == Jump|Call && in.Source == ofHelper && in.Refers == nil
}

// Distance returns how many instructions a jump skips, if the instruction is one.
func (in *Instruction) Distance() (_ int64, ok bool) {
	switch class, op := in.Op.Class(), in.Op.Operation(); {
	case class != Jump && class != Jump32, op == Call, op == Exit:
		return 0, false
	case in.Op == Jump32|Always:
		return int64(in.Immediate), true
	}
	return int64(in.Offset), true
}
