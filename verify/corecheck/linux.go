package corecheck

import (
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const linuxSource = "Linux, fs/binfmt_elf.c"

var linuxRules = []*rule.Rule{statusSize, auxvSize, auxvEnd, fileCount, fileRange, fileNames, fileUnmapped}

var (
	statusSize = &rule.Rule{
		ID: "core.prstatus-size", Severity: rule.Error, Source: "Linux, include/linux/elfcore.h",
		Summary: "In a Linux core, NT_PRSTATUS has the size of the machine's struct elf_prstatus.",
		Why:     "Debuggers tell the register layout by that size, and drop a thread that has another.",
		Hint:    "e_machine or the class is wrong, or the producer used its own machine's struct",
	}
	auxvSize = &rule.Rule{
		ID: "core.auxv-size", Severity: rule.Error, Source: linuxSource,
		Summary: "In a Linux core, NT_AUXV is whole pairs of words.",
		Why:     "Debuggers find the program and its libraries through it.",
		Hint:    "the producer cut the vector, or used the other class's word size",
	}
	auxvEnd = &rule.Rule{
		ID: "core.auxv-unterminated", Severity: rule.Warning, Source: linuxSource,
		Summary: "In a Linux core, NT_AUXV ends with AT_NULL.",
		Why:     "Entries may be missing, and a reader that looks for the end runs past the note.",
		Hint:    "the producer left out the last pair",
	}
	fileCount = &rule.Rule{
		ID: "core.file-count", Severity: rule.Error, Fatal: true, Source: linuxSource,
		Summary: "In a Linux core, NT_FILE has room for as many ranges as it counts.",
		Why:     "The names start after the last range, so none of them can be found.",
		Hint:    "the count is damaged, or the producer used the other class's word size",
	}
	fileRange = &rule.Rule{
		ID: "core.file-range", Severity: rule.Error, Source: linuxSource,
		Summary: "No range of NT_FILE ends before it starts.",
		Why:     "Its length wraps around, so the file seems to be mapped nearly everywhere.",
		Hint:    "the producer wrote a length in place of the end",
	}
	fileNames = &rule.Rule{
		ID: "core.file-names", Severity: rule.Error, Source: linuxSource,
		Summary: "NT_FILE has a terminated name for each range.",
		Why:     "Debuggers open these files for the code that the core leaves out.",
		Hint:    "the note was cut, or its count is too high",
	}
	fileUnmapped = &rule.Rule{
		ID: "core.file-unmapped", Severity: rule.Warning, Source: linuxSource,
		Summary: "In a core from the Linux kernel, each range of NT_FILE is that of a PT_LOAD.",
		Why:     "The kernel writes both from the same list of mappings.",
		Hint:    "segments were removed from the core after it was written",
	}
)

func (c *checker) linuxNotes(loads []extent) {
	sizes := corenote.StatusSizes(c.Machine, c.Class)
	for i := range c.Notes {
		switch n := &c.Notes[i]; {
		case n.Is(corenote.Owner, gabi.NT_PRSTATUS):
			if len(sizes) > 0 && !slices.Contains(sizes, len(n.Desc)) {
				c.note(c.Report(statusSize, n.Header, "it has %s, but a %d-bit core of %s needs %d",
					text.Bytes(len(n.Desc)), 8*c.WordSize(), c.Machine, sizes[0]), i)
			}
		case n.Is(corenote.Owner, corenote.Auxv):
			c.auxv(i, n)
		case n.Is(corenote.Owner, corenote.File):
			c.files(i, n, loads)
		}
	}
}

func (c *checker) auxv(i int, n *core.Note) {
	if pair := 2 * c.WordSize(); uint64(len(n.Desc))%pair != 0 {
		c.note(c.Report(auxvSize, n.Header, "it has %s, not a multiple of a pair's %d", text.Bytes(len(n.Desc)), pair), i)
	} else if !corenote.AuxvTerminated(c.Layout, n.Desc) {
		c.note(c.Report(auxvEnd, n.Header, "its last entry is not AT_NULL"), i)
	}
}

func (c *checker) files(i int, n *core.Note, loads []extent) {
	files := corenote.ParseFiles(c.Layout, n.DescSpan().Offset, n.Desc)
	if !files.Fits {
		c.note(c.Report(fileCount, files.CountSpan, "%s cannot hold a count, a page size and %s", text.Bytes(len(n.Desc)), text.Count(files.Count, "range")), i)
	}
	// After an error in the loads, a range without one is an echo.
	expectLoads := c.producer == core.Linux && !c.Partial && !c.Failed()
	for k, file := range files.All() {
		switch {
		case !file.Named:
			c.note(c.Report(fileNames, files.CountSpan, "it counts %s, but has only %s", text.Count(files.Count, "range"), text.Count(k, "terminated name")), i)
			return
		case file.End < file.Start:
			c.note(c.Report(fileRange, file.Span, "%s is mapped from %#x to %#x, which is lower", text.Name(file.Name), file.Start, file.End), i)
		case expectLoads && !hasLoad(loads, file):
			c.note(c.Report(fileUnmapped, file.Span, "%s is mapped at %#x-%#x, but no PT_LOAD is", text.Name(file.Name), file.Start, file.End), i)
		}
	}
}

func hasLoad(loads []extent, file corenote.MappedFile) bool {
	i, found := slices.BinarySearchFunc(loads, file.Start, func(load extent, start uint64) int { return cmp.Compare(load.start, start) })
	return found && loads[i].end == file.End
}
