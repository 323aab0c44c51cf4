package core

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// A Draft describes a core for [Draft.Encode]. Its zero layout is that of Linux.
type Draft struct {
	elf.Layout
	OSABI    gabi.OSABI
	Machine  gabi.Machine
	Segments []DraftSegment

	// NotesLast puts the notes after the memory, as gdb and Delve do.
	NotesLast bool
	// TableLast puts the program headers after all segments, as Delve does.
	TableLast bool
	// Packed leaves no gaps to align loads, as the BSDs do.
	Packed bool
	// Count says where the number of program headers goes.
	Count CountPlace
}

// CountPlace is where a core says how many program headers it has.
type CountPlace uint8

// The places. All but the first use PN_XNUM however few the segments are.
const (
	CountInHeader    CountPlace = iota // in e_phnum if it fits, and otherwise last
	CountBeforeTable                   // as QEMU does
	CountAfterTable                    // as Zircon does
	CountLast                          // as Linux does
)

// A DraftSegment is a segment of a [Draft]. If it has data, that decides its Offset
// and Filesz. An [Allocated] PT_NOTE without data gets the Offset that its address
// has in the load before it. All else is written as it is.
type DraftSegment struct {
	elf.Prog
	Data []byte
}

// Encode lays the core out in memory. Package zxdump has a writer that streams.
func (d Draft) Encode() []byte {
	h := elf.Header{
		Layout: d.Layout, OSABI: d.OSABI, Type: gabi.ET_CORE, Machine: d.Machine,
		Ehsize: uint16(d.HeaderSize()), Phentsize: uint16(d.ProgSize()), Phnum: uint16(len(d.Segments)),
	}
	if d.Count == CountInHeader && len(d.Segments) >= pnXNum {
		d.Count = CountLast
	}
	var b cursor.Builder
	count := func(place CountPlace) {
		if d.Count == place {
			h.Phnum, h.Shoff, h.Shentsize, h.Shnum = pnXNum, b.Len(), uint16(d.SectionSize()), 1
			b.Data = d.AppendSection(b.Data, elf.Section{Info: uint32(len(d.Segments))})
		}
	}
	table := func() {
		count(CountBeforeTable)
		h.Phoff = b.Len()
		b.Zeros(uint64(len(d.Segments)) * d.ProgSize())
		count(CountAfterTable)
	}

	b.Zeros(d.HeaderSize())
	if !d.TableLast {
		table()
	}
	progs := d.place(&b)
	if d.TableLast {
		table()
	}
	count(CountLast)

	copy(b.Data, h.Encode())
	room := b.Data[h.Phoff:h.Phoff]
	for _, p := range progs {
		room = d.AppendProg(room, p)
	}
	return b.Data
}

// place appends the segments' data, and returns their headers.
func (d Draft) place(b *cursor.Builder) []elf.Prog {
	progs := make([]elf.Prog, len(d.Segments))
	for _, notes := range []bool{!d.NotesLast, d.NotesLast} {
		for i, s := range d.Segments {
			if (s.Type == gabi.PT_NOTE) != notes {
				continue
			}
			if len(s.Data) > 0 {
				if s.Type == gabi.PT_LOAD && s.Align > 0 && !d.Packed {
					b.Zeros((s.Vaddr - b.Len()) % s.Align)
				}
				s.Offset, s.Filesz = b.Len(), uint64(len(s.Data))
				b.Bytes(s.Data)
			}
			progs[i] = s.Prog
		}
	}
	var load elf.Prog
	for i := range progs {
		if p := &progs[i]; p.Type == gabi.PT_LOAD {
			load = *p
		} else if p.Type == gabi.PT_NOTE && Allocated(p) && len(d.Segments[i].Data) == 0 {
			p.Offset = load.Offset + (p.Vaddr - load.Vaddr)
		}
	}
	return progs
}
