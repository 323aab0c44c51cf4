package zxdump

import (
	gabi "debug/elf"
	"encoding/binary"
)

// A RegisterSet is a thread's floating-point, vector or debug registers: a pointer to one
// of the types below, which mirror zx_thread_state_*_regs_t. A register of over 64 bits is
// an array of bytes, the lowest first.
type RegisterSet interface{ registerSet() }

// X86FloatRegisters are the x87 and MMX registers.
type X86FloatRegisters struct {
	FCW, FSW uint16
	FTW      uint8
	_        uint8
	FOP      uint16
	FIP, FDP uint64
	_        uint64
	ST       [8][16]byte
}

// X86VectorRegisters are those of SSE and AVX. XMM and YMM are the low bytes of ZMM.
type X86VectorRegisters struct {
	ZMM   [32][64]byte
	K     [8]uint64
	MXCSR uint32
}

// X86DebugRegisters are the debug registers of x86-64.
type X86DebugRegisters struct {
	DR       [4]uint64
	DR6, DR7 uint64
}

// ARM64VectorRegisters serve for floating point too.
type ARM64VectorRegisters struct {
	FPCR, FPSR uint32
	V          [32][16]byte
}

// ARM64DebugRegisters are the debug registers of arm64.
type ARM64DebugRegisters struct {
	Breakpoint, Watchpoint [16]struct {
		Control uint32
		_       uint32
		Value   uint64
	}
	FAR uint64
	ESR uint32
	// These say how many of each the processor has.
	Breakpoints, Watchpoints uint8
}

// RISCVFloatRegisters are those of the F, D and Q extensions. Ones fill the high bits of a narrower value.
type RISCVFloatRegisters struct {
	Q    [32][16]byte
	FCSR uint32
}

// RISCVVectorRegisters are those of the V extension.
type RISCVVectorRegisters struct {
	V                       [32][16]byte
	VCSR, VStart, VL, VType uint64
}

func (*X86FloatRegisters) registerSet()    {}
func (*X86VectorRegisters) registerSet()   {}
func (*X86DebugRegisters) registerSet()    {}
func (*ARM64VectorRegisters) registerSet() {}
func (*ARM64DebugRegisters) registerSet()  {}
func (*RISCVFloatRegisters) registerSet()  {}
func (*RISCVVectorRegisters) registerSet() {}

// RegisterSet returns the registers of [StateFloatingPoint], [StateVector] or [StateDebug],
// if the thread's machine has such and they were dumped.
func (t *Thread) RegisterSet(kind State) (set RegisterSet, ok bool) {
	data, ok := t.State(kind)
	if !ok {
		return nil, false
	}
	type key struct {
		gabi.Machine
		State
	}
	switch (key{t.Machine, kind}) {
	case key{gabi.EM_X86_64, StateFloatingPoint}:
		set = new(X86FloatRegisters)
	case key{gabi.EM_X86_64, StateVector}:
		set = new(X86VectorRegisters)
	case key{gabi.EM_X86_64, StateDebug}:
		set = new(X86DebugRegisters)
	case key{gabi.EM_AARCH64, StateVector}:
		set = new(ARM64VectorRegisters)
	case key{gabi.EM_AARCH64, StateDebug}:
		set = new(ARM64DebugRegisters)
	case key{gabi.EM_RISCV, StateFloatingPoint}:
		set = new(RISCVFloatRegisters)
	case key{gabi.EM_RISCV, StateVector}:
		set = new(RISCVVectorRegisters)
	default:
		return nil, false
	}
	if _, err := binary.Decode(data, binary.LittleEndian, set); err != nil {
		return nil, false
	}
	return set, true
}

// SingleStep reports whether the thread stops after each instruction.
func (t *Thread) SingleStep() (on, ok bool) {
	data, _ := t.State(StateSingleStep)
	if len(data) < 4 {
		return false, false
	}
	return binary.LittleEndian.Uint32(data) != 0, true
}
