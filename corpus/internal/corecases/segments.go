package corecases

import (
	gabi "debug/elf"
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func loads(s *cases.Suite) {
	sound := amd64.core()
	text := func(change func(*elf.Prog)) []byte { return withProg(sound, 1, change) }
	s.Valid("no-loads", "a core of notes alone", core.Draft{Layout: le64, Machine: amd64.id, Segments: amd64.draft(amd64.notes()).Segments[:1]}.Encode())
	s.Valid("load-whole", "p_filesz equals p_memsz", amd64.core(load(textAddr, page)))
	s.Valid("load-left-out", "a mapping with nothing dumped lies between two others", amd64.core(load(textAddr, 64), mapping(dataAddr, page), load(stackAddr, 32)))
	s.Valid("load-empty", "a mapping of no bytes lies inside another", amd64.core(mapping(textAddr, 2*page), mapping(textAddr+page, 0)))
	s.Valid("load-at-0", "the page at address 0 is mapped", amd64.core(load(0, 64)))
	s.Valid("load-at-0-and-above", "the page at address 0 is the first of loads that ascend only by address", amd64.core(load(0, 64), load(textAddr, 32)))
	s.Valid("load-no-permissions", "a guard page has no flags", text(func(p *elf.Prog) { p.Flags = 0 }))
	s.Valid("load-flags-reserved", "p_flags has all bits of systems and processors", text(func(p *elf.Prog) { p.Flags |= gabi.PF_MASKOS | gabi.PF_MASKPROC }))
	s.Valid("load-flags-lowest-undefined", "p_flags has the bit of VM_SHARED", text(func(p *elf.Prog) { p.Flags |= 8 }), "core.load-flags")
	s.Valid("load-flags-highest-undefined", "p_flags has the bit below those of systems", text(func(p *elf.Prog) { p.Flags |= 1 << 19 }), "core.load-flags")
	s.Valid("load-vsyscall", "the execute-only page at 0xffffffffff600000",
		withProg(amd64.core(load(textAddr, 64), load(0xffffffffff600000, 32)), 2, func(p *elf.Prog) { p.Flags = gabi.PF_X }))
	s.Invalid("load-filesz-over-memsz", "p_filesz is one more than p_memsz", text(func(p *elf.Prog) { p.Memsz = p.Filesz - 1 }), "core.load-size")
	s.Invalid("load-memsz-0", "memory is dumped for a mapping of no size", text(func(p *elf.Prog) { p.Memsz = 0 }), "core.load-size")

	const top64, top32 = math.MaxUint64 - page + 1, math.MaxUint32 - page + 1
	s.Valid("load-at-top", "a mapping ends with the last address", amd64.core(load(top64, 64)))
	s.Valid("load-at-top-32", "a mapping ends with the last address of a 32-bit core", i386.core(load(top32, 64)))
	s.Invalid("load-wraps", "a mapping ends one byte past the last address", amd64.core(mapping(top64, page+1)), "core.load-wraps")
	s.Invalid("load-wraps-32", "a mapping ends one byte past 4 GiB in a 32-bit core", i386.core(mapping(top32, page+1)), "core.load-wraps")
	s.Invalid("load-wraps-from-top", "the address -1 stands for none only in the dump of a machine", amd64.core(mapping(math.MaxUint64, page)), "core.load-wraps")
	s.Invalid("load-size-negative", "p_memsz is the start minus the end", amd64.core(mapping(textAddr, top64), load(stackAddr, 32)), "core.load-wraps")

	s.Valid("align-0", "p_align is 0", text(func(p *elf.Prog) { p.Align = 0 }))
	s.Valid("align-largest", "p_align is 2^63", withProg(amd64.core(mapping(0, page)), 1, func(p *elf.Prog) { p.Align = 1 << 63 }))
	s.Valid("align-note-0", "the PT_NOTE has a p_align of 0, as from older kernels", withProg(sound, 0, func(p *elf.Prog) { p.Align = 0 }))
	s.Invalid("align-3", "p_align is the first number that is no power of two", text(func(p *elf.Prog) { p.Align = 3 }), "core.segment-align")
	s.Invalid("align-mask", "p_align is the page's mask, not its size", text(func(p *elf.Prog) { p.Align = page - 1 }), "core.segment-align")
	s.Invalid("align-high-bits", "p_align is a power of two only in its low half", text(func(p *elf.Prog) { p.Align = 1<<32 + page }), "core.segment-align")
	large := load(0x10000, 64)
	large.Memsz, large.Align = 0x4000, 0x4000
	s.Valid("align-16k-pages", "a gap of nearly 16 KiB aligns the first load", arm64.core(large))
	s.Valid("load-offset-unaligned", "a Linux core's loads are not where their p_align says",
		amd64.laidOut(func(d *core.Draft) { d.Packed = true }), "core.load-offset")
	s.Valid("load-offset-congruent", "offset and address are equally far into a page", amd64.core(load(textAddr+0x800, 64)))
	s.Valid("load-offset-congruent-gap", "only p_align explains the gap before the first segment of the table",
		noteSegmentLast(amd64.draft(amd64.notes(), load(textAddr+0xf00, 64))).Encode())

	s.Valid("loads-descend", "a load lies below the one before it", amd64.core(load(stackAddr, 64), load(textAddr, 32)), "core.load-order")
	s.Valid("loads-by-size", "Linux sorted the loads by dumped size", amd64.core(mapping(dataAddr, page), load(stackAddr, 32), load(textAddr, 64)))

	other := func(t gabi.ProgType, data []byte) []byte {
		return amd64.core(load(textAddr, 64), core.DraftSegment{Prog: elf.Prog{Type: t}, Data: data})
	}
	s.Valid("segment-null", "a PT_NULL has fields that would be wrong in any other",
		withProg(other(gabi.PT_NULL, nil), 2, func(p *elf.Prog) { p.Offset, p.Filesz, p.Align = 1, math.MaxUint64, 3 }))
	s.Valid("segment-memory-tags", "arm64's PT_AARCH64_MEMTAG_MTE", other(0x70000002, zeros(128)))
	s.Valid("segment-dynamic", "a type that belongs in programs", other(gabi.PT_DYNAMIC, nil), "core.unknown-segment")
	s.Valid("segment-type-last-reserved", "the last type of processors", other(gabi.PT_HIPROC, nil))
	s.Valid("segment-type-past-reserved", "the first type above those of processors", other(high[gabi.ProgType](uint32(gabi.PT_HIPROC)+1), nil), "core.unknown-segment")
	s.Invalid("segment-unknown-cut", "a segment of an unknown type must lie inside the file too", cases.Cut(other(gabi.PT_LOOS, zeros(8)), 1), "core.truncated")
}

func overlaps(s *cases.Suite) {
	s.Valid("addresses-adjacent", "one mapping ends where the next starts", amd64.core(load(textAddr, 64), load(textAddr+page, 64)))
	s.Invalid("addresses-share-a-byte", "one mapping ends one byte into the next",
		amd64.core(mapping(textAddr, page+1), load(textAddr+page, 64)), "core.address-overlap")
	s.Invalid("addresses-equal", "a mapping is dumped twice", amd64.core(load(textAddr, 64), load(textAddr, 64)), "core.address-overlap")
	s.Invalid("addresses-equal-thrice", "a mapping is dumped three times, which is one defect",
		amd64.core(load(textAddr, 64), load(textAddr, 64), load(textAddr, 64)), "core.address-overlap")
	s.Invalid("addresses-nested", "one mapping covers two others",
		amd64.core(mapping(textAddr, 1<<30), load(dataAddr, 32), load(stackAddr, 32)), "core.address-overlap")
	s.Invalid("addresses-overlap-unsorted", "the two mappings that overlap are not neighbours in the table",
		amd64.core(mapping(textAddr, 2*page), load(stackAddr, 32), load(textAddr+page, 64)), "core.address-overlap")

	d := amd64.draft(amd64.notes())
	d.Packed, d.Segments[1].Align, d.Segments[2].Align = true, 1, 1
	packed := d.Encode()
	move := func(index uint64, offset uint64) []byte {
		return withProg(packed, index, func(p *elf.Prog) { p.Offset = offset })
	}
	notes, text := progOf(packed, 0), progOf(packed, 1)
	s.Valid("file-adjacent", "headers, notes and loads follow each other without a gap", packed)
	s.Valid("file-order-reversed", "the loads lie in the file in the other order than in the table",
		withProg(move(1, text.Offset+32), 2, func(p *elf.Prog) { p.Offset = text.Offset }))
	s.Invalid("file-loads-share-a-byte", "a load starts in the last byte of the one before it", move(2, text.Offset+63), "core.file-overlap")
	s.Invalid("file-load-in-notes", "a load starts in the last byte of the notes", move(1, text.Offset-1), "core.file-overlap")
	s.Invalid("file-load-at-0", "a load's offset was never filled in", move(2, 0), "core.file-overlap")
	s.Invalid("file-load-in-table", "a load's bytes are the program headers", move(2, 64), "core.file-overlap")
	sharing := func(t gabi.ProgType, addr, skip, size uint64) core.DraftSegment {
		return core.DraftSegment{Prog: elf.Prog{Type: t, Vaddr: addr, Offset: page + skip, Filesz: size, Memsz: page}}
	}
	s.Invalid("file-loads-thrice", "three loads have the same bytes, which is one defect",
		amd64.core(load(textAddr, 64), sharing(gabi.PT_LOAD, dataAddr, 0, 64), sharing(gabi.PT_LOAD, stackAddr, 0, 64)), "core.file-overlap")
	s.Invalid("file-overlap-after-other-segment", "a segment of a system's own type lies in a load, and so does another load",
		amd64.core(load(textAddr, 64), sharing(gabi.PT_LOOS+1, 0, 0, 16), sharing(gabi.PT_LOAD, stackAddr, 32, 32)), "core.file-overlap")
	s.Invalid("file-overlap-under-other-segment", "a segment of a system's own type covers two loads that share bytes",
		amd64.core(sharing(gabi.PT_LOOS+1, 0, 0, 64), load(textAddr, 64), sharing(gabi.PT_LOAD, stackAddr, 32, 32)), "core.file-overlap")
	sections := func(offset uint64, count uint16) []byte {
		return withHeader(packed, func(h *elf.Header) { h.Shoff, h.Shentsize, h.Shnum = offset, 64, count })
	}
	s.Invalid("file-sections-in-load", "the section table lies in dumped memory", sections(text.Offset+1, 1), "core.file-overlap")
	s.Invalid("file-sections-in-table", "section 0, which would hold their number, lies in the program headers", sections(72, 0), "core.file-overlap")
	d.TableLast = true
	s.Invalid("file-table-in-load", "the last load runs into a table that follows it",
		withProg(d.Encode(), 2, func(p *elf.Prog) { p.Filesz++ }), "core.file-overlap")

	s.Invalid("notes-in-header", "the PT_NOTE's offset was never filled in", move(0, 0), "core.note-overlap")
	s.Invalid("notes-in-table", "the notes start in the last byte of the program headers", move(0, notes.Offset-1), "core.note-overlap")
	s.Invalid("notes-at-table", "the PT_NOTE's offset is that of its own program header", move(0, 64), "core.note-overlap")
	s.Valid("notes-empty-in-table", "a PT_NOTE without bytes has the offset of the next program header",
		amd64.core(core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE, Offset: 64 + 2*56}}, load(textAddr, 64))).PeersCannotRead(emptyNotes)
	s.Valid("notes-address-only", "a PT_NOTE has an address but no p_memsz, and so is no part of the memory", withProg(packed, 0, func(p *elf.Prog) { p.Vaddr = dataAddr }))
	s.Invalid("notes-twice", "two PT_NOTEs cover the same bytes", amd64.core(core.DraftSegment{Prog: elf.Prog{
		Type: gabi.PT_NOTE, Offset: 64 + 2*56, Filesz: notes.Filesz,
	}}), "core.note-overlap")
	s.Valid("file-other-segment-shares", "a segment of a system's own type may describe dumped memory",
		amd64.core(load(textAddr, 64), core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_LOOS + 1, Offset: page, Filesz: 16}}))
	s.Valid("file-other-segment-first", "such a segment is the first of the table, and of the two in the file",
		core.Draft{Layout: le64, Machine: amd64.id, Segments: []core.DraftSegment{
			sharing(gabi.PT_LOOS+1, 0, 0, 16), noteSegment(amd64.Order, amd64.notes()...), load(textAddr, 64),
		}}.Encode())
}

