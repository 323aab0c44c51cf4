package btfcases

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// bigEndianExt has a fault in each field of the header and in each part, so that a parser must swap them all.
func bigEndianExt(s *cases.Suite) {
	// The function info follows the header, and has 28 bytes. The line info has 60, and the CO-RE info 28.
	const hdrLen, funcOff, funcLen, lineOff, lineLen, coreOff, coreLen, coreSize, coreCount = 4, 8, 12, 16, 20, 24, 28, 120, 128
	big := func(edit func(o *object)) []byte {
		return compiled(func(o *object) {
			o.Order, o.ext.Order = parse.BigEndian, parse.BigEndian
			o.relocate(btf.FieldSize, tPacket, o.AddName("0:1:5"))
			edit(o)
		})
	}
	set := func(offset int64, value uint64) []byte {
		return big(func(o *object) {
			o.editExt = func(ext []byte) []byte {
				return cases.Set(ext, parse.BigEndian, rule.Span{Offset: offset, Length: 4}, value)
			}
		})
	}
	s.Valid("ext-big-endian", "an object for bpfeb has function, line and CO-RE info", big(func(*object) {}))
	s.Valid("ext-big-endian-classic-header", "a big-endian header has the 24 bytes from before CO-RE", big(func(o *object) { o.ext.Classic = true }))
	s.Valid("ext-big-endian-longer-header", "a big-endian header has 40 bytes", big(func(o *object) { o.ext.HeaderTail = make([]byte, 8) }))
	s.Valid("ext-big-endian-parts-reversed", "the big-endian parts come in reverse, after a gap", big(func(o *object) {
		o.ext.Placement = []btf.ExtPlacement{{Part: btf.RelocationPart, Gap: make([]byte, 4)}, {Part: btf.LinePart}, {Part: btf.FuncPart}}
	}))
	s.Valid("ext-big-endian-header-only", "nothing follows a big-endian header", big(func(o *object) { o.ext = btf.Ext{Order: parse.BigEndian} }), "btfext.empty")

	s.Invalid("ext-big-endian-header-23", "a big-endian header has 23 bytes", set(hdrLen, 23), "btfext.header-length")
	s.Invalid("ext-big-endian-header-length-swapped", "only hdr_len is little-endian", set(hdrLen, 32<<24), "btfext.truncated")
	s.Invalid("ext-big-endian-funcs-outside", "big-endian function info starts at the section's end", set(funcOff, 116), "btfext.truncated")
	s.Invalid("ext-big-endian-funcs-cut", "big-endian function info lacks its last word", set(funcLen, 24), "btfext.block-cut")
	s.Invalid("ext-big-endian-lines-overlap", "big-endian line info starts in the last word of the function info", set(lineOff, 24), "btfext.overlap")
	s.Invalid("ext-big-endian-lines-cut", "big-endian line info lacks its last word", set(lineLen, 56), "btfext.block-cut")
	s.Invalid("ext-big-endian-core-overlaps", "big-endian CO-RE info starts in the last word of the line info", set(coreOff, 84), "btfext.overlap")
	s.Invalid("ext-big-endian-core-too-long", "big-endian CO-RE info ends one byte after the section", set(coreLen, 29), "btfext.truncated")
	s.Invalid("ext-big-endian-core-unaligned", "big-endian CO-RE info starts 2 bytes after the line info", big(func(o *object) {
		o.ext.Placement = []btf.ExtPlacement{{Part: btf.FuncPart}, {Part: btf.LinePart}, {Part: btf.RelocationPart, Gap: make([]byte, 2)}}
	}), "btfext.alignment")
	s.Invalid("ext-big-endian-core-of-12-bytes", "a big-endian relocation has 12 bytes", set(coreSize, 12), "btfext.record-size")
	s.Invalid("ext-big-endian-core-one-more", "a big-endian block counts one relocation more than it has", set(coreCount, 2), "btfext.block-cut")

	s.Invalid("ext-big-endian-func-of-prototype", "big-endian function info refers to the FUNC_PROTO",
		big(func(o *object) { o.funcs().Records[1].Type = tProto }), "btfext.func-type")
	s.Invalid("ext-big-endian-line-inside-load", "a big-endian line is about the second half of a load",
		big(func(o *object) { o.lines().Records[1].Instruction = 8 }), "btfext.instruction")
	s.Invalid("ext-big-endian-core-past-elements", "a big-endian relocation picks the element after the last",
		big(func(o *object) { o.relocate(btf.FieldSize, tPacket, o.AddName("0:1:6")) }), "btfext.core-path")
	s.Invalid("ext-little-endian-in-bpfeb", ".BTF.ext is little-endian in a big-endian file", big(func(o *object) { o.ext.Order = parse.LittleEndian }), "btfext.byte-order")
}

// bigEndianKernels are ELF files that a kernel of their own byte order judges.
func bigEndianKernels(s *cases.Suite) {
	k, base := linux{s, "6.12"}, kernel(8)
	base.Order = parse.BigEndian
	forS390 := func(fileType gabi.Type, sections ...elf.DraftSection) []byte {
		return elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64, Order: parse.BigEndian}, Type: fileType, Machine: gabi.EM_S390, Sections: sections}.Encode()
	}
	whole := elf.DraftSection{Name: btf.SectionName, Data: base.Encode()}
	k.fated("vmlinux-big-endian", "a big-endian kernel has BTF of its own order", forS390(gabi.ET_EXEC, whole), loads())
	k.fated("wrapper-big-endian", "a big-endian ELF file has BTF and nothing to load", forS390(gabi.ET_REL, whole), loads())

	mark, own := elf.DraftSection{Name: thisModule, Data: make([]byte, 8)}, elf.DraftSection{Name: btf.SectionName, Data: driver(base, unchanged)}
	k.fated("module-big-endian", "a module and its base are big-endian", forS390(gabi.ET_REL, mark, own), loads()).OnBase(base.Encode())
	k.fated("module-distilled-big-endian", "a module and its .BTF.base are big-endian",
		forS390(gabi.ET_REL, mark, own, elf.DraftSection{Name: distilledSection, Data: base.Encode()}), loads()).OnBase(base.Encode())
}
