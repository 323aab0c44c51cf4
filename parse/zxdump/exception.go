package zxdump

import (
	gabi "debug/elf"
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
)

// An Exception is why a thread has stopped, zx_exception_report_t.
type Exception struct {
	Type ExceptionType
	// Cause is the vector of x86-64, the ESR of arm64, or the cause of riscv64.
	Cause uint64
	// ErrorCode is set only on x86-64.
	ErrorCode uint64
	// Address is CR2, FAR or tval. For a [PageFault], it is the address that was accessed.
	Address uint64
	// Code is the zx_status_t of a [PageFault], the policy of a [PolicyError], or the
	// code of a [UserException]. Data adds to it. Both are zero before version 1.
	Code, Data uint32
}

// ExceptionType is a zx_excp_type_t.
type ExceptionType uint32

// The types of exceptions, ZX_EXCP_*. The processor raises the first six, and the kernel the rest.
const (
	GeneralFault         ExceptionType = 0x008
	PageFault            ExceptionType = 0x108
	UndefinedInstruction ExceptionType = 0x208
	SoftwareBreakpoint   ExceptionType = 0x308
	HardwareBreakpoint   ExceptionType = 0x408
	UnalignedAccess      ExceptionType = 0x508
	ThreadStarting       ExceptionType = 0x8008
	ThreadExiting        ExceptionType = 0x8108
	PolicyError          ExceptionType = 0x8208
	ProcessStarting      ExceptionType = 0x8308
	UserException        ExceptionType = 0x8309
)

func (t ExceptionType) String() string {
	for _, known := range [...]struct {
		ExceptionType
		name string
	}{
		{GeneralFault, "general fault"}, {PageFault, "page fault"}, {UndefinedInstruction, "undefined instruction"},
		{SoftwareBreakpoint, "software breakpoint"}, {HardwareBreakpoint, "hardware breakpoint"}, {UnalignedAccess, "unaligned access"},
		{ThreadStarting, "thread starting"}, {ThreadExiting, "thread exiting"}, {PolicyError, "policy error"},
		{ProcessStarting, "process starting"}, {UserException, "user exception"},
	} {
		if known.ExceptionType == t {
			return known.name
		}
	}
	return fmt.Sprintf("exception %#x", uint32(t))
}

// Exception returns the exception that the thread was in, if any.
func (t *Thread) Exception() (_ Exception, ok bool) {
	data, ok := t.newest(TopicExceptionReport)
	c := cursor.New(data, parse.LittleEndian)
	c.Skip(4) // the size
	e := Exception{Type: ExceptionType(c.U32())}
	switch words := [...]uint64{c.U64(), c.U64(), c.U64()}; t.Machine {
	case gabi.EM_X86_64:
		e.Cause, e.ErrorCode, e.Address = words[0], words[1], words[2]
	case gabi.EM_AARCH64:
		e.Cause, e.Address = uint64(uint32(words[0])), words[1]
	case gabi.EM_RISCV:
		e.Cause, e.Address = words[0], words[1]
	}
	e.Code, e.Data = c.U32(), c.U32()
	return e, ok
}

// SetException sets the exception that the thread is in.
func (t *Thread) SetException(e Exception) {
	topic := TopicExceptionReport.WithVersion(1)
	size, _ := topic.Size()
	words := [...]uint64{e.Cause, e.Address, 0}
	if t.Machine == gabi.EM_X86_64 {
		words = [...]uint64{e.Cause, e.ErrorCode, e.Address}
	}
	var b cursor.Builder
	b.U32(uint32(size))
	b.U32(uint32(e.Type))
	for _, word := range words {
		b.U64(word)
	}
	b.U32(e.Code)
	b.U32(e.Data)
	t.Set(Record{Kind: InfoRecord, Type: uint32(topic), Data: b.Data})
}
