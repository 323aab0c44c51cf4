package btfcases

import (
	gabi "debug/elf"
	"math"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func (o *object) funcs() *btf.ExtBlock[btf.FuncInfo] { return &o.ext.Funcs.Blocks[0] }
func (o *object) lines() *btf.ExtBlock[btf.LineInfo] { return &o.ext.Lines.Blocks[0] }

func extFraming(s *cases.Suite) {
	// The function info follows the header, and has 28 bytes. The line info has 60.
	const hdrLen, funcLen, lineOff, lineLen, coreOff, funcSize, funcCount, lineSize = 4, 12, 16, 20, 24, 32, 40, 60
	edited := func(edit func([]byte) []byte) []byte { return compiled(func(o *object) { o.editExt = edit }) }
	set := func(offset, length int64, value uint64) []byte {
		return edited(func(ext []byte) []byte {
			return cases.Set(ext, parse.LittleEndian, rule.Span{Offset: offset, Length: length}, value)
		})
	}
	s.Valid("ext-classic-header", ".BTF.ext has the header of 24 bytes from before CO-RE", compiled(func(o *object) { o.ext.Classic = true }))
	s.Valid("ext-longer-header", ".BTF.ext has a header of 40 bytes", compiled(func(o *object) { o.ext.HeaderTail = make([]byte, 8) }))
	s.Valid("ext-header-of-odd-length", "offsets count from the end of a header of 33 bytes", compiled(func(o *object) { o.ext.HeaderTail = []byte{0} }))
	s.Valid("ext-absent-part-outside", "the CO-RE info has the length 0, and so its offset does not count", set(coreOff, 4, 1001))
	s.Valid("ext-lines-first", "the line info precedes the function info, after a gap", compiled(func(o *object) {
		o.ext.Placement = []btf.ExtPlacement{{Part: btf.LinePart, Gap: make([]byte, 4)}, {Part: btf.FuncPart}}
	}))
	s.Invalid("ext-beside-cut-btf", "the records of .BTF.ext are not judged if .BTF cannot be read",
		compiled(func(o *object) { o.Strings = append(o.Strings, 'x') }), "btf.strings-unterminated")
	s.Invalid("ext-beside-unknown-kind", "the functions of .BTF.ext lie past a record of unknown length, and are not reported as missing",
		compiled(func(o *object) { o.Record(tKind).Kind = 31 }), "btf.unknown-kind")
	s.Invalid("ext-magic", ".BTF.ext has the wrong magic", set(0, 2, 0xeb9e), "btfext.magic")
	s.Invalid("ext-version", ".BTF.ext has the version 2", set(2, 1, 2), "btfext.version")
	s.Invalid("ext-flags", ".BTF.ext has a flag", set(3, 1, 1), "btfext.flags")
	s.Invalid("ext-other-order", ".BTF.ext is big-endian in a little-endian file", compiled(func(o *object) { o.ext.Order = parse.BigEndian }), "btfext.byte-order")
	s.Invalid("ext-header-23", "the header of .BTF.ext has 23 bytes", set(hdrLen, 4, 23), "btfext.header-length")
	s.Invalid("ext-cut", ".BTF.ext lacks its last byte", edited(func(ext []byte) []byte { return cases.Cut(ext, 1) }), "btfext.truncated")
	s.Invalid("ext-part-wraps", "the end of the line info wraps in 32 bits", set(lineLen, 4, math.MaxUint32-3), "btfext.truncated")
	s.Invalid("ext-parts-overlap", "the line info starts in the last word of the function info", set(lineOff, 4, 24), "btfext.overlap")
	s.Invalid("ext-part-unaligned", "the parts start at offset 2", compiled(func(o *object) {
		o.ext.Placement = []btf.ExtPlacement{{Part: btf.FuncPart, Gap: make([]byte, 2)}, {Part: btf.LinePart}}
	}), "btfext.alignment")
	s.Valid("ext-header-only", "nothing follows the header of .BTF.ext", compiled(func(o *object) { o.ext = btf.Ext{} }), "btfext.empty")
	s.Valid("ext-part-without-block", "the CO-RE info has only the size of its records, as from gcc 12",
		compiled(func(o *object) { o.ext.Relocations.RecordSize = 16 }), "btfext.empty")
	s.Invalid("ext-part-of-2-bytes", "the function info ends inside the size of its records", set(funcLen, 4, 2), "btfext.record-size")
	s.Invalid("ext-record-of-4-bytes", "a record of function info has 4 bytes", set(funcSize, 4, 4), "btfext.record-size")
	s.Invalid("ext-record-of-10-bytes", "the size of a record is no multiple of 4", set(funcSize, 4, 10), "btfext.record-size")
	s.Invalid("ext-line-of-12-bytes", "a record of line info has 12 bytes, which would do for function info", set(lineSize, 4, 12), "btfext.record-size")
	s.Valid("ext-record-of-252-bytes", "a record has the most bytes that Linux takes", compiled(func(o *object) { o.ext.Funcs.RecordSize = 252 }))
	s.Valid("ext-record-of-256-bytes", "a record has more bytes than Linux takes", compiled(func(o *object) { o.ext.Funcs.RecordSize = 256 }), "btfext.record-tail")
	s.Valid("ext-record-tail-in-use", "a record has an unknown field that is not zero",
		compiled(func(o *object) { o.ext.Funcs.RecordSize, o.funcs().Tails = 12, []byte{7: 1} }), "btfext.record-tail")
	s.Invalid("ext-block-one-more", "a block counts one record more than it has", set(funcCount, 4, 3), "btfext.block-cut")
	s.Invalid("ext-block-wraps", "a block's size wraps in 32 bits to the right one", set(funcCount, 4, 1<<29+2), "btfext.block-cut")
	s.Invalid("ext-block-head-cut", "the function info ends inside a block's head", set(funcLen, 4, 8), "btfext.block-cut")
	s.Invalid("ext-block-empty", "a block has no records", compiled(func(o *object) {
		o.ext.Lines.Blocks = append(o.ext.Lines.Blocks, btf.ExtBlock[btf.LineInfo]{Section: o.lines().Section})
	}), "btfext.empty-block")
	bigEndianExt(s)
}

func extRecords(s *cases.Suite) {
	lastLineAt := func(offset uint32) []byte {
		return compiled(func(o *object) { o.lines().Records = append(o.lines().Records, btf.LineInfo{Instruction: offset}) })
	}
	s.Valid("ext-section-gone", "a block is about a section that is not there", compiled(func(o *object) { o.lines().Section = o.AddName("xdp") }), "btfext.section")
	s.Valid("ext-section-of-data", "a block is about a section without code", compiled(func(o *object) { o.lines().Section = o.AddName(".data") }), "btfext.section")
	s.Invalid("ext-section-name-outside", "a block's name is one past the strings",
		compiled(func(o *object) { o.lines().Section = btf.NameOffset(len(o.Strings)) }), "btfext.name-offset")
	s.Invalid("line-file-outside", "a line's file is outside the strings", compiled(func(o *object) { o.lines().Records[1].File = math.MaxUint32 }), "btfext.name-offset")
	s.Valid("line-at-last-instruction", "a line without a file or a text is about the last instruction", lastLineAt(40))
	s.Invalid("line-past-code", "a line is about the end of the code", lastLineAt(48), "btfext.instruction")
	s.Invalid("line-wraps", "the end of a line's instruction wraps in 32 bits", lastLineAt(math.MaxUint32-7), "btfext.instruction")
	s.Invalid("line-counts-instructions", "an offset counts instructions and not bytes", lastLineAt(5), "btfext.instruction")
	s.Invalid("line-inside-wide-load", "a line is about the second half of a load",
		compiled(func(o *object) { o.lines().Records[1].Instruction = 8 }), "btfext.instruction")
	s.Invalid("line-repeated", "two lines are about one instruction", lastLineAt(firstSize), "btfext.order")
	s.Invalid("lines-descend", "the lines are in reverse, which is reported once", compiled(func(o *object) { slices.Reverse(o.lines().Records) }), "btfext.order")
	s.Invalid("line-misses-function", "a function's first line is about no instruction, and is not also reported as missing",
		compiled(func(o *object) { o.lines().Records[0].Instruction = 4 }), "btfext.instruction")
	s.Valid("function-without-line", "the second function has no line", compiled(func(o *object) { o.lines().Records = o.lines().Records[:2] }), "btfext.function-uncovered")
	s.Invalid("func-info-id-past-last", "function info refers to the id after the last",
		compiled(func(o *object) { o.funcs().Records[0].Type = o.Next() }), "btfext.type-id")
	s.Invalid("func-info-of-prototype", "function info refers to the FUNC_PROTO", compiled(func(o *object) { o.funcs().Records[0].Type = tProto }), "btfext.func-type")
	s.Invalid("func-info-inside-function", "function info is about a function's last instruction", compiled(func(o *object) {
		o.funcs().Records = append(o.funcs().Records, btf.FuncInfo{Instruction: 40, Type: tFirst})
	}), "btfext.func-start")
	s.Valid("func-info-of-second-entry", "the symbol of the first function also covers the second",
		compiled(func(o *object) { o.symbol("first").Size = uint64(len(o.code)) }))
	s.Valid("func-info-without-symbols", "two functions have lost their symbols: one right after another, and one in a later section", compiled(func(o *object) {
		o.routine(".text", "helper")
		o.strip("second")
		o.strip("helper")
	}))
	marked := func(kind gabi.SymType, section gabi.SectionIndex, size uint64) []byte {
		return compiled(func(o *object) {
			o.symbols = append(o.symbols, elf.Symbol{Name: []byte("mark"), Value: 24, Size: size, Bind: gabi.STB_GLOBAL, Type: kind, Section: section})
		})
	}
	s.Valid("symbol-of-data-in-code", "a symbol in the code is no function, and needs no info", marked(gabi.STT_OBJECT, codeSection, 8))
	s.Valid("symbol-of-empty-function", "a function's symbol has no size, and needs no info", marked(gabi.STT_FUNC, codeSection, 0))
	s.Valid("symbol-of-absolute-function", "a function's symbol is in no section, and needs no info", marked(gabi.STT_FUNC, gabi.SHN_ABS, 8))
}

func (o *object) relocate(kind btf.RelocationKind, root btf.TypeID, access btf.NameOffset) {
	o.ext.Relocations.Blocks = []btf.ExtBlock[btf.Relocation]{
		{Section: o.funcs().Section, Records: []btf.Relocation{{Instruction: 16, Type: root, Access: access, Kind: kind}}},
	}
}

func relocations(s *cases.Suite) {
	asking := func(kind btf.RelocationKind, root btf.TypeID, access string) []byte {
		return compiled(func(o *object) { o.relocate(kind, root, o.AddName(access)) })
	}
	field := func(access string) []byte { return asking(btf.FieldOffset, tPacket, access) }
	deep := func(steps int) []byte {
		return compiled(func(o *object) {
			t := tInt
			for range steps - 1 {
				t = o.Struct("", 4, o.Member("inner", t, 0))
			}
			o.relocate(btf.FieldOffset, t, o.AddName("0"+strings.Repeat(":0", steps-1)))
		})
	}
	s.Valid("core-last-element", "a relocation picks the last element of a member", field("0:1:5"))
	s.Invalid("core-past-elements", "a relocation picks the element after the last", field("0:1:6"), "btfext.core-path")
	s.Valid("core-flexible-array", "a relocation picks any element of a flexible array", field("0:2:1000"))
	s.Invalid("core-empty-array-not-last", "an array of no elements is flexible only as the last member", compiled(func(o *object) {
		o.relocate(btf.FieldOffset, o.Struct("s", 4, o.Member("mark", o.Array(tChar, tInt, 0), 0), o.Member("n", tInt, 0)), o.AddName("0:0:0"))
	}), "btfext.core-path")
	s.Invalid("core-past-last-array", "an array that has elements is not flexible, even as the last member", compiled(func(o *object) {
		o.relocate(btf.FieldOffset, o.Struct("s", 1, o.Member("tail", o.Array(tChar, tInt, 1), 0)), o.AddName("0:0:1"))
	}), "btfext.core-path")
	s.Invalid("core-past-members", "a relocation picks the member after the last", field("0:3"), "btfext.core-path")
	s.Invalid("core-into-int", "a relocation goes on into an int", field("0:0:0"), "btfext.core-path")
	s.Invalid("core-into-enum", "a relocation takes an enumerator for a member", asking(btf.FieldOffset, tKind, "0:0"), "btfext.core-path")
	s.Invalid("core-field-of-void", "a relocation asks for a field of void", asking(btf.FieldSize, btf.Void, "0"), "btfext.core-path")
	s.Invalid("core-field-of-prototype", "a relocation asks for a field of a prototype", asking(btf.FieldSize, tProto, "0"), "btfext.core-path")
	ofForward := func(kind btf.RelocationKind) []byte {
		return compiled(func(o *object) { o.relocate(kind, o.Fwd("opaque"), o.AddName("0")) })
	}
	s.Invalid("core-field-of-forward", "a relocation asks for a field of a struct that is only declared", ofForward(btf.FieldSize), "btfext.core-path")
	s.Valid("core-type-of-forward", "a relocation asks whether such a struct exists", ofForward(btf.TypeExists))
	s.Invalid("core-id-past-last", "a relocation is about the id after the last",
		compiled(func(o *object) { o.relocate(btf.EnumeratorValue, o.Next(), o.AddName("0")) }), "btfext.type-id")
	s.Valid("core-out-of-order", "relocations, unlike lines, need not ascend", compiled(func(o *object) {
		o.relocate(btf.FieldOffset, tPacket, o.AddName("0:0"))
		block := &o.ext.Relocations.Blocks[0]
		block.Records = slices.Repeat(block.Records, 2)
		block.Records[0].Instruction = firstSize
	}))
	s.Valid("core-through-modifiers", "a relocation's root is behind a typedef and a qualifier",
		compiled(func(o *object) {
			o.relocate(btf.FieldExists, o.Typedef("packet_t", o.Const(tPacket)), o.AddName("0:0"))
		}))
	s.Invalid("core-through-cycle", "a relocation's root is a typedef of itself",
		compiled(func(o *object) { o.relocate(btf.FieldExists, o.Typedef("t", o.Next()), o.AddName("0:0")) }), "btf.modifier-cycle")
	s.Valid("core-root-index-largest", "the first number indexes the root, up to 2^31-1", field("2147483647:0"))
	s.Invalid("core-root-index-overflows", "a number needs 32 bits", field("2147483648:0"), "btfext.core-access")
	s.Invalid("core-access-empty", "the access string is empty", field(""), "btfext.core-access")
	s.Invalid("core-access-of-names", "the access string is another string", field("0:length"), "btfext.core-access")
	s.Invalid("core-access-outside", "the access string is outside the strings",
		compiled(func(o *object) { o.relocate(btf.FieldOffset, tPacket, 1000) }), "btfext.name-offset")
	s.Valid("core-64-steps", "an access string has 64 numbers", deep(64))
	s.Invalid("core-65-steps", "an access string has 65 numbers", deep(65), "btfext.core-access")
	s.Valid("core-type-matches", "a relocation is of the last known kind", asking(btf.TypeMatches, tPacket, "0"))
	s.Valid("core-kind-13", "a relocation is of an unknown kind", asking(btf.TypeMatches+1, tPacket, "0"), "btfext.core-kind")
	s.Invalid("core-type-with-path", "a relocation about a type has a path", asking(btf.TypeSize, tPacket, "0:0"), "btfext.core-access")
	s.Valid("core-last-enumerator", "a relocation picks the last enumerator", asking(btf.EnumeratorValue, tKind, "1"))
	s.Invalid("core-past-enumerators", "a relocation picks the enumerator after the last", asking(btf.EnumeratorValue, tKind, "2"), "btfext.core-path")
	s.Invalid("core-enumerator-of-struct", "a relocation asks for an enumerator of a struct", asking(btf.EnumeratorExists, tPacket, "0"), "btfext.core-path")
	s.Invalid("core-enumerator-with-path", "a relocation about an enumerator has two numbers", asking(btf.EnumeratorValue, tKind, "0:1"), "btfext.core-access")
}
