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

// packed returns the draft without gaps, and with one p_align in all its segments.
func packed(d core.Draft, align uint64) core.Draft {
	d.Packed = true
	for i := range d.Segments {
		d.Segments[i].Align = align
	}
	return d
}

// noteSegmentLast moves the PT_NOTE to the end of the table.
func noteSegmentLast(d core.Draft) core.Draft {
	d.Segments = append(d.Segments[1:], d.Segments[0])
	return d
}

// withSections appends what gdb does: names, and a section for each segment.
func withSections(data []byte) []byte {
	const names = "\x00.shstrtab\x00note0\x00load\x00"
	h := headerOf(data)
	table := h.AppendSection(nil, elf.Section{})
	for i := range uint64(h.Phnum) {
		p := progOf(data, i)
		s := elf.Section{NameOffset: 17, Type: gabi.SHT_PROGBITS, Flags: gabi.SHF_ALLOC, Addr: p.Vaddr, Offset: p.Offset, Size: p.Filesz, Addralign: 1}
		if p.Type == gabi.PT_NOTE {
			s.NameOffset, s.Type = 11, gabi.SHT_NOTE
		}
		table = h.AppendSection(table, s)
	}
	table = h.AppendSection(table, elf.Section{NameOffset: 1, Type: gabi.SHT_STRTAB, Offset: uint64(len(data)), Size: uint64(len(names)), Addralign: 1})
	return withHeader(slices.Concat(data, []byte(names), table), func(h *elf.Header) {
		h.Shoff, h.Shentsize, h.Shnum, h.Shstrndx = uint64(len(data)+len(names)), uint16(h.SectionSize()), h.Phnum+2, h.Phnum+1
	})
}

// sectionsFirst returns a core with its notes last, and a section table and its names ahead of its memory.
func sectionsFirst(d core.Draft) []byte {
	const names = "\x00.shstrtab\x00"
	at := d.HeaderSize() + uint64(len(d.Segments)+1)*d.ProgSize()
	table := d.AppendSection(d.AppendSection(nil, elf.Section{}), elf.Section{NameOffset: 1, Type: gabi.SHT_STRTAB, Offset: at + 2*d.SectionSize(), Size: uint64(len(names))})
	d.Segments = slices.Insert(slices.Clone(d.Segments), 0, core.DraftSegment{Data: append(table, names...)})
	return withHeader(withProg(d.Encode(), 0, func(p *elf.Prog) { *p = elf.Prog{Header: p.Header} }), func(h *elf.Header) {
		h.Shoff, h.Shentsize, h.Shnum, h.Shstrndx = at, uint16(h.SectionSize()), 2, 1
	})
}

