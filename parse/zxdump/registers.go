package zxdump

import (
	gabi "debug/elf"
	"encoding/binary"
	"iter"
	"strings"
)

// Registers are a thread's general registers, zx_thread_state_general_regs_t. They
// are a [*X86Registers], an [*ARM64Registers] or a [*RISCVRegisters].
type Registers interface {
	// ProgramCounter returns the address of the next instruction.
	ProgramCounter() uint64
	// StackPointer returns the top of the stack.
	StackPointer() uint64
	// All yields each register with its name.
	All() iter.Seq2[string, uint64]
}

// X86Registers are the general registers of x86-64.
type X86Registers struct {
	RAX, RBX, RCX, RDX, RSI, RDI, RBP, RSP uint64
	R8, R9, R10, R11, R12, R13, R14, R15   uint64
	RIP, RFLAGS, FSBase, GSBase            uint64
}

// ProgramCounter implements [Registers].
func (r *X86Registers) ProgramCounter() uint64 { return r.RIP }

// StackPointer implements [Registers].
func (r *X86Registers) StackPointer() uint64 { return r.RSP }

// All implements [Registers].
func (r *X86Registers) All() iter.Seq2[string, uint64] {
	return named(r, "rax rbx rcx rdx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip rflags fs_base gs_base")
}

// ARM64Registers are the general registers of arm64.
type ARM64Registers struct {
	X                       [30]uint64
	LR, SP, PC, CPSR, TPIDR uint64
}

// ProgramCounter implements [Registers].
func (r *ARM64Registers) ProgramCounter() uint64 { return r.PC }

// StackPointer implements [Registers].
func (r *ARM64Registers) StackPointer() uint64 { return r.SP }

// All implements [Registers].
func (r *ARM64Registers) All() iter.Seq2[string, uint64] {
	return named(r, "x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 x14 x15 x16 x17 x18 x19 x20 x21 x22 x23 x24 x25 x26 x27 x28 x29 lr sp pc cpsr tpidr")
}

// RISCVRegisters are the general registers of riscv64.
type RISCVRegisters struct {
	PC, RA, SP, GP, TP, T0, T1, T2, S0, S1   uint64
	A0, A1, A2, A3, A4, A5, A6, A7           uint64
	S2, S3, S4, S5, S6, S7, S8, S9, S10, S11 uint64
	T3, T4, T5, T6                           uint64
}

// ProgramCounter implements [Registers].
func (r *RISCVRegisters) ProgramCounter() uint64 { return r.PC }

// StackPointer implements [Registers].
func (r *RISCVRegisters) StackPointer() uint64 { return r.SP }

// All implements [Registers].
func (r *RISCVRegisters) All() iter.Seq2[string, uint64] {
	return named(r, "pc ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6")
}

func encodeRegisters(r Registers) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, r) // the structs hold nothing but numbers
	return data
}

func named(r Registers, names string) iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		data := encodeRegisters(r)
		for name := range strings.FieldsSeq(names) {
			if !yield(name, binary.LittleEndian.Uint64(data)) {
				return
			}
			data = data[8:]
		}
	}
}

// Registers returns the thread's general registers, if they were dumped and its
// machine is known.
func (t *Thread) Registers() (r Registers, ok bool) {
	switch t.Machine {
	case gabi.EM_X86_64:
		r = new(X86Registers)
	case gabi.EM_AARCH64:
		r = new(ARM64Registers)
	case gabi.EM_RISCV:
		r = new(RISCVRegisters)
	default:
		return nil, false
	}
	data, _ := t.State(StateGeneral)
	if _, err := binary.Decode(data, binary.LittleEndian, r); err != nil {
		return nil, false
	}
	return r, true
}

// SetRegisters sets the thread's general registers.
func (t *Thread) SetRegisters(r Registers) {
	t.Set(Record{Kind: StateRecord, Type: uint32(StateGeneral), Data: encodeRegisters(r)})
}
