package coreshow

import (
	gabi "debug/elf"
	"fmt"
	"iter"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// A crash is a thread that is in an exception.
type crash struct {
	zxdump.Exception
	process *zxdump.Process
	thread  *zxdump.Thread
}

func crashes(root *zxdump.Job) iter.Seq[crash] {
	return func(yield func(crash) bool) {
		for c := range below[*zxdump.Process](root) {
			for _, t := range c.task.Threads {
				if e, ok := t.Exception(); ok && !yield(crash{e, c.task, t}) {
					return
				}
			}
		}
	}
}

// access returns what a page fault was trying to do, if the processor tells.
func (c *crash) access() string {
	const (
		x86Write, x86Fetch                = 1 << 1, 1 << 4
		armClassShift, armFetch, armData  = 26, 0x20, 0x24 // the classes of aborts from user mode
		armWrite, armCacheOperation       = 1 << 6, 1 << 8 // the latter sets the former
		riscvFetch, riscvLoad, riscvStore = 12, 13, 15
	)
	var fetch, write, read bool
	switch c.thread.Machine {
	case gabi.EM_X86_64:
		fetch, write, read = c.ErrorCode&x86Fetch != 0, c.ErrorCode&x86Write != 0, true
	case gabi.EM_AARCH64:
		fetch, read = c.Cause>>armClassShift == armFetch, c.Cause>>armClassShift == armData
		write = read && c.Cause&(armWrite|armCacheOperation) == armWrite
	case gabi.EM_RISCV:
		fetch, write, read = c.Cause == riscvFetch, c.Cause == riscvStore, c.Cause == riscvLoad
	}
	switch {
	case c.Type != zxdump.PageFault:
	case fetch:
		return "execute"
	case write:
		return "write"
	case read:
		return "read"
	}
	return ""
}

// reason words the code that the kernel adds to some exceptions.
func (c *crash) reason() string {
	switch c.Type {
	case zxdump.PageFault:
		if name, ok := map[int32]string{-4: "NO_MEMORY", -14: "OUT_OF_RANGE", -20: "BAD_STATE", -25: "NOT_FOUND", -30: "ACCESS_DENIED", -40: "IO"}[int32(c.Code)]; ok {
			return "ZX_ERR_" + name
		} else if c.Code != 0 {
			return fmt.Sprint("status ", int32(c.Code))
		}
	case zxdump.PolicyError:
		policies := [...]string{
			"BAD_HANDLE", "WRONG_OBJECT", "VMAR_WX", "NEW_ANY", "NEW_VMO", "NEW_CHANNEL", "NEW_EVENT", "NEW_EVENTPAIR", "NEW_PORT", "NEW_SOCKET",
			"NEW_FIFO", "NEW_TIMER", "NEW_PROCESS", "NEW_PROFILE", "NEW_PAGER", "AMBIENT_MARK_VMO_EXEC", "CHANNEL_FULL_WRITE",
			"PORT_TOO_MANY_PACKETS", "BAD_SYSCALL", "PORT_TOO_MANY_OBSERVERS", "HANDLE_LEAK", "NEW_IOB",
		}
		if _, hasCode := c.thread.Info(zxdump.TopicExceptionReport.WithVersion(1)); !hasCode {
			return ""
		} else if c.Code < uint32(len(policies)) {
			return policies[c.Code]
		}
		fallthrough
	case zxdump.UserException:
		return fmt.Sprintf("code %#x", c.Code)
	}
	return ""
}

// processorState yields what the processor said, under its own names.
func (c *crash) processorState() iter.Seq2[string, uint64] {
	names := map[gabi.Machine][3]string{
		gabi.EM_X86_64: {"vector", "err_code", "cr2"}, gabi.EM_AARCH64: {"esr", "", "far"}, gabi.EM_RISCV: {"cause", "", "tval"},
	}[c.thread.Machine]
	return func(yield func(string, uint64) bool) {
		for i, value := range [...]uint64{c.Cause, c.ErrorCode, c.Address} {
			if names[i] != "" && !yield(names[i], value) {
				return
			}
		}
	}
}

func (c *crash) text(out *emit.Text) {
	what := []string{c.Type.String()}
	if c.Type == zxdump.PageFault {
		what[0] += " at " + hex(c.Address)
	}
	for _, detail := range []string{c.access(), c.reason()} {
		if detail != "" {
			what = append(what, detail)
		}
	}
	out.Line("exception: %s", strings.Join(what, ", "))
	out.Indented(func() {
		out.Line("in thread %d %q of process %d %q", c.thread.KOID(), c.thread.Name(), c.process.KOID(), c.process.Name())
		var cells []string
		if registers, ok := c.thread.Registers(); ok {
			cells = append(cells, "pc "+hex(registers.ProgramCounter()), "sp "+hex(registers.StackPointer()))
		}
		for name, value := range c.processorState() {
			cells = append(cells, name+" "+hex(value))
		}
		if c.Data != 0 {
			cells = append(cells, "data "+hex(uint64(c.Data)))
		}
		if len(cells) > 0 {
			out.Line("%s", strings.Join(cells, "  "))
		}
	})
}

func (c *crash) json(out *emit.JSON) {
	out.Key("process").Uint(uint64(c.process.KOID()))
	out.Key("thread").Uint(uint64(c.thread.KOID()))
	out.Key("type").Uint(uint64(c.Type))
	out.Key("type_name").String(c.Type.String())
	if c.Type == zxdump.PageFault {
		out.Key("fault_address").Uint(c.Address)
	}
	if access := c.access(); access != "" {
		out.Key("access").String(access)
	}
	if reason := c.reason(); reason != "" {
		out.Key("reason").String(reason)
	}
	if registers, ok := c.thread.Registers(); ok {
		out.Key("pc").Uint(registers.ProgramCounter())
		out.Key("sp").Uint(registers.StackPointer())
	}
	for name, value := range c.processorState() {
		out.Key(name).Uint(value)
	}
	out.Key("synth_code").Uint(uint64(c.Code))
	out.Key("synth_data").Uint(uint64(c.Data))
}
