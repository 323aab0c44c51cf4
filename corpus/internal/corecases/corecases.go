// Package corecases holds the conformance cases of ELF cores, Zircon's among them.
package corecases

import (
	"bytes"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Add adds the cases to the suite.
func Add(s *cases.Suite) {
	header(s)
	extendedCount(s)
	cuts(s)
	loads(s)
	overlaps(s)
	gaps(s)
	noteFraming(s)
	noteContent(s)
	machines(s)
	auxv(s)
	mappedFiles(s)
	probes(s)
	stacks(s)
	secondDumps(s)
	processDumpers(s)
	systemDumpers(s)
	zirconLayout(s)
	zirconMaps(s)
	zirconOrder(s)
	zirconTasks(s)
	zirconRecords(s)
}

const (
	page      = 0x1000
	textAddr  = 0x400000
	dataAddr  = 0x600000
	stackAddr = 0x7ff000
)

// A machine is what a Linux core is of.
type machine struct {
	elf.Layout
	id     gabi.Machine
	status int // the size of NT_PRSTATUS
}

var (
	le32 = elf.Layout{Class: gabi.ELFCLASS32}
	le64 = elf.Layout{Class: gabi.ELFCLASS64}
	be32 = elf.Layout{Class: gabi.ELFCLASS32, Order: parse.BigEndian}
	be64 = elf.Layout{Class: gabi.ELFCLASS64, Order: parse.BigEndian}

	amd64  = machine{le64, gabi.EM_X86_64, 336}
	i386   = machine{le32, gabi.EM_386, 144}
	arm64  = machine{le64, gabi.EM_AARCH64, 392}
	ppc    = machine{be32, gabi.EM_PPC, 268}
	s390x  = machine{be64, gabi.EM_S390, 336}
	mipsel = machine{le32, gabi.EM_MIPS, 256}
)

func (m machine) words(values ...uint64) []byte {
	b := cursor.Builder{Order: m.Order}
	for _, v := range values {
		b.Uint(m.WordSize(), v)
	}
	return b.Data
}

func zeros(n int) []byte { return make([]byte, n) }

func coreNote(noteType gabi.NType, desc []byte) core.Note {
	return core.NewNote(corenote.Owner, noteType, desc)
}

func (m machine) thread() core.Note { return coreNote(gabi.NT_PRSTATUS, zeros(m.status)) }

// notes returns the fewest notes that show Linux, and more.
func (m machine) notes(more ...core.Note) []core.Note {
	return append([]core.Note{m.thread(), coreNote(corenote.SigInfo, zeros(128))}, more...)
}

func noteSegment(order parse.Order, notes ...core.Note) core.DraftSegment {
	return core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE, Align: 4}, Data: core.EncodeNotes(order, notes...)}
}

// load returns a mapping of one page, of which some bytes are dumped.
func load(addr uint64, dumped int) core.DraftSegment {
	return core.DraftSegment{
		Prog: elf.Prog{Type: gabi.PT_LOAD, Flags: gabi.PF_R | gabi.PF_W, Vaddr: addr, Memsz: page, Align: page},
		Data: bytes.Repeat([]byte{0xcc}, dumped),
	}
}

// mapping returns a load of which nothing is dumped.
func mapping(addr, size uint64) core.DraftSegment {
	s := load(addr, 0)
	s.Memsz = size
	return s
}

// draft returns a core with a PT_NOTE, and then the segments or else two loads.
func (m machine) draft(notes []core.Note, segments ...core.DraftSegment) core.Draft {
	if len(segments) == 0 {
		segments = []core.DraftSegment{load(textAddr, 64), load(stackAddr, 32)}
	}
	return core.Draft{Layout: m.Layout, Machine: m.id, Segments: slices.Insert(slices.Clone(segments), 0, noteSegment(m.Order, notes...))}
}

// core returns what Linux writes for the segments.
func (m machine) core(segments ...core.DraftSegment) []byte {
	return m.draft(m.notes(), segments...).Encode()
}

// with returns what Linux writes, with more notes.
func (m machine) with(more ...core.Note) []byte { return m.draft(m.notes(more...)).Encode() }

// laidOut returns [machine.core] in another layout.
func (m machine) laidOut(change func(*core.Draft)) []byte {
	d := m.draft(m.notes())
	change(&d)
	return d.Encode()
}

func headerOf(data []byte) elf.Header {
	h, _ := elf.ParseHeader(data) // every case starts from a sound one
	return h
}

func withHeader(data []byte, change func(*elf.Header)) []byte {
	h := headerOf(data)
	change(&h)
	return cases.Overwrite(data, 0, string(h.Encode()))
}

func progOf(data []byte, index uint64) elf.Prog {
	h := headerOf(data)
	at := h.Phoff + index*h.ProgSize()
	return h.ParseProgs(nil, int64(at), data[at:][:h.ProgSize()])[0]
}

func withProg(data []byte, index uint64, change func(*elf.Prog)) []byte {
	p := progOf(data, index)
	change(&p)
	return cases.Overwrite(data, p.Header.Offset, string(headerOf(data).AppendProg(nil, p)))
}

func withSection(data []byte, change func(*elf.Section)) []byte {
	h := headerOf(data)
	s := h.ParseSection(0, data[h.Shoff:])
	change(&s)
	return cases.Overwrite(data, int64(h.Shoff), string(h.AppendSection(nil, s)))
}

// withWord sets the 32 bits at an offset in the first PT_NOTE.
func withWord(data []byte, offset int64, value uint64) []byte {
	return cases.Set(data, headerOf(data).Order, rule.Span{Offset: int64(progOf(data, 0).Offset) + offset, Length: 4}, value)
}

// high converts a number with its top bit set to one of debug/elf's types, which are
// ints and so cannot hold it as a constant on 32-bit machines.
func high[T ~int](n uint32) T { return T(n) }
