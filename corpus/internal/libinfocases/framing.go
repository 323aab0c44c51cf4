package libinfocases

import (
	gabi "debug/elf"
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func lengths(s *cases.Suite) {
	sound := amd64.section(library("libukboot"))
	size := uint64(len(sound))
	headerLength, recordLength := rule.Span{Length: 4}, rule.Span{Offset: 8, Length: 4}
	with := func(field rule.Span, value uint64) []byte {
		return amd64.wrap(cases.Set(sound, amd64.Order, field, value))
	}
	s.Invalid("header-length-0", "a length of 0, on which a naive reader never ends", with(headerLength, 0), "libinfo.header-length")
	s.Invalid("header-length-5", "a header is shorter than its own fields", with(headerLength, 5), "libinfo.header-length")
	s.Invalid("header-past-section", "a header ends one byte after the section", with(headerLength, size+1), "libinfo.header-length")
	s.Invalid("header-length-wraps", "the second header's length wraps a 32-bit offset back to 0",
		amd64.wrap(cases.Extend(sound, cases.Set(sound, amd64.Order, headerLength, math.MaxUint32-size+1)...)), "libinfo.header-length")
	s.Invalid("section-leftover-1", "one byte follows the last header", amd64.wrap(cases.Extend(sound, 0)), "libinfo.header-length")
	s.Invalid("section-leftover-5", "five bytes follow the last header", amd64.wrap(cases.Extend(sound, 6, 0, 0, 0, 1)), "libinfo.header-length")
	s.Invalid("wrong-byte-order", "a big-endian section in a little-endian file",
		amd64.wrap(ppc.section(library("libukboot"))), "libinfo.header-length")

	s.Invalid("record-length-0", "a length of 0, on which a naive reader never ends", with(recordLength, 0), "libinfo.record-length")
	s.Invalid("record-length-5", "a record is shorter than its own fields", with(recordLength, 5), "libinfo.record-length")
	s.Invalid("record-past-header", "a record ends one byte after its header, though inside the section",
		amd64.wrap(cases.Extend(cases.Set(sound, amd64.Order, recordLength, size-5), amd64.section(global())...)), "libinfo.record-length")
	s.Invalid("record-length-wraps", "a record's length wraps a 32-bit offset", with(recordLength, math.MaxUint32), "libinfo.record-length")
	s.Invalid("header-leftover-5", "a header holds five bytes, too few for a record",
		amd64.object(libinfo.Header{Version: libinfo.Version1, Body: []byte{1, 0, 6, 0, 0}}), "libinfo.record-length")
}

func padding(s *cases.Suite) {
	odd := func(m machine) libinfo.Header {
		return library("libuksched", m.options(0), libinfo.String(libinfo.Compiler, "GCC 12.2.0"))
	}
	s.Valid("arm64-padded", "a zero follows each odd record, the last too, as in real arm64 builds",
		arm64.object(padded(odd(arm64))), "libinfo.padding")
	s.Valid("arm64-unpadded", "an arm64 file that follows the format", arm64.object(odd(arm64)))
	s.Valid("arm64-mixed", "a padded library beside an unpadded one",
		arm64.object(padded(odd(arm64)), library("libprebuilt0")), "libinfo.padding")
	s.Valid("arm64-big-endian-padded", "padding where a record's type starts with a zero too",
		arm64be.object(padded(odd(arm64be))), "libinfo.padding")
	s.Valid("arm-padded", "padding on 32-bit Arm", arm.object(padded(odd(arm))), "libinfo.padding")
	s.Valid("riscv-padded", "padding on RISC-V", riscv64.object(padded(odd(riscv64))), "libinfo.padding")
	s.Invalid("x86-padded", "padding on a machine whose assembler never writes it", amd64.object(padded(odd(amd64))), "libinfo.record-length")

	sound := arm64.section(padded(odd(arm64)))
	s.Invalid("arm64-pad-not-zero", "the last pad byte is not zero", arm64.wrap(cases.Flip(sound, int64(len(sound)-1))), "libinfo.record-length")
	partly := padded(odd(arm64))
	partly.Records[2].Padded = false
	s.Invalid("arm64-last-pad-missing", "a header pads its first odd record but not its last", arm64.object(partly), "libinfo.record-length")
	unpadded := arm64.section(odd(arm64))
	s.Invalid("arm64-unpadded-leftover", "a byte follows the last record of an arm64 header that pads none",
		arm64.object(libinfo.Header{Version: libinfo.Version1, Body: cases.Extend(unpadded[6:], 1)}), "libinfo.record-length")
}

// containers covers the ELF around a section, for this format and so for BTF too.
func containers(s *cases.Suite) {
	s.Valid("elf32-wrapper", "an i386 wrapper, as around a bootable x86-64 image", i386.object(library("libukboot")))
	s.Valid("big-endian", "the byte order is the ELF file's", ppc.object(library("libukboot", ppc.options(libinfo.PIE))))
	s.Valid("bare-little-endian", "a section with no ELF around it", amd64.section(library("libukboot"))).Force()
	s.Valid("bare-big-endian", "a bare section that parses only as big-endian", ppc.section(library("libukboot", ppc.options(libinfo.LTO)))).Force()
	s.Valid("bare-padded", "a bare section from an arm64 build", arm64.section(padded(library("libuksched"))), "libinfo.padding").Force()
	s.Invalid("bare-cut", "a bare section lacks its last byte", cases.Cut(amd64.section(library("libukboot")), 1), "libinfo.header-length").Force()

	sound := amd64.object(library("libukboot"))
	h, _ := elf.ParseHeader(sound) // it is sound
	fields := h.HeaderFields()
	null := rule.Span{Offset: int64(h.Shoff), Length: int64(h.SectionSize())}
	section := null.Field(null.Length, null.Length)
	const shName, shOffset, shSize, shLink = 0, 24, 32, 40
	with := func(field rule.Span, value uint64) []byte { return cases.Set(sound, h.Order, field, value) }

	extended := cases.Set(with(fields.Shnum, 0), h.Order, null.Field(shSize, 8), uint64(h.Shnum))
	s.Valid("elf-extended-count", "the number of sections is in section 0", extended)
	s.Valid("elf-extended-name-index", "the index of the name table is in section 0",
		cases.Set(with(fields.Shstrndx, uint64(gabi.SHN_XINDEX)), h.Order, null.Field(shLink, 4), uint64(h.Shstrndx)))
	s.Valid("elf-bytes-after-table", "a signature or other data follows the section table", cases.Extend(sound, []byte("signature")...))
	s.Invalid("elf-class-3", "the ELF class is unknown", with(fields.Class, 3), "elf.ident")
	s.Invalid("elf-header-cut", "the file ends inside the ELF header", sound[:h.HeaderSize()-1], "elf.truncated")
	s.Invalid("elf-table-cut", "the section table lacks its last byte", cases.Cut(sound, 1), "elf.truncated")
	s.Invalid("elf-extended-count-wraps", "the extended count times the entry size wraps 64 bits",
		cases.Set(extended, h.Order, null.Field(shSize, 8), 1<<58), "elf.truncated")
	s.Invalid("elf-section-past-end", "the section ends one byte after the file",
		with(section.Field(shSize, 8), uint64(len(sound))-h.HeaderSize()+1), "elf.truncated")
	s.Invalid("elf-section-offset-wraps", "the section's offset plus its size wraps 64 bits",
		with(section.Field(shOffset, 8), math.MaxUint64), "elf.truncated")
	s.Invalid("elf-entry-size", "section headers have the size of the other class", with(fields.Shentsize, 40), "elf.section-table")
	s.Invalid("elf-name-table-missing", "the name table is one past the last section", with(fields.Shstrndx, uint64(h.Shnum)), "elf.section-table")
	s.Invalid("elf-name-past-table", "a section's name lies outside the name table", with(section.Field(shName, 4), 1<<20), "elf.section-table")
}
