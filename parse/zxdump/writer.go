package zxdump

import (
	"cmp"
	gabi "debug/elf"
	"fmt"
	"io"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

const (
	smallestPage = 4096
	noteAlign    = 4
	pnXNum       = 0xffff
)

// A Writer streams dumps. It holds the headers and notes of one process at a time, and
// never more than a small piece of memory. Where the output can seek, it leaves holes for
// zeros. The zero value dumps what a [Holder] read.
//
// Records are written as they are, except that empty ones are left out. Dumping a live
// process needs a Fuchsia kernel, and is not for this package.
type Writer struct {
	// ReadMemory fills out from an address of a process. It is called in the order of
	// the output. If it is nil, memory comes from [Process.Memory].
	ReadMemory func(p *Process, addr uint64, out []byte) error
	// Prune returns how many bytes from the start of a segment to dump: 0 to drop its
	// content, and at most s.Dumped. It is called once for each segment, before anything
	// is written. If it is nil, s.Dumped stands.
	Prune func(p *Process, s Segment) uint64
	// Flatten makes [Writer.WriteJob] put a child job's descendants after its member
	// instead of inside it.
	Flatten bool
}

// WriteProcess writes the core of a process.
func (w Writer) WriteProcess(to io.Writer, p *Process) error {
	plan, err := w.plan(p)
	if err != nil {
		return err
	}
	out := newOutput(to)
	w.writeCore(out, plan)
	return out.finish()
}

// A plan is what must be known of a core before its first byte is written.
type plan struct {
	*Process
	dumped []uint64 // of each segment, after pruning
	size   uint64
}

func (w Writer) plan(p *Process) (plan, error) {
	if err := p.checkSegments(); err != nil {
		return plan{}, fmt.Errorf("process %d: %w", p.KOID(), err)
	}
	plan := plan{Process: p, dumped: make([]uint64, len(p.Segments))}
	for i, s := range p.Segments {
		if plan.dumped[i] = s.Dumped; w.Prune != nil {
			plan.dumped[i] = min(w.Prune(p, s), s.Dumped)
		}
	}
	notes, err := p.encodeNotes()
	if err != nil {
		return plan, fmt.Errorf("process %d: %w", p.KOID(), err)
	}
	if _, plan.size = plan.progs(uint64(len(notes))); plan.size > math.MaxInt64 {
		return plan, fmt.Errorf("process %d: the core is larger than a file can be", p.KOID())
	}
	return plan, nil
}

func (p *Process) pageSize() uint64 { return cmp.Or(p.PageSize, smallestPage) }

func (p *Process) checkSegments() error {
	page := p.pageSize()
	if page < smallestPage || page&(page-1) != 0 {
		return fmt.Errorf("the page size %d is not a power of two from %d on", page, smallestPage)
	}
	var free uint64
	for _, s := range p.Segments {
		switch {
		case s.Addr%page != 0 || s.Size%page != 0:
			return fmt.Errorf("the segment of %#x bytes at %#x is not whole pages", s.Size, s.Addr)
		case s.Addr < free:
			return fmt.Errorf("the segment at %#x is not above the one before it", s.Addr)
		case s.Size > 0 && s.Size-1 > math.MaxUint64-s.Addr:
			return fmt.Errorf("the segment at %#x passes the top of the address space", s.Addr)
		case s.Dumped > s.Size:
			return fmt.Errorf("the segment at %#x dumps more than its size", s.Addr)
		}
		free = cursor.End(s.Addr, s.Size)
	}
	return nil
}

// encodeNotes puts the process first, then each thread, and the remarks last.
func (p *Process) encodeNotes() ([]byte, error) {
	var notes []core.Note
	var first error
	add := func(records Records, of ObjectType, remarks bool) {
		for _, r := range records {
			if len(r.Data) > 0 && (of == ThreadObject || (r.Kind == RemarkRecord) == remarks) {
				note, err := r.note(of)
				notes, first = append(notes, note), cmp.Or(first, err)
			}
		}
	}
	add(p.Records, ProcessObject, false)
	for _, t := range p.Threads {
		add(t.Records, ThreadObject, false)
	}
	add(p.Records, ProcessObject, true)
	return core.EncodeNotes(parse.LittleEndian, notes...), first
}

func layout() elf.Layout { return elf.Layout{Class: gabi.ELFCLASS64} }

// header returns the ELF header for n program headers, and where the notes start.
func (p plan) header(n uint64) (h elf.Header, notesAt uint64) {
	h = elf.Header{Layout: layout(), Type: gabi.ET_CORE, Machine: p.Machine}
	h.Ehsize, h.Phoff, h.Phentsize, h.Phnum = uint16(h.HeaderSize()), h.HeaderSize(), uint16(h.ProgSize()), uint16(min(n, pnXNum))
	notesAt = h.Phoff + n*h.ProgSize()
	if n >= pnXNum {
		h.Shoff, h.Shentsize, h.Shnum = notesAt, uint16(h.SectionSize()), 1
		notesAt += h.SectionSize()
	}
	return h, notesAt
}

// hasBuildID reports whether the segment's build ID is among the bytes that are dumped.
func (p plan) hasBuildID(i int) bool {
	s := &p.Segments[i]
	return s.BuildID.Size > 0 && s.BuildID.Addr > 0 && s.BuildID.Addr >= s.Addr && cursor.Fits(s.BuildID.Addr-s.Addr, s.BuildID.Size, p.dumped[i])
}

// progs returns the program headers, and the size of the core.
func (p plan) progs(notesSize uint64) (progs []elf.Prog, size uint64) {
	n := 1 + len(p.Segments)
	for i := range p.Segments {
		if p.hasBuildID(i) {
			n++
		}
	}
	_, notesAt := p.header(uint64(n))
	progs = append(make([]elf.Prog, 0, n), elf.Prog{Type: gabi.PT_NOTE, Flags: gabi.PF_R, Offset: notesAt, Filesz: notesSize, Align: noteAlign})
	size = notesAt + notesSize
	for i, s := range p.Segments {
		load := elf.Prog{Type: gabi.PT_LOAD, Flags: s.Flags, Vaddr: s.Addr, Filesz: p.dumped[i], Memsz: s.Size, Align: p.pageSize()}
		if load.Filesz > 0 {
			load.Offset = cursor.End(size, cursor.Padding(size, load.Align))
			size = cursor.End(load.Offset, load.Filesz)
		}
		if progs = append(progs, load); p.hasBuildID(i) {
			progs = append(progs, elf.Prog{
				Type: gabi.PT_NOTE, Flags: gabi.PF_R, Offset: load.Offset + (s.BuildID.Addr - s.Addr),
				Vaddr: s.BuildID.Addr, Filesz: s.BuildID.Size, Memsz: s.BuildID.Size, Align: noteAlign,
			})
		}
	}
	return progs, size
}

func (w Writer) writeCore(out *output, p plan) {
	notes, _ := p.encodeNotes() // planning has seen the error
	progs, _ := p.progs(uint64(len(notes)))
	h, at := p.header(uint64(len(progs)))
	head := append(make([]byte, 0, at), h.Encode()...)
	for _, prog := range progs {
		head = h.AppendProg(head, prog)
	}
	if h.Shnum > 0 {
		head = h.AppendSection(head, elf.Section{Info: uint32(len(progs))})
	}
	out.write(head)
	out.write(notes)
	at += uint64(len(notes))
	for _, prog := range progs {
		if prog.Type == gabi.PT_LOAD && prog.Filesz > 0 {
			out.zeros(prog.Offset - at)
			out.pull(prog.Filesz, func(done uint64, piece []byte) error { return w.read(p.Process, prog.Vaddr+done, piece) })
			at = prog.Offset + prog.Filesz
		}
	}
}

func (w Writer) read(p *Process, addr uint64, out []byte) (err error) {
	if w.ReadMemory != nil {
		err = w.ReadMemory(p, addr, out)
	} else {
		_, err = p.Memory().ReadAt(out, int64(addr))
	}
	if err != nil {
		return fmt.Errorf("process %d: %w", p.KOID(), err)
	}
	return nil
}
