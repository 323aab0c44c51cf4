package corecases

import (
	gabi "debug/elf"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func header(s *cases.Suite) {
	sound := amd64.core()
	with := func(change func(*elf.Header)) []byte { return withHeader(sound, change) }
	s.Valid("minimal", "one thread and two mappings, as Linux lays them out", sound)
	s.Valid("header-osabi", "EI_OSABI and EI_ABIVERSION can be anything", with(func(h *elf.Header) { h.OSABI, h.ABIVersion = gabi.ELFOSABI_SOLARIS, 1 }))
	s.Valid("header-entry-and-flags", "e_entry and e_flags are set", with(func(h *elf.Header) { h.Entry, h.Flags = textAddr, 5 }))
	s.Valid("header-ehsize", "e_ehsize is that of the other class", with(func(h *elf.Header) { h.Ehsize = 52 }), "core.header-size")
	s.Invalid("header-magic", "the magic is damaged", cases.Flip(sound, 1), "elf.ident").Force()
	s.Invalid("header-class-0", "EI_CLASS is ELFCLASSNONE", cases.Overwrite(sound, gabi.EI_CLASS, "\x00"), "elf.ident")
	s.Invalid("header-data-3", "EI_DATA is one past the last byte order", cases.Overwrite(sound, gabi.EI_DATA, "\x03"), "elf.ident")
	s.Invalid("header-wrong-byte-order", "a little-endian core says that it is big-endian", cases.Overwrite(sound, gabi.EI_DATA, "\x02"), "elf.ident")
	s.Invalid("header-ident-version", "EI_VERSION is 2", cases.Overwrite(sound, gabi.EI_VERSION, "\x02"), "elf.ident")
	s.Invalid("header-version", "e_version is 0", cases.Set(sound, amd64.Order, amd64.HeaderFields().Version, 0), "elf.ident")
	s.Invalid("header-executable", "e_type is ET_EXEC", with(func(h *elf.Header) { h.Type = gabi.ET_EXEC }), "core.type").Force()
	s.Invalid("table-empty", "there are no program headers", with(func(h *elf.Header) { h.Phnum = 0 }), "core.program-table")
	s.Invalid("table-zeros", "the writer was killed before it filled the program headers in", cases.Overwrite(sound, 64, string(zeros(3*56))), "core.no-segments")
	s.Invalid("table-only-other-types", "no program header is a load or a note",
		core.Draft{Layout: le64, Machine: amd64.id, Segments: []core.DraftSegment{{Prog: elf.Prog{Type: gabi.PT_LOOS}}}}.Encode(), "core.no-segments")
	s.Invalid("table-entry-55", "program headers are one byte too small", with(func(h *elf.Header) { h.Phentsize = 55 }), "core.program-table")
	s.Invalid("table-entry-other-class", "a 32-bit core has the program headers of a 64-bit one",
		withHeader(i386.core(), func(h *elf.Header) { h.Phentsize = 56 }), "core.program-table")
	s.Invalid("table-count-too-high", "e_phnum takes in the start of the notes", with(func(h *elf.Header) { h.Phnum += 2 }), "core.note-overlap")
	s.Invalid("table-count-one-too-high", "e_phnum takes in the notes, whose program header is the last",
		withHeader(noteSegmentLast(amd64.draft(amd64.notes())).Encode(), func(h *elf.Header) { h.Phnum++ }), "core.note-overlap")
	s.Invalid("table-count-65534", "e_phnum is the highest that is a number", with(func(h *elf.Header) { h.Phnum = 0xfffe }), "core.truncated")
	s.Invalid("table-offset-0", "e_phoff was never filled in", with(func(h *elf.Header) { h.Phoff = 0 }), "core.program-table")
	s.Invalid("table-offset-63", "the table starts in the last byte of the ELF header", with(func(h *elf.Header) { h.Phoff = 63 }), "core.program-table")
	s.Invalid("table-offset-wraps", "e_phoff plus the table's size wraps 64 bits", with(func(h *elf.Header) { h.Phoff = math.MaxUint64 - 8 }), "core.truncated")

	s.Valid("sections-size-only", "e_shentsize is set although there are no sections", with(func(h *elf.Header) { h.Shentsize = 64 }))
	s.Valid("sections-offset-only", "e_shoff lies past the end, but sections have neither a number nor a size", with(func(h *elf.Header) { h.Shoff = 4 * page })).
		PeersCannotRead("readelf warns of an e_shoff without sections")
	sections := func(count uint16) []byte {
		return withHeader(cases.Extend(sound, zeros(128)...), func(h *elf.Header) { h.Shoff, h.Shentsize, h.Shnum = uint64(len(sound)), 64, count })
	}
	s.Valid("sections-end-the-file", "a section table ends with the file's last byte", sections(2))
	s.Valid("sections-then-bytes", "two bytes follow a section table that has no names", cases.Extend(sections(2), 0, 0), "core.unclaimed-bytes")
	s.Invalid("sections-one-too-many", "e_shnum counts one section more than there is", sections(3), "core.truncated")
	s.Invalid("sections-offset-wraps", "e_shoff plus the table's size wraps 64 bits",
		withHeader(sections(2), func(h *elf.Header) { h.Shoff = math.MaxUint64 - 64 }), "core.truncated")
	counted := func(count uint64) []byte { return withSection(sections(0), func(s *elf.Section) { s.Size = count }) }
	s.Valid("sections-extended", "e_shnum is 0 and the count is in section 0, as gdb does for many segments", counted(2))
	s.Invalid("sections-extended-too-many", "section 0 counts one section more than there is", counted(3), "core.truncated")
	s.Invalid("sections-extended-wraps", "the count in section 0 times the entry size wraps to 128", counted(1<<58+2), "core.truncated")
	s.Invalid("sections-extended-cut-in-notes", "a cut in the first note takes section 0 with it", counted(2)[:progOf(sound, 0).Offset+20], "core.truncated")
	ahead := withHeader(amd64.laidOut(func(d *core.Draft) { d.Count = core.CountBeforeTable }), func(h *elf.Header) { h.Phnum, h.Shnum = 3, 0 })
	s.Invalid("sections-extended-into-table", "section 0 precedes the program headers, and counts their start as a second section",
		withSection(ahead, func(s *elf.Section) { s.Size, s.Info = 2, 0 }), "core.file-overlap")
}

const countInSection = "readelf -S reads it, but warns that sh_info of section 0 is set"

func extendedCount(s *cases.Suite) {
	counted := func(m machine, place core.CountPlace) []byte {
		return m.laidOut(func(d *core.Draft) { d.Count = place })
	}
	last, first := counted(amd64, core.CountLast), counted(amd64, core.CountBeforeTable)
	info := func(data []byte, count uint32) []byte {
		return withSection(data, func(s *elf.Section) { s.Info = count })
	}
	s.Valid("xnum-last", "PN_XNUM with the count at the end of the file, as Linux has it", last).PeersCannotRead(countInSection)
	s.Valid("xnum-before-table", "PN_XNUM with the count ahead of the program headers, as QEMU has it", first).PeersCannotRead(countInSection)
	s.Valid("xnum-after-table", "PN_XNUM with the count between the program headers and the notes", counted(amd64, core.CountAfterTable)).PeersCannotRead(countInSection)
	s.Valid("xnum-32-big-endian", "PN_XNUM in the other class and byte order", counted(ppc, core.CountLast)).PeersCannotRead(countInSection)
	s.Valid("xnum-table-last", "PN_XNUM with both tables after the memory",
		amd64.laidOut(func(d *core.Draft) { d.Count, d.TableLast = core.CountLast, true })).PeersCannotRead(countInSection)
	s.Valid("xnum-shnum-0", "section 0 holds both counts",
		withSection(withHeader(last, func(h *elf.Header) { h.Shnum = 0 }), func(s *elf.Section) { s.Size = 1 })).PeersCannotRead(countInSection)
	s.Valid("xnum-after-notes", "the count starts where the notes end",
		amd64.laidOut(func(d *core.Draft) { d.Count, d.NotesLast = core.CountLast, true })).PeersCannotRead(countInSection)
	among := func(place core.CountPlace, segment core.DraftSegment) []byte {
		return amd64.laidOut(func(d *core.Draft) { d.Count, d.Segments = place, slices.Insert(d.Segments, 1, segment) })
	}
	moreNotes := noteSegment(amd64.Order, amd64.thread())
	s.Valid("xnum-two-note-segments", "the count precedes two PT_NOTEs", among(core.CountAfterTable, moreNotes)).PeersCannotRead(countInSection)
	s.Valid("xnum-empty-segment", "a segment without bytes has its offset in a later program header",
		among(core.CountLast, core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_LOOS, Offset: 64 + 3*56}})).PeersCannotRead(countInSection)
	s.Valid("xnum-null-segment", "the fields of a PT_NULL, which mean nothing, cover a later program header",
		among(core.CountLast, core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NULL, Offset: 64 + 3*56, Filesz: 56}})).PeersCannotRead(countInSection)
	notesListedLast := amd64.laidOut(func(d *core.Draft) { *d = noteSegmentLast(*d); d.Count = core.CountLast })
	s.Valid("xnum-notes-listed-last", "the notes follow their own program header at once", notesListedLast).PeersCannotRead(countInSection)
	s.Valid("xnum-count-one-too-low", "the count leaves out the PT_NOTE", info(notesListedLast, 2), "core.no-notes").PeersCannotRead(countInSection)
	s.Invalid("xnum-no-section", "PN_XNUM without a section header", withHeader(amd64.core(), func(h *elf.Header) { h.Phnum = 0xffff }), "core.extended-count")
	s.Invalid("xnum-entry-size", "PN_XNUM with the section size of the other class", withHeader(last, func(h *elf.Header) { h.Shentsize = 40 }), "core.extended-count")
	s.Invalid("xnum-count-0", "sh_info is 0", info(last, 0), "core.extended-count")
	s.Invalid("xnum-first-count-0", "sh_info is 0 in a section header that comes first", info(first, 0), "core.extended-count")
	s.Invalid("xnum-section-type", "section 0 is not SHT_NULL", withSection(last, func(s *elf.Section) { s.Type = gabi.SHT_PROGBITS }), "core.extended-count")
	s.Invalid("xnum-count-one-too-high", "the counted table runs into the notes", info(last, 4), "core.extended-count")
	s.Invalid("xnum-count-wraps", "the count times the entry size wraps 32 bits", info(first, 1<<29+3), "core.truncated")
	s.Invalid("xnum-load-on-table", "the count is true, but a load points at the program headers",
		withProg(last, 1, func(p *elf.Prog) { p.Offset, p.Align = 64, 1 }), "core.file-overlap")
	s.Invalid("xnum-load-on-later-header", "the count is true, but a load points at the last program header",
		withProg(last, 1, func(p *elf.Prog) { p.Offset = 64 + 2*56; p.Vaddr += p.Offset }), "core.file-overlap")
	s.Invalid("xnum-section-in-notes", "e_shoff points into the notes",
		withHeader(last, func(h *elf.Header) { h.Shoff = progOf(last, 0).Offset + 32 }), "core.extended-count")
	s.Invalid("xnum-section-at-notes", "e_shoff is the offset of the notes",
		withHeader(last, func(h *elf.Header) { h.Shoff = progOf(last, 0).Offset }), "core.extended-count")
	s.Invalid("xnum-section-in-first-notes", "e_shoff points into the first of two PT_NOTEs",
		withHeader(among(core.CountLast, moreNotes), func(h *elf.Header) { h.Shoff = 64 + 4*56 + 32 }), "core.extended-count")
	s.Invalid("xnum-table-at-section", "e_phoff is the offset of the section header", withHeader(first, func(h *elf.Header) { h.Phoff = h.Shoff }), "core.extended-count")
	s.Invalid("xnum-section-cut", "the section header with the count lacks its last byte", cases.Cut(last, 1), "core.truncated")
	s.Invalid("xnum-first-section-cut", "the file ends in the section header that comes first", first[:100], "core.truncated")
	s.Invalid("xnum-memory-cut", "a cut in the memory takes the count with it", last[:page+10], "core.truncated")

	// Only a real count shows a reader that takes PN_XNUM for a number, or 65,535 for too few to need it.
	many := slices.Repeat([]core.DraftSegment{mapping(0, page)}, 0xffff)
	for i := range many {
		many[i].Vaddr = textAddr + uint64(i)*page
	}
	many[len(many)-1].Data = []byte("the last segment")
	s.Valid("xnum-65536-segments", "more program headers than e_phnum can count, and only the last has memory", i386.core(many...)).PeersCannotRead(countInSection)
	wrapped := withHeader(cases.Cut(i386.core(append(many[:0xfffe:0xfffe], mapping(0x20000000, page), mapping(0x20001000, page))...), 40), func(h *elf.Header) {
		h.Phnum, h.Shoff, h.Shnum = 1, 0, 0
	})
	s.Valid("count-cut-to-16-bits", "qemu-user wrote 65,537 program headers, and their number modulo 65,536", wrapped, "core.unclaimed-bytes")
}