func processDumpers(s *cases.Suite) {
	library := corenote.MappedFile{Start: dataAddr, End: dataAddr + page, Name: []byte("/lib/libc.so.6")}
	gdb := packed(amd64.draft(amd64.notes(
		coreNote(corenote.File, corenote.EncodeFiles(le64, 1, library)), core.NewNote("GDB", high[gabi.NType](0xff000000), []byte("<target/>\x00")),
	)), 1)
	gdb.NotesLast = true
	s.Valid("gdb", "notes last, sections, a p_align of 1, and a mapped file that has no load", withSections(gdb.Encode()))
	s.Valid("gdb-old", "an old gcore: notes first, and only the sections to tell it by", withSections(packed(amd64.draft(amd64.notes()), 1).Encode()))
	unnamed := packed(amd64.draft(amd64.notes(coreNote(corenote.File, corenote.EncodeFiles(le64, 1, library)))), 1)
	s.Valid("gdb-by-sections", "only the sections show that a mapped file needs no load", withSections(unnamed.Encode()))
	s.Valid("gdb-load-dropped", "a program header was removed, but not its memory, which is far from the names of the sections",
		withProg(withSections(gdb.Encode()), 1, func(p *elf.Prog) { p.Type = gabi.PT_NULL }), "core.unclaimed-bytes")
	s.Valid("gdb-sections-first", "the section table and then its names precede the memory", sectionsFirst(gdb))
	s.Invalid("gdb-sections-cut", "all segments are whole, but the section table lacks its last byte", cases.Cut(withSections(gdb.Encode()), 1), "core.truncated")
	s.Invalid("gdb-notes-cut", "the cut takes the notes and the sections, but no memory",
		withSections(gdb.Encode())[:progOf(gdb.Encode(), 0).Offset], "core.truncated")

	dirty := amd64.thread()
	dirty.NamePad = [3]byte{'x', 'y', 'z'}
	s.Valid("gdb-padding", "the padding of a name is not zero in a core from gdb", withSections(packed(amd64.draft([]core.Note{dirty}), 1).Encode()), "core.note-padding")
	s.Valid("qemu-user", "only the classic notes, whose padding is not zero", amd64.draft([]core.Note{dirty}).Encode())
	onePage := func(offset uint64) []byte {
		sound := i386.draft([]core.Note{i386.thread()}, load(textAddr, page)).Encode()
		return withProg(sound, 1, func(p *elf.Prog) { p.Align, p.Vaddr = 2*page, textAddr+offset })
	}
	s.Valid("qemu-user-small-pages", "p_align is the machine's largest page, but loads lie at those of the process, as on m68k", onePage(0))
	s.Valid("qemu-user-half-page", "not even the smallest page aligns the load", onePage(page/2), "core.load-offset")

	createdump := amd64.draft([]core.Note{dirty, coreNote(corenote.File, append(corenote.EncodeFiles(le64, page, library), 0, 0, 0))})
	createdump.OSABI, createdump.Count = gabi.ELFOSABI_LINUX, core.CountBeforeTable
	s.Valid("createdump", "a section header that e_shnum does not count, dirty padding, and spare NULs in NT_FILE",
		withSection(withHeader(createdump.Encode(), func(h *elf.Header) { h.Phnum, h.Shnum = 3, 0 }), func(s *elf.Section) { s.Size, s.Info = 1, 0 }))

	delve := noteSegmentLast(packed(amd64.draft([]core.Note{
		{Name: []byte("Delve Header"), Type: 0x444c5645, Desc: []byte("linux/amd64\n")},
		{Type: gabi.NT_PRSTATUS, Desc: zeros(amd64.status)},
		{Type: 0x444c5654, Desc: zeros(5), Unpadded: true},
	}), 0))
	delve.OSABI, delve.NotesLast, delve.TableLast = gabi.ELFOSABI_LINUX, true, true
	s.Valid("delve", "notes and table last, names without a NUL or empty, and no final padding", delve.Encode()).PeersCannotRead(finalPadding)

	bsd := func(owner string, process gabi.NType) core.Draft {
		return noteSegmentLast(amd64.draft([]core.Note{core.NewNote(owner, process, zeros(160)), core.NewNote(owner+"@1", 33, zeros(208))}))
	}
	netBSD, openBSD := bsd("NetBSD-CORE", 1), bsd("OpenBSD", 10)
	netBSD.Packed, openBSD.Packed = true, true
	openBSD.Segments[0].Flags |= 0x100000
	s.Valid("netbsd", "the PT_NOTE is last in the table, and offsets ignore p_align", netBSD.Encode())
	s.Valid("openbsd", "like NetBSD's, with a flag of its own on a load", openBSD.Encode())
	freeBSD := amd64.draft([]core.Note{core.NewNote("FreeBSD", gabi.NT_PRSTATUS, zeros(224))})
	freeBSD.OSABI = gabi.ELFOSABI_FREEBSD
	s.Valid("freebsd", "NT_PRSTATUS has another size under the name FreeBSD", withHeader(freeBSD.Encode(), func(h *elf.Header) { h.Shentsize = 64 }))
}

const zerosAfterNotes = "readelf calls the last zeros a corrupt note"

