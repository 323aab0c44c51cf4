package corecases

import (
	"bytes"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

const processKOID, threadKOID = 1000, 1001

func processInfo(topic zxdump.Topic, desc []byte) core.Note {
	return core.NewNote("ZirconProcessInfo", gabi.NType(topic), desc)
}

func threadInfo(topic zxdump.Topic, desc []byte) core.Note {
	return core.NewNote("ZirconThreadInfo", gabi.NType(topic), desc)
}

func state(kind zxdump.State, size int) core.Note {
	return core.NewNote("ZirconThreadState", gabi.NType(kind), zeros(size))
}

func handle(koid zxdump.KOID, of zxdump.ObjectType, related zxdump.KOID) []byte {
	var records zxdump.Records
	records.SetHandleBasic(zxdump.HandleBasic{KOID: koid, Type: of, Related: related})
	return records[0].Data
}

func name(owner, text string) core.Note {
	return core.NewNote(owner, gabi.NType(zxdump.PropertyName), append([]byte(text), zeros(32-len(text))...))
}

// process returns the two notes that open a process, and more.
func process(more ...core.Note) []core.Note {
	return append([]core.Note{
		processInfo(zxdump.TopicHandleBasic, handle(processKOID, zxdump.ProcessObject, 0)), name("ZirconProcessProperty", "crasher"),
	}, more...)
}

// thread returns the two notes that open a thread, and more.
func thread(koid zxdump.KOID, more ...core.Note) []core.Note {
	return append([]core.Note{
		threadInfo(zxdump.TopicHandleBasic, handle(koid, zxdump.ThreadObject, processKOID)), name("ZirconThreadProperty", "initial-thread"),
	}, more...)
}

// zircon returns a core of the notes, with two mappings of which nothing is dumped.
func (m machine) zircon(notes ...[]core.Note) []byte {
	return m.draft(slices.Concat(notes...), mapping(textAddr, page), mapping(stackAddr, page)).Encode()
}

func zircon(notes ...[]core.Note) []byte { return amd64.zircon(notes...) }

func zirconWith(segments ...core.DraftSegment) []byte {
	return amd64.draft(process(), segments...).Encode()
}

func zirconLayout(s *cases.Suite) {
	sound := zirconWith(load(textAddr, 64), mapping(stackAddr, page))
	second := func(change func(*elf.Prog)) []byte { return withProg(sound, 2, change) }
	laidOut := func(change func(*core.Draft)) []byte {
		d := amd64.draft(process(), load(textAddr, 64))
		change(&d)
		return d.Encode()
	}
	s.Valid("zircon-minimal", "a process's handle and name, a mapping dumped in part, and one left out at offset 0", sound)
	s.Valid("zircon-no-loads", "the file ends with the notes", laidOut(func(d *core.Draft) { d.Segments = d.Segments[:1] }))
	s.Invalid("zircon-32-bit", "Zircon's notes in a 32-bit core", i386.zircon(process()), "zircon.header")
	s.Invalid("zircon-big-endian", "Zircon's notes in a big-endian core", s390x.zircon(process()), "zircon.header")
	s.Invalid("zircon-ehsize", "e_ehsize is 65", withHeader(sound, func(h *elf.Header) { h.Ehsize++ }), "zircon.header")
	s.Invalid("zircon-cut-in-thread", "the file ends after a thread's first note",
		cases.Cut(zircon(process(), thread(threadKOID)), 40), "core.truncated")
	s.Invalid("zircon-cut-in-name", "the file ends in the process's second note", cases.Cut(zircon(process()), 40), "core.truncated")
	s.Invalid("zircon-cut-in-memory", "the memory lacks its last byte, as zxdump --limit leaves it", cases.Cut(sound, 1), "core.truncated")

	counted := laidOut(func(d *core.Draft) { d.Count = core.CountAfterTable })
	s.Valid("zircon-xnum", "PN_XNUM with the section header after the table", counted).PeersCannotRead(countInSection)
	withSections := func(data []byte, first elf.Section, n int) []byte {
		table := amd64.AppendSection(nil, first)
		table = append(table, zeros((n-1)*len(table))...)
		return withHeader(slices.Concat(data, table), func(h *elf.Header) { h.Shoff, h.Shentsize, h.Shnum = uint64(len(data)), 64, uint16(n) })
	}
	lastCounted := laidOut(func(d *core.Draft) { d.Count = core.CountLast })
	s.Valid("zircon-one-section", "there is a section header, though e_phnum holds the count", withSections(sound, elf.Section{}, 1), "zircon.sections")
	s.Valid("zircon-xnum-two-sections", "a second section header follows the one with the count",
		withSections(cases.Cut(lastCounted, 64), elf.Section{Info: 2}, 2), "zircon.sections").PeersCannotRead(countInSection)
	table, notes := uint64(64), progOf(counted, 0).Offset
	s.Invalid("zircon-xnum-misplaced", "the section header was written before the table, as Fuchsia's writer does",
		slices.Concat(counted[:table], counted[notes-64:notes], counted[table:notes-64], counted[notes:]), "core.extended-count")

	s.Invalid("zircon-two-note-segments", "the thread has a PT_NOTE of its own",
		zirconWith(noteSegment(amd64.Order, thread(threadKOID)...), mapping(textAddr, page)), "zircon.note-segment")
	s.Invalid("zircon-notes-last-in-table", "the PT_NOTE follows a load in the table", laidOut(func(d *core.Draft) { *d = noteSegmentLast(*d) }), "zircon.note-segment")
	s.Invalid("zircon-notes-last-in-file", "the notes follow the memory", laidOut(func(d *core.Draft) { d.NotesLast = true }), "zircon.note-segment")
	s.Invalid("zircon-notes-allocated", "the only PT_NOTE has an address",
		withProg(zircon(process()), 0, func(p *elf.Prog) { p.Vaddr, p.Memsz = dataAddr, p.Filesz }), "zircon.note-segment", "core.unclaimed-bytes")

	large := mapping(textAddr, 0x4000)
	large.Align = 0x4000
	s.Valid("zircon-16k-pages", "the page size is 16 KiB", zirconWith(large))
	s.Invalid("zircon-loads-descend", "a load lies below the one before it", second(func(p *elf.Prog) { p.Vaddr = textAddr - page }), "zircon.load-order")
	s.Invalid("zircon-loads-overlap", "two loads share a page", second(func(p *elf.Prog) { p.Vaddr = textAddr }), "core.address-overlap")
	s.Invalid("zircon-page-2048", "p_align is half the smallest page", withProg(sound, 1, func(p *elf.Prog) { p.Align = page / 2 }), "zircon.page-size")
	small, smaller := mapping(textAddr, page), mapping(stackAddr, page)
	small.Align, smaller.Align = page/2, page/2
	s.Invalid("zircon-all-pages-2048", "all loads agree on half the smallest page", zirconWith(small, smaller), "zircon.page-size")
	s.Invalid("zircon-page-sizes-differ", "two loads have different alignments", zirconWith(large, mapping(stackAddr, page)), "zircon.page-size")
	s.Invalid("zircon-page-no-power", "p_align is three pages", second(func(p *elf.Prog) { p.Align = 3 * page }), "core.segment-align")
	s.Invalid("zircon-address-unaligned", "a mapping starts one byte into a page", second(func(p *elf.Prog) { p.Vaddr++ }), "zircon.load-alignment")
	s.Invalid("zircon-size-unaligned", "a mapping lacks the last byte of its page", second(func(p *elf.Prog) { p.Memsz-- }), "zircon.load-alignment")
	s.Invalid("zircon-offset-unaligned", "memory follows the notes without a gap", laidOut(func(d *core.Draft) { d.Packed = true }), "zircon.load-alignment")

	buildID := core.EncodeNotes(amd64.Order, core.NewNote("GNU", 3, bytes.Repeat([]byte{0xb1}, 8)))
	text, size := load(textAddr, 0), uint64(len(buildID))
	text.Data = slices.Concat(buildID, buildID)
	framed := zirconWith(text, core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE, Vaddr: textAddr + size, Filesz: size, Memsz: size, Align: 4}})
	frame := func(change func(*elf.Prog)) []byte { return withProg(framed, 2, change) }
	s.Valid("zircon-build-id", "a PT_NOTE frames the last dumped bytes of a load", framed)
	s.Valid("zircon-build-id-first", "a PT_NOTE frames the first bytes of a load", frame(func(p *elf.Prog) { p.Vaddr, p.Offset = textAddr, page }))
	s.Invalid("zircon-build-id-past-dumped", "the load's dumped bytes end one before the build ID does",
		withProg(framed, 1, func(p *elf.Prog) { p.Filesz-- }), "zircon.build-id-segment")
	s.Invalid("zircon-build-id-offset", "the PT_NOTE's offset is that of another address", frame(func(p *elf.Prog) { p.Offset = page }), "zircon.build-id-segment")
	s.Invalid("zircon-build-id-unmapped", "the PT_NOTE lies below all loads", frame(func(p *elf.Prog) { p.Vaddr = page }), "zircon.build-id-segment")
	s.Invalid("zircon-build-id-wraps", "the PT_NOTE's size in memory wraps its end into the load", frame(func(p *elf.Prog) { p.Memsz = -size }), "zircon.build-id-segment")
	s.Invalid("zircon-build-id-short", "the PT_NOTE frames less than its note", frame(func(p *elf.Prog) { p.Filesz, p.Memsz = size-4, size-4 }), "core.note-bounds")
}

