package corecases

import (
	gabi "debug/elf"
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func linuxNote(size int) core.Note { return core.NewNote("LINUX", 0x4000, zeros(size)) }

const (
	finalPadding = "readelf drops a last note that lacks its padding"
	emptyNotes   = "readelf -n fails on an empty PT_NOTE"
)

func noteFraming(s *cases.Suite) {
	const nameSize, descSize = 0, 4
	only := func(m machine, notes ...core.Note) []byte { return m.draft(notes).Encode() }
	sound := only(amd64, linuxNote(8))
	leftover := func(rest ...byte) []byte {
		d := amd64.draft(amd64.notes())
		d.Segments[0].Data = append(d.Segments[0].Data, rest...)
		return d.Encode()
	}
	s.Valid("note-fills-segment", "the only note's payload ends with the segment", sound)
	s.Valid("note-every-padding", "payloads need 0, 1, 2 and 3 bytes of padding", amd64.with(linuxNote(4), linuxNote(3), linuxNote(2), linuxNote(1)))
	s.Valid("note-empty-payload", "a note has no payload", amd64.with(linuxNote(0)))
	s.Valid("note-all-zero", "twelve zeros are a note, as tools that blank one leave it", leftover(zeros(12)...))
	s.Valid("note-align-8-padded-4", "notes are padded to 4 bytes although p_align is 8",
		withProg(amd64.with(linuxNote(4), linuxNote(4)), 0, func(p *elf.Prog) { p.Align = 8 })).
		PeersCannotRead("readelf takes the padding from p_align")
	s.Valid("notes-in-two-segments", "a second PT_NOTE, as Solaris has", amd64.core(noteSegment(amd64.Order, amd64.thread()), load(textAddr, 64)))
	s.Invalid("note-payload-past-end", "the payload ends one byte after the segment", withWord(sound, descSize, 9), "core.note-bounds")
	s.Invalid("note-name-past-end", "the name ends one byte after the segment", withWord(sound, nameSize, 17), "core.note-bounds")
	s.Invalid("note-name-fills-segment", "the name ends with the segment, and leaves no room for the payload", withWord(sound, nameSize, 16), "core.note-bounds")
	s.Invalid("note-payload-too-short", "a descsz that is too small makes padding, a note and a leftover of the payload",
		withWord(only(amd64, core.NewNote("LINUX", 0x4000, []byte("abcd\x04\x00\x00\x00\x00\x00\x00\x00typenamerest"))), descSize, 1), "core.note-bounds")
	s.Invalid("note-payload-wraps", "descsz becomes 0 when it is rounded up in 32 bits", withWord(sound, descSize, math.MaxUint32), "core.note-bounds")
	s.Invalid("note-name-wraps", "namesz becomes 0 when it is rounded up in 32 bits", withWord(sound, nameSize, math.MaxUint32-2), "core.note-bounds")
	s.Invalid("note-sizes-wrap", "the sizes add up to 0 in 32 bits, on which a naive reader never ends",
		withWord(only(i386, linuxNote(8)), descSize, math.MaxUint32-19), "core.note-bounds")
	s.Invalid("note-leftover-1", "one zero follows the last note", leftover(0), "core.note-bounds")
	s.Invalid("note-leftover-11", "eleven bytes follow the last note", leftover([]byte("not a note.")...), "core.note-bounds")
	s.Invalid("note-wrong-byte-order", "little-endian notes in a big-endian core",
		core.Draft{Layout: be64, Machine: s390x.id, Segments: amd64.draft(amd64.notes()).Segments}.Encode(), "core.note-bounds")

	unpadded := linuxNote(5)
	unpadded.Unpadded = true
	s.Valid("note-last-unpadded", "the segment ends with the last byte of an odd payload", amd64.with(unpadded), "core.note-unpadded").PeersCannotRead(finalPadding)
	s.Valid("note-last-name-unpadded", "the segment ends with the name of a note that has no payload",
		amd64.with(core.Note{Name: unpadded.Name, Type: unpadded.Type, Unpadded: true}), "core.note-unpadded").PeersCannotRead(finalPadding)
	dirtyName, dirtyDesc := linuxNote(4), linuxNote(5)
	dirtyName.NamePad[1], dirtyDesc.DescPad[2] = 'x', 'x'
	s.Valid("note-name-padding", "the padding of a name is not zero in a kernel's core", amd64.with(dirtyName), "core.note-padding")
	s.Valid("note-payload-padding", "the padding of a payload is not zero in a kernel's core", amd64.with(dirtyDesc), "core.note-padding")
}

func noteContent(s *cases.Suite) {
	s.Valid("no-note-segment", "a bare memory image", core.Draft{Layout: le64, Machine: amd64.id, Segments: []core.DraftSegment{load(textAddr, 64)}}.Encode(), "core.no-notes")
	s.Valid("note-segment-empty", "the PT_NOTE has no bytes", amd64.draft(nil).Encode(), "core.no-notes").PeersCannotRead(emptyNotes)
	s.Valid("note-unknown-name", "a tool added a note of its own", amd64.with(core.NewNote("ACME", 0x100, []byte("v1.0"))), "core.unknown-note")
	s.Valid("note-name-escapes", "a name that would clear a terminal", amd64.with(core.NewNote("\x1b[2J\n", 0x100, nil)), "core.unknown-note")
	s.Valid("note-unknown-type", "a CORE note of a type that a later kernel may add", amd64.with(coreNote(0x12345678, zeros(4))))
	s.Valid("note-type-under-other-name", "the type of NT_PRSTATUS means something else under the name GNU", amd64.with(core.NewNote("GNU", gabi.NT_PRSTATUS, zeros(16))))
	s.Valid("note-name-unterminated", "namesz does not count the NUL", amd64.with(core.Note{Name: []byte("CORE"), Type: 0x100}), "core.note-name")
	s.Valid("note-xstate-sizes", "NT_X86_XSTATE has whatever size the processor needs",
		amd64.with(core.NewNote("LINUX", 0x202, zeros(832)), amd64.thread(), core.NewNote("LINUX", 0x202, zeros(1088))))
}

func machines(s *cases.Suite) {
	for _, known := range []struct {
		name string
		machine
	}{
		{"i386", i386}, {"x32", machine{le32, gabi.EM_X86_64, 296}}, {"arm", machine{le32, gabi.EM_ARM, 148}}, {"arm64", arm64},
		{"ppc", ppc}, {"ppc64le", machine{le64, gabi.EM_PPC64, 504}}, {"s390", machine{be32, gabi.EM_S390, 224}}, {"s390x", s390x},
		{"mips-o32", mipsel}, {"mips-n32", machine{be32, gabi.EM_MIPS, 440}}, {"riscv64", machine{le64, gabi.EM_RISCV, 376}},
		{"m68k", machine{be32, gabi.EM_68K, 154}},
	} {
		s.Valid("linux-"+known.name, "the class, byte order and size of NT_PRSTATUS on "+known.name, known.core())
	}
	s.Valid("linux-hppa", "the one port of Linux that sets EI_OSABI",
		machine{be32, gabi.EM_PARISC, 396}.laidOut(func(d *core.Draft) { d.OSABI = gabi.ELFOSABI_LINUX }))
	s.Valid("prstatus-unknown-machine", "NT_PRSTATUS can have any size on a machine that is not known", machine{le32, gabi.EM_XTENSA, 584}.core())
	s.Valid("prstatus-not-linux", "without Linux's other notes, NT_PRSTATUS may be Solaris's",
		amd64.draft([]core.Note{coreNote(gabi.NT_PRSTATUS, zeros(824))}).Encode())
	s.Invalid("prstatus-short", "NT_PRSTATUS lacks one byte", machine{le64, amd64.id, 335}.core(), "core.prstatus-size")
	s.Invalid("prstatus-long", "NT_PRSTATUS has one byte too many", machine{le64, amd64.id, 337}.core(), "core.prstatus-size")
	s.Invalid("prstatus-other-class", "an x32 core has the NT_PRSTATUS of x86-64", machine{le32, amd64.id, 336}.core(), "core.prstatus-size")
	s.Invalid("prstatus-second-thread", "only the second thread has the wrong size", amd64.with(arm64.thread()), "core.prstatus-size")
	s.Invalid("prstatus-linux-by-name", "a LINUX note alone shows that the sizes are Linux's",
		amd64.draft([]core.Note{i386.thread(), linuxNote(4)}).Encode(), "core.prstatus-size")
	s.Invalid("prstatus-linux-by-files", "NT_FILE alone shows that the sizes are Linux's",
		amd64.draft([]core.Note{i386.thread(), coreNote(corenote.File, corenote.EncodeFiles(le64, page))}).Encode(), "core.prstatus-size")
}

func auxv(s *cases.Suite) {
	const pageSize = 6 // AT_PAGESZ
	with := func(m machine, desc []byte) []byte { return m.with(coreNote(corenote.Auxv, desc)) }
	s.Valid("auxv", "an auxiliary vector that ends with AT_NULL", with(amd64, amd64.words(pageSize, page, 0, 0)))
	s.Valid("auxv-32", "three pairs of 4-byte words, which are no whole pairs of 8-byte ones", with(ppc, ppc.words(pageSize, page, 11, 1000, 0, 0)))
	s.Valid("auxv-more-zeros", "more than one pair of zeros, as from an old gcore", with(amd64, amd64.words(pageSize, page, 0, 0, 0, 0)))
	s.Valid("auxv-unterminated", "the vector lacks AT_NULL", with(amd64, amd64.words(pageSize, page)), "core.auxv-unterminated")
	s.Valid("auxv-empty", "the vector has no entries at all", with(amd64, nil), "core.auxv-unterminated")
	s.Invalid("auxv-half-pair", "AT_NULL has no value", with(amd64, amd64.words(pageSize, page, 0)), "core.auxv-size")
	s.Invalid("auxv-odd-byte", "one byte follows the last pair", with(i386, append(i386.words(0, 0), 0)), "core.auxv-size")
}

func mappedFiles(s *cases.Suite) {
	program := corenote.MappedFile{Start: textAddr, End: textAddr + page, Name: []byte("/bin/true")}
	files := func(l elf.Layout, files ...corenote.MappedFile) []byte {
		return corenote.EncodeFiles(l, page, files...)
	}
	with := func(m machine, desc []byte) []byte { return m.with(coreNote(corenote.File, desc)) }
	ranged := func(start, end uint64) []byte {
		return with(amd64, files(le64, corenote.MappedFile{Start: start, End: end, Name: program.Name}))
	}
	sound := files(le64, program)
	s.Valid("files", "NT_FILE names the file behind a load", with(amd64, sound))
	s.Valid("files-none", "NT_FILE has a count of 0", with(i386, files(le32)))
	s.Valid("files-32-big-endian", "NT_FILE in the other class and byte order", with(ppc, files(be32, program)))
	s.Valid("files-empty-name", "a name is just its NUL", with(amd64, files(le64, corenote.MappedFile{Start: textAddr, End: textAddr + page})))
	s.Valid("files-wide-words", "a 64-bit MIPS kernel wrote 8-byte words for a 32-bit process", with(mipsel, files(le64, program)))
	s.Valid("files-wide-words-big-endian", "8-byte words in a big-endian 32-bit core, where the count reads as 0",
		with(machine{be32, gabi.EM_MIPS, 256}, files(be64, program)))
	s.Valid("files-without-load", "a file is mapped where no load is", ranged(dataAddr, dataAddr+page), "core.file-unmapped")
	s.Valid("files-range-empty", "a range ends where it starts", ranged(textAddr, textAddr), "core.file-unmapped")
	s.Valid("files-range-starts-early", "a range ends with a load, but starts a page before it", ranged(textAddr-page, textAddr+page), "core.file-unmapped")
	s.Invalid("files-load-damaged", "the load of a mapped file wraps, which is not the note's fault",
		withProg(with(amd64, sound), 1, func(p *elf.Prog) { p.Memsz = math.MaxUint64 }), "core.load-wraps")
	s.Invalid("files-range-reversed", "a range ends one byte before it starts", ranged(textAddr, textAddr-1), "core.file-range")
	s.Invalid("files-no-page-size", "NT_FILE ends after its count", with(amd64, amd64.words(0)), "core.file-count")
	s.Invalid("files-range-cut", "the only range lacks its last byte", with(amd64, sound[:5*8-1]), "core.file-count")
	s.Invalid("files-count-wraps", "the count times 24 wraps to 24", with(amd64, append(amd64.words(1<<61+1), sound[8:]...)), "core.file-count")
	s.Invalid("files-count-wraps-32", "the count times 12 wraps to 12 in 32 bits", with(i386, append(i386.words(1<<30+1), files(le32, program)[4:]...)), "core.file-count")
	s.Invalid("files-no-names", "NT_FILE ends after its ranges", with(amd64, sound[:5*8]), "core.file-names")
	s.Invalid("files-name-unterminated", "the last name lacks its NUL", with(amd64, cases.Cut(sound, 1)), "core.file-names")
}