func gaps(s *cases.Suite) {
	sound := amd64.core(load(textAddr, page))
	s.Valid("spare-byte", "one byte follows the last segment, as from some arm64 kernels", cases.Extend(sound, 0))
	s.Valid("spare-bytes", "two bytes follow the last segment", cases.Extend(sound, 0, 0), "core.unclaimed-bytes")
	s.Valid("two-cores", "a second core was appended to the first", cases.Extend(amd64.core(), i386.core()...), "core.second-dump")
	emptyLoad := pointingPastEnd(gabi.PT_LOAD, 0)
	s.Valid("spare-bytes-empty-load", "two bytes follow the last segment, short of an empty load's offset", cases.Extend(emptyLoad, 0, 0), "core.unclaimed-bytes")
	s.Valid("two-cores-empty-load", "a second core starts below the offset of an empty load", cases.Extend(emptyLoad, sound[:64]...), "core.second-dump")
	s.Valid("two-cores-null-segment", "a second core starts below the bytes that a PT_NULL seems to have",
		cases.Extend(pointingPastEnd(gabi.PT_NULL, page), sound[:64]...), "core.second-dump")
	s.Valid("load-dropped", "a program header was removed, but not its memory",
		withProg(amd64.core(load(textAddr, page), load(dataAddr, page), load(stackAddr, 32)), 2, func(p *elf.Prog) { p.Type = gabi.PT_NULL }), "core.unclaimed-bytes")
}
