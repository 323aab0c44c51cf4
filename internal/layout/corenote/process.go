package corenote

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// A Status is the part of an NT_PRSTATUS that says where a thread is.
type Status struct {
	Signal uint16
	TID    uint32
	// PC and SP are valid if Located is set, which it is for the common machines.
	PC, SP  uint64
	Located bool
}

// IsStatus reports whether a note is an NT_PRSTATUS. Delve gives those no name.
func IsStatus(owner []byte, noteType gabi.NType) bool {
	return noteType == gabi.NT_PRSTATUS && (len(owner) == 0 || string(owner) == Owner)
}

// ParseStatus reads an NT_PRSTATUS. It fails unless that has a size known for the machine.
func ParseStatus(h elf.Header, desc []byte) (s Status, ok bool) {
	if !slices.Contains(StatusSizes(h.Machine, h.Class), len(desc)) {
		return s, false
	}
	const sigInfoSize, ids, times, mipsO32Size = 12, 4, 8, 256
	c, word := cursor.New(desc, h.Order), h.WordSize()
	c.Skip(sigInfoSize)
	if s.Signal = c.U16(); h.Machine != gabi.EM_68K { // which aligns to 2
		c.Skip(2)
	}
	c.Skip(2 * word) // the pending and held signals
	s.TID = c.U32()
	c.Skip((ids-1)*4 + times*word)
	if h.Machine == gabi.EM_X86_64 || h.Machine == gabi.EM_MIPS && len(desc) != mipsO32Size {
		word = 8 // x32 and n32 too
	}
	register := func(index uint64) uint64 {
		from := c
		from.Skip(index * word)
		return from.Uint(word)
	}
	if pc, sp, ok := registerIndexes(h.Machine, word); ok {
		s.PC, s.SP, s.Located = register(pc), register(sp), true
	}
	return s, true
}

// registerIndexes says where in elf_gregset_t the program counter and the stack pointer are.
func registerIndexes(machine gabi.Machine, word uint64) (pc, sp uint64, ok bool) {
	switch machine {
	case gabi.EM_X86_64:
		return 16, 19, true
	case gabi.EM_386:
		return 12, 15, true
	case gabi.EM_AARCH64:
		return 32, 31, true
	case gabi.EM_ARM:
		return 15, 13, true
	case gabi.EM_RISCV:
		return 0, 2, true
	case gabi.EM_PPC, gabi.EM_PPC64:
		return 32, 1, true
	case gabi.EM_LOONGARCH:
		return 33, 3, true
	case gabi.EM_68K:
		return 18, 15, true
	case gabi.EM_S390: // with 31 bits, both have a flag in the highest
		return 1, 17, word == 8
	case gabi.EM_MIPS:
		if word == 4 { // six words of padding come first
			return 40, 35, true
		}
		return 34, 29, true
	}
	return 0, 0, false
}

// A ProcessInfo is the part of an NT_PRPSINFO that says what ran.
type ProcessInfo struct {
	PID             uint32
	Name, Arguments []byte
}

// ParseProcessInfo reads an NT_PRPSINFO. It fails unless that has one of Linux's sizes,
// and if it is all zero, as Linux leaves it when it cannot read the arguments.
func ParseProcessInfo(l elf.Layout, desc []byte) (p ProcessInfo, ok bool) {
	// The fields at its start differ by machine, but not those at its end.
	const idsSize, nameSize, argumentsSize = 16, 16, 80
	if !slices.Contains([]int{124, 128, 136}, len(desc)) || cursor.AllZero(desc) {
		return p, false
	}
	c := cursor.New(desc[len(desc)-idsSize-nameSize-argumentsSize:], l.Order)
	p.PID = c.U32()
	c.Skip(idsSize - 4)
	p.Name, p.Arguments = cursor.UntilNUL(c.Bytes(nameSize)), cursor.UntilNUL(c.Bytes(argumentsSize))
	return p, true
}

// FaultAddress returns si_addr of an NT_SIGINFO, if the signal is one that the processor
// raises, and the kernel sent it.
func FaultAddress(h elf.Header, desc []byte) (address uint64, ok bool) {
	const sentByKernel = 0x80 // SI_KERNEL, which has no address
	c := cursor.New(desc, h.Order)
	signal, errno, code := c.U32(), c.U32(), c.U32()
	if h.Machine == gabi.EM_MIPS {
		code = errno // the two are swapped
	}
	c.Skip(h.WordSize() - 4)
	address = c.Uint(h.WordSize())
	faults := slices.Contains([]string{"SIGILL", "SIGFPE", "SIGSEGV", "SIGBUS", "SIGTRAP"}, SignalName(h.Machine, signal))
	return address, faults && 0 < code && code < sentByKernel && !c.Short()
}

// SignalName returns the name of a Linux signal that dumps core, or "" for any other.
func SignalName(machine gabi.Machine, signal uint32) string {
	switch machine {
	case gabi.EM_MIPS, gabi.EM_SPARCV9, gabi.EM_ALPHA, gabi.EM_PARISC:
		return ClassicSignalName(signal)
	}
	switch signal {
	case 7:
		return "SIGBUS"
	case 24:
		return "SIGXCPU"
	case 25:
		return "SIGXFSZ"
	case 31:
		return "SIGSYS"
	case 10:
		return ""
	}
	return ClassicSignalName(signal)
}

// ClassicSignalName is [SignalName] for the BSDs, and for the ports of Linux that kept
// the numbers of Unix.
func ClassicSignalName(signal uint32) string {
	names := [...]string{3: "SIGQUIT", 4: "SIGILL", 5: "SIGTRAP", 6: "SIGABRT", 8: "SIGFPE", 10: "SIGBUS", 11: "SIGSEGV"}
	if signal >= uint32(len(names)) {
		return ""
	}
	return names[signal]
}
