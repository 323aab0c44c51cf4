package corecheck

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var memoryRules = []*rule.Rule{secondDump, failedProbe, stackLeftOut}

var (
	secondDump = &rule.Rule{
		ID: "core.second-dump", Severity: rule.Warning, Source: "Linux, core(5)",
		Summary: "A file holds one core.",
		Why:     "Readers see only the first, and if that was cut they take the second for its memory.",
		Hint:    "the collector appends to its file: give each crash a name of its own, and get the second core out with tail -c",
	}
	failedProbe = &rule.Rule{
		ID: "core.memory-probe", Severity: rule.Warning, Source: "Linux, getauxval(3)",
		Summary: "In the core of a Linux process, AT_SYSINFO_EHDR points to an ELF header, AT_EXECFN to a path, and AT_RANDOM to bytes that are not all zero.",
		Why:     "A core has no checksum, so these are all that can show memory that was zeroed or moved.",
		Hint:    "bytes were added or dropped ahead of it, as by a terminal or a transfer in text mode, or the process overwrote it",
	}
	stackLeftOut = &rule.Rule{
		ID: "core.stack-left-out", Severity: rule.Warning, Source: "Linux, core(5)",
		Summary: "The stack of the thread that crashed is dumped.",
		Why:     "Without it a backtrace has only its first frame.",
		Hint:    "check /proc/PID/coredump_filter and MADV_DONTDUMP; valgrind leaves out whatever does not fit ulimit -c",
	}
)

// memory judges what little is known about the content of the loads.
func (c *checker) memory() {
	sound := !c.Failed() // after an error in the loads, all here is an echo
	if c.Second != 0 {
		c.second()
	} else if sound {
		c.probes()
	}
	if salvage := c.Salvage(); sound && salvage.Stack == core.LeftOut {
		stack := &c.Segments[salvage.StackSegment]
		c.segment(stackLeftOut, salvage.StackSegment, "it maps the crashing thread's stack at %#x-%#x, but its frames are left out: p_filesz is %s",
			stack.Vaddr, stack.Vaddr+stack.Memsz, text.Number(stack.Filesz))
	}
}

func (c *checker) second() {
	at := rule.Span{Offset: c.Second, Length: int64(c.HeaderSize())}
	for i, load := range c.Loads() {
		if load.Filesz == 0 || cursor.End(load.Offset, load.Filesz) <= uint64(c.Second) {
			continue
		}
		if !c.producer.IsSystem() { // whose memory may well hold a core
			c.Report(secondDump, at, "a second core starts at byte %s, before the end of %s: the first was cut, and another dump was written after it",
				text.Number(c.Second), corenote.SegmentPlace(i, load))
		}
		return
	}
	c.Report(secondDump, at, "a second core starts at byte %s, after the end of the first", text.Number(c.Second))
}

// probes reports the first that fails, since the others mostly have the same cause.
func (c *checker) probes() {
	for _, p := range c.Probes {
		entry, expected, holds := expectation(p)
		if holds {
			continue
		}
		at := rule.Span{Offset: p.Offset, Length: int64(len(p.Bytes))}
		if cursor.AllZero(p.Bytes) {
			c.Report(failedProbe, at, "%s points to %#x, where %s should be, but the memory there is zeros", entry, p.Addr, expected).
				Hint("the file has its full size, but not its content: a copy was interrupted, the machine was reset, or the core was blanked on purpose")
		} else {
			c.Report(failedProbe, at, "%s points to %#x, where %s should be, but the memory there is %s", entry, p.Addr, expected, text.Name(p.Bytes))
		}
		return
	}
}

func expectation(p core.Probe) (entry, expected string, holds bool) {
	switch p.Tag {
	case corenote.AuxvVDSO:
		return "AT_SYSINFO_EHDR", "the vDSO's ELF header", elf.HasMagic(p.Bytes)
	case corenote.AuxvPath:
		path := cursor.UntilNUL(p.Bytes)
		return "AT_EXECFN", "the program's path", len(path) > 0 && !bytes.ContainsFunc(path, func(r rune) bool { return r < ' ' })
	}
	return "AT_RANDOM", "random bytes", !cursor.AllZero(p.Bytes)
}
