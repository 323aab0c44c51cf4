package core

import (
	"cmp"
	gabi "debug/elf"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// A Fate says how much of something a core has.
type Fate string

// The fates.
const (
	Untold  Fate = "unknown"
	Whole   Fate = "whole"
	InPart  Fate = "partial"
	Lost    Fate = "lost"     // to a cut
	LeftOut Fate = "left-out" // by the producer
)

// A Salvage says what a core is still good for.
type Salvage struct {
	// Table is that of the program headers and their number.
	Table, Notes Fate
	// Stack is that of the frames of the first thread, which is the one that crashed. It is
	// known for the Linux processes of the common machines.
	Stack Fate
	// StackSegment is the index of the PT_LOAD with the stack, if its fate is known.
	StackSegment int
	// Libraries is that of the dynamic linker's data, by which a debugger finds them.
	Libraries Fate
	// Pages and LostPages count what the program headers of a machine's dump say is in it,
	// and those of them that are not whole.
	Pages, LostPages uint64

	unwritten int
}

// Salvage looks at what is there of a core. It need not be cut.
func (f *File) Salvage() Salvage {
	s := Salvage{Table: Whole, Notes: Lost, Stack: Untold, Libraries: Untold, unwritten: f.UnwrittenHeaders()}
	if f.tableCut {
		s.Table = Lost
	}
	var size, missing uint64
	for i := range f.Segments {
		if p := &f.Segments[i]; p.Type == gabi.PT_NOTE && !Allocated(p) {
			size, missing = size|p.Filesz, missing|f.Missing(p)
		}
	}
	switch {
	case size == 0 && !f.tableCut:
		s.Notes = LeftOut
	case size > 0 && missing == 0:
		s.Notes = Whole
	case len(f.Notes) > 0:
		s.Notes = InPart
	}
	if producer := f.Producer(); producer.IsSystem() {
		f.countPages(&s)
	} else if producer != Zircon {
		f.findStack(&s)
	}
	return s
}

func (f *File) countPages(s *Salvage) {
	const commonPage = 4 << 10
	var info corenote.Info
	if n := f.note(corenote.InfoOwner, 0); n != nil {
		info = n.Desc
	}
	page := cmp.Or(info.PageSize(), commonPage)
	pages := func(size uint64) uint64 { return size/page + min(size%page, 1) }
	for _, load := range f.Loads() {
		s.Pages, s.LostPages = cursor.End(s.Pages, pages(load.Filesz)), cursor.End(s.LostPages, pages(f.Missing(load)))
	}
}

func (f *File) findStack(s *Salvage) {
	i := slices.IndexFunc(f.Notes, func(n Note) bool { return corenote.IsStatus(n.Owner(), n.Type) })
	if i < 0 {
		return
	}
	thread, _ := corenote.ParseStatus(f.Header, f.Notes[i].Desc)
	// After an overflow, the pointer lies in the gap or the guard below the stack.
	const guardGap = 1 << 20
	index, stack := f.writableFrom(thread.SP)
	if thread.SP == 0 || stack == nil || stack.Vaddr > cursor.End(thread.SP, guardGap) {
		return
	}
	var auxv []byte
	if n := f.note(corenote.Owner, corenote.Auxv); n != nil {
		auxv = n.Desc
	}
	// The frames lie from the pointer up to the end of the load, or to the strings that end the first thread's.
	start, end, there := thread.SP-min(thread.SP, stack.Vaddr), stack.Filesz, stack.Filesz-f.Missing(stack)
	if strings := corenote.AuxvValue(f.Layout, auxv, corenote.AuxvRandom) - stack.Vaddr; start < strings {
		end = min(end, strings)
	}
	switch s.StackSegment = index; {
	case start >= end:
		s.Stack = LeftOut
	case there >= end:
		s.Stack = Whole
	case there > start:
		s.Stack = InPart
	default:
		s.Stack = Lost
	}
	if linker := corenote.AuxvValue(f.Layout, auxv, corenote.AuxvLinker); linker != 0 {
		if _, data := f.writableFrom(linker); data != nil && f.Missing(data) > 0 {
			s.Libraries = Lost
		} else if data != nil && data.Filesz > 0 {
			s.Libraries = Whole
		}
	}
}

// writableFrom returns the lowest writable load that ends above an address, or nil.
func (f *File) writableFrom(addr uint64) (index int, lowest *elf.Prog) {
	for i, load := range f.Loads() {
		if load.Flags&gabi.PF_W != 0 && cursor.End(load.Vaddr, load.Memsz) > addr && (lowest == nil || load.Vaddr < lowest.Vaddr) {
			index, lowest = i, load
		}
	}
	return index, lowest
}

// Backtrace returns how much of the crashing thread's backtrace a debugger will give. It
// gives the first frame alone if the stack is lost or left out, and nothing without notes.
func (s Salvage) Backtrace() Fate {
	switch {
	case s.Table != Whole || s.Notes != Whole:
		return Lost
	case s.Stack == Untold, s.Stack == Whole && s.Libraries != Lost:
		return s.Stack
	}
	return InPart
}

func (s Salvage) String() string {
	switch {
	case s.Table != Whole && s.Notes == Whole:
		return "the notes are whole, but not the program headers or their number, so no debugger will open the core"
	case s.Pages > 0:
		return s.ofMachine()
	case s.Notes == LeftOut:
		return "there are no notes, and so no backtrace"
	case s.Notes != Whole:
		return "the notes are not whole, so a debugger will give no backtrace"
	case s.Stack == Untold:
		return "the notes are whole"
	case s.Stack == InPart:
		return "the notes are whole, but only a part of the crashing thread's stack, so the backtrace may stop early"
	case s.Stack != Whole:
		return "the notes are whole, but the crashing thread's stack is not there, so a debugger will give only the first frame"
	case s.Libraries == Lost:
		return "the notes and the crashing thread's stack are whole, but not the dynamic linker's data, so the backtrace may stop at a library"
	}
	return "the notes and the crashing thread's stack are whole, so a debugger will give a backtrace"
}

func (s Salvage) ofMachine() string {
	words := corenote.LostPages(s.LostPages, s.Pages)
	if s.unwritten > 0 {
		words += fmt.Sprintf(", and all those of %s that never got written", text.Count(s.unwritten, "program header"))
	}
	if s.Notes == Whole {
		return words + "; the notes are whole"
	}
	return words + "; the notes are not whole"
}