func systemDumpers(s *cases.Suite) {
	physical := func(vaddr, paddr uint64) core.DraftSegment {
		s := load(vaddr, 64)
		s.Paddr = paddr
		return s
	}
	system := func(notes []core.Note, change func(*core.Draft), segments ...core.DraftSegment) []byte {
		d := packed(amd64.draft(notes, segments...), 0)
		change(&d)
		d.Segments[0].Memsz = uint64(len(d.Segments[0].Data))
		return d.Encode()
	}
	asIs := func(*core.Draft) {}
	pad := func(rest ...byte) func(*core.Draft) {
		return func(d *core.Draft) { d.Segments[0].Data = append(d.Segments[0].Data, rest...) }
	}
	kdump := []core.Note{amd64.thread(), core.NewNote(corenote.InfoOwner, 0, []byte("PAGESIZE=4096\n"))}
	kernel, direct := physical(0xffffffff81000000, 0x1000000), physical(0xffff888000000000, 0)
	s.Valid("kdump", "loads descend and have physical addresses, and the PT_NOTE has a p_memsz", system(kdump, asIs, kernel, direct))
	s.Valid("kdump-repeated-address", "a system dump has one address twice", system(kdump, asIs, kernel, kernel))
	s.Valid("kdump-no-address", "high memory has the virtual address -1", system(kdump, asIs, physical(math.MaxUint64, 1<<32)))
	s.Valid("kdump-unbacked", "a load with nothing dumped has the offset -1",
		withProg(system(kdump, asIs, kernel, mapping(textAddr, page)), 2, func(p *elf.Prog) { p.Offset = math.MaxUint64 }))
	s.Valid("kdump-zeros-after-notes", "zeros that are no whole note fill the PT_NOTE", system(kdump, pad(zeros(20)...), kernel)).PeersCannotRead(zerosAfterNotes)
	s.Valid("system-by-physical-address", "only p_paddr shows that repeated addresses are a system's", system(amd64.notes(), asIs, kernel, kernel))
	s.Valid("system-notes-without-size", "p_paddr shows a system although the PT_NOTE has no p_memsz",
		withProg(system(amd64.notes(), asIs, kernel, kernel), 0, func(p *elf.Prog) { p.Memsz = 0 }))
	s.Valid("kdump-prstatus-size", "a LINUX note does not make the sizes in a system dump those of a process",
		system([]core.Note{i386.thread(), linuxNote(4)}, asIs, kernel))
	s.Valid("kdump-padded", "a page follows the last load, and no program header is zeros", cases.Extend(system(kdump, asIs, kernel), zeros(page)...))
	padded := noteSegment(amd64.Order, amd64.thread())
	padded.Data = append(padded.Data, zeros(4)...)
	s.Valid("kdump-zeros-in-two-segments", "zeros follow the notes of two PT_NOTEs", system(kdump, pad(zeros(4)...), kernel, padded)).PeersCannotRead(zerosAfterNotes)
	s.Invalid("kdump-bytes-after-notes", "what follows the last note is not all zeros", system(kdump, pad(0, 0, 0, 1), kernel), "core.note-bounds")
	s.Invalid("kdump-cut", "a system dump is cut like any other", cases.Cut(system(kdump, asIs, kernel, direct), 1), "core.truncated")
	s.Invalid("kdump-load-wraps", "only -1 itself stands for no address", system(kdump, asIs, physical(math.MaxUint64-1, page)), "core.load-wraps")
	s.Valid("kdump-vmcoreinfo-line", "a line of VMCOREINFO has a NUL in it",
		system([]core.Note{core.NewNote(corenote.InfoOwner, 0, []byte("PAGESIZE=4096\nA=\x00\nB=1\n"))}, asIs, kernel), "core.vmcoreinfo-line")

	flagged := func(machine gabi.Machine, flags uint32) []byte {
		return withHeader(system(kdump, asIs, kernel), func(h *elf.Header) { h.Machine, h.Flags = machine, flags })
	}
	s.Invalid("kdump-incomplete", "makedumpfile's mark on a dump that looks whole", flagged(amd64.id, 1), "core.incomplete")
	s.Valid("kdump-other-flag", "e_flags has a bit that is not makedumpfile's", flagged(amd64.id, 2))
	s.Valid("kdump-ppc64-abi-1", "on ppc64, an e_flags of 1 is the older ABI", flagged(gabi.EM_PPC64, 1))
	s.Invalid("kdump-ppc64-incomplete", "the mark beside the newer ABI of ppc64", flagged(gabi.EM_PPC64, 3), "core.incomplete")
	s.Valid("kdump-riscv-flags", "on RISC-V, the lowest bit beside others means compressed instructions", flagged(gabi.EM_RISCV, 5))
	s.Invalid("kdump-riscv-incomplete", "the mark alone on RISC-V", flagged(gabi.EM_RISCV, 1), "core.incomplete")
	killed := func(written int, more ...core.DraftSegment) []byte {
		last := physical(0xffff888000000000, 0)
		last.Data = zeros(written)
		return withProg(system(kdump, asIs, append(more, kernel, last)...), uint64(2+len(more)), func(p *elf.Prog) { *p = elf.Prog{Header: p.Header} })
	}
	s.Valid("kdump-spare-header", "the last program header is zeros, and less than a page follows the last load", killed(page-1))
	s.Invalid("kdump-killed", "a page of memory was written, but not its program header", killed(page), "core.unwritten-headers")
	s.Invalid("kdump-killed-unbacked", "the same after a load with nothing dumped, whose offset is -1",
		withProg(killed(page, mapping(textAddr, page)), 1, func(p *elf.Prog) { p.Offset = math.MaxUint64 }), "core.unwritten-headers")
	s.Invalid("kdump-killed-null-segment", "a PT_NULL seems to cover the memory whose program header was not written",
		killed(page, core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NULL, Filesz: 2 * page}}), "core.unwritten-headers")
	spare := system(kdump, func(d *core.Draft) { d.Count = core.CountLast }, kernel, core.DraftSegment{})
	s.Invalid("kdump-spare-header-xnum", "the last program header is zeros, and e_shoff points into the notes",
		withHeader(spare, func(h *elf.Header) { h.Shoff = progOf(spare, 0).Offset + 32 }), "core.extended-count")
	s.Invalid("kdump-cut-unwritten", "the dump is cut, and how much was to follow is not known", cases.Cut(killed(0), 1), "core.truncated")
	holder := physical(0xffff888000000000, 0)
	holder.Data = i386.core()[:64]
	s.Valid("kdump-holds-core", "the machine had a core in its memory, and the file is padded", cases.Extend(system(kdump, asIs, holder), zeros(64)...))

	silent := packed(s390x.draft([]core.Note{s390x.thread(), core.NewNote("LINUX", 0x305, zeros(4))}, physical(0, 0)), 0)
	silent.Segments[0].Memsz = uint64(len(silent.Segments[0].Data))
	s.Valid("qemu-s390x", "no note and no physical address shows QEMU, only the layout",
		withHeader(cases.Extend(silent.Encode(), []byte("\x00.shstrtab\x00")...), func(h *elf.Header) { h.Ehsize = 8 }))

	qemu := []core.Note{i386.thread(), core.NewNote("QEMU", 0, zeros(440))}
	guest := system(qemu, func(d *core.Draft) { d.Machine, d.Count = gabi.EM_386, core.CountBeforeTable }, physical(page, page), physical(0, 0))
	s.Valid("qemu-system", "an e_ehsize of 8, ELF64 for an i386 guest, and sections before the table",
		withSection(withHeader(guest, func(h *elf.Header) { h.Ehsize, h.Phnum = 8, 3 }), func(s *elf.Section) { s.Info = 0 }))
	told := amd64.draft(qemu, load(stackAddr, 64), load(textAddr, 32))
	told.Packed = true
	byNote := withHeader(told.Encode(), func(h *elf.Header) { h.Ehsize = 8 })
	s.Valid("qemu-by-note", "only a note excuses an e_ehsize of 8, and loads that descend and ignore their p_align", byNote)
	s.Invalid("qemu-note-lost", "a damaged size hides the note that excuses QEMU's habits", withWord(byNote, 4, page), "core.note-bounds")
	paged := system(qemu, asIs, kernel, mapping(textAddr, page))
	s.Valid("qemu-paging", "two loads share their bytes, as under dump-guest-memory -p",
		withProg(paged, 2, func(p *elf.Prog) { p.Offset, p.Filesz = progOf(paged, 1).Offset, 64 }))
}