func zirconMaps(s *cases.Suite) {
	region := func(base, size uint64) zxdump.Region {
		return zxdump.Region{Name: "data", Base: base, Size: size, Depth: 2, Type: zxdump.Mapping, Flags: zxdump.Readable | zxdump.Writable}
	}
	maps := func(version int, regions ...zxdump.Region) core.Note {
		var p zxdump.Process
		p.SetMaps(regions)
		topic := zxdump.TopicProcessMaps.WithVersion(version)
		newest, _ := zxdump.Topic(p.Records[0].Type).Size()
		size, _ := topic.Size()
		var desc []byte
		for entry := range slices.Chunk(p.Records[0].Data, newest) {
			desc = append(desc, entry[:size]...)
		}
		return processInfo(topic, desc)
	}
	with := func(regions ...zxdump.Region) []byte { return zircon(process(maps(2, regions...))) }
	text, stack := region(textAddr, page), region(stackAddr, page)
	space := zxdump.Region{Base: page, Size: 1 << 46, Type: zxdump.AddressSpace}
	s.Valid("zircon-maps", "the mappings under an address space and a VMAR are the loads",
		with(space, zxdump.Region{Base: textAddr, Size: 1 << 30, Depth: 1, Type: zxdump.VMAR}, text, stack))
	s.Valid("zircon-maps-v0", "maps of 96 bytes each", zircon(process(maps(0, text, stack))))
	s.Valid("zircon-maps-v1", "maps of 104 bytes each", zircon(process(maps(1, text, stack))))
	s.Valid("zircon-maps-shrunk", "the list shrank while it was read, and ends in zeros", with(text, stack, zxdump.Region{}))
	s.Valid("zircon-maps-without-loads", "the VMOs could not be read, so there are maps but no loads",
		core.Draft{Layout: le64, Machine: amd64.id, Segments: []core.DraftSegment{noteSegment(amd64.Order, process(maps(2, text))...)}}.Encode())
	s.Valid("zircon-maps-v3", "maps of an unknown version are not compared",
		zircon(process(processInfo(zxdump.TopicProcessMaps.WithVersion(3), zeros(200)))), "zircon.unknown-record")
	s.Valid("zircon-maps-as-property", "a property has the number of the maps' topic",
		zircon(process(core.NewNote("ZirconProcessProperty", gabi.NType(zxdump.TopicProcessMaps), zeros(96)))), "zircon.unknown-record")
	code := text
	code.Flags = zxdump.Readable | zxdump.Executable
	s.Valid("zircon-maps-permissions", "a mapping is executable, but its load writable", with(code, stack), "zircon.permissions")
	s.Invalid("zircon-maps-one-fewer", "the last load has no mapping", with(space, text), "zircon.maps-mismatch")
	s.Invalid("zircon-maps-one-more", "a mapping between two others has no load", with(text, region(dataAddr, page), stack), "zircon.maps-mismatch")
	s.Invalid("zircon-maps-last-more", "the last mapping has no load", with(text, stack, region(stackAddr+page, page)), "zircon.maps-mismatch")
	s.Invalid("zircon-maps-load-overlaps", "a load has the address of another, and so not that of its mapping",
		withProg(with(text, stack), 2, func(p *elf.Prog) { p.Vaddr = textAddr }), "core.address-overlap")
	s.Invalid("zircon-maps-load-wraps", "a load passes the top of the address space, and so its mapping",
		withProg(with(text, stack), 2, func(p *elf.Prog) { p.Memsz -= 2 * page }), "core.load-wraps")
	s.Invalid("zircon-maps-base", "a mapping starts a page above its load", with(region(textAddr+page, page), stack), "zircon.maps-mismatch")
	s.Invalid("zircon-maps-size", "a mapping's size is right only modulo 2^32", with(text, region(stackAddr, 1<<32+page)), "zircon.maps-mismatch")
	s.Invalid("zircon-maps-wrong-version", "maps of version 1 are labelled as version 2",
		zircon(process(processInfo(zxdump.TopicProcessMaps.WithVersion(2), maps(1, text, stack).Desc))), "zircon.record-size")
}