// pointingPastEnd returns a core whose last program header has an offset that the file does not reach.
func pointingPastEnd(t gabi.ProgType, size uint64) []byte {
	return withProg(amd64.core(load(textAddr, 64), mapping(stackAddr, page)), 2, func(p *elf.Prog) { p.Type, p.Offset, p.Filesz = t, 2*page, size })
}

func cuts(s *cases.Suite) {
	sound := amd64.core()
	notes, stack := progOf(sound, 0), progOf(sound, 2)
	s.Invalid("cut-in-header", "the ELF header lacks its last byte", sound[:63], "elf.truncated")
	s.Invalid("cut-after-header", "there is nothing but the ELF header", sound[:64], "core.truncated")
	s.Invalid("cut-in-table", "the program headers lack their last byte", sound[:notes.Offset-1], "core.truncated")
	s.Invalid("cut-before-notes", "the file ends with the program headers", sound[:notes.Offset], "core.truncated")
	s.Invalid("cut-in-note", "the file ends inside a note, as a small RLIMIT_CORE leaves it", sound[:notes.Offset+400], "core.truncated")
	odd := amd64.with(linuxNote(5))
	s.Invalid("cut-in-padding", "the last note lacks only its padding, which its segment has room for", odd[:notes.Offset+progOf(odd, 0).Filesz-3], "core.truncated")
	s.Invalid("cut-in-notes-of-linux", "the notes that are left show Linux, whose e_ehsize is never 8",
		withHeader(odd, func(h *elf.Header) { h.Ehsize = 8 })[:notes.Offset+notes.Filesz], "core.truncated", "core.header-size")
	s.Invalid("cut-after-notes", "the notes are whole, and all memory is missing", sound[:notes.Offset+notes.Filesz], "core.truncated")
	s.Invalid("cut-between-loads", "the file ends where the last segment starts", sound[:stack.Offset], "core.truncated")
	s.Invalid("cut-last-byte", "the stack lacks its last byte", cases.Cut(sound, 1), "core.truncated")
	s.Invalid("cut-32-big-endian", "a cut in the other class and byte order", cases.Cut(ppc.core(), 1), "core.truncated")
	s.Invalid("cut-notes-last", "notes that come last lack their last byte",
		cases.Cut(amd64.laidOut(func(d *core.Draft) { d.NotesLast = true }), 1), "core.truncated")
	s.Invalid("cut-table-last", "a table that comes last is lost, and with it all that says what the file is",
		amd64.laidOut(func(d *core.Draft) { d.TableLast = true })[:page], "core.truncated")
	stackFile := corenote.MappedFile{Start: stackAddr, End: stackAddr + page, Name: []byte("/stack")}
	tableLast := packed(amd64.draft(amd64.notes(coreNote(corenote.File, corenote.EncodeFiles(le64, page, stackFile)))), 1)
	tableLast.TableLast = true
	s.Invalid("cut-in-table-last", "a table that comes last loses the load of a mapped file, and the notes are whole", cases.Cut(tableLast.Encode(), 1), "core.truncated")
	s.Invalid("cut-4-gib-missing", "a segment's size is right only modulo 2^32",
		withProg(sound, 2, func(p *elf.Prog) { p.Filesz, p.Memsz = p.Filesz+1<<32, 1<<33 }), "core.truncated")
	s.Invalid("segment-offset-wraps", "p_offset plus p_filesz wraps 64 bits",
		withProg(sound, 2, func(p *elf.Prog) { p.Offset = math.MaxUint64 - 15 }), "core.truncated")
	s.Invalid("segment-offset-wraps-32", "p_offset plus p_filesz wraps 32 bits in a 32-bit core",
		withProg(i386.core(), 2, func(p *elf.Prog) { p.Offset = math.MaxUint32 - 15 }), "core.truncated")
	s.Invalid("notes-offset-negative", "the PT_NOTE's offset is negative as a signed number",
		withProg(sound, 0, func(p *elf.Prog) { p.Offset = 1 << 63 }), "core.truncated")
	s.Valid("empty-load-past-end", "a load with nothing dumped has its offset past the end of the file", pointingPastEnd(gabi.PT_LOAD, 0))
}
