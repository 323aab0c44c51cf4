package btfcases

import (
	"bytes"
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var (
	versionField = rule.Span{Offset: 2, Length: 1}
	hdrLenField  = rule.Span{Offset: 4, Length: 4}
	typeOffField = btf.TypeSection.Fields().Field(0, 4)
	typeLenField = btf.TypeSection.Fields().Field(4, 4)
	strOffField  = btf.StringSection.Fields().Field(0, 4)
	strLenField  = btf.StringSection.Fields().Field(4, 4)
)

// set changes a field of little-endian BTF.
func set(data []byte, field rule.Span, value uint32) []byte {
	return cases.Set(data, parse.LittleEndian, field, uint64(value))
}

func headerOf(data []byte) btf.Header {
	h, _ := btf.ParseHeader(data) // the data is sound
	return h
}

func headers(s *cases.Suite) {
	sound := start().Encode()
	s.Valid("three-integers", "the types that all other cases start from", sound)
	s.Valid("every-kind", "one type of each of the 19 kinds", with(everyKind))
	s.Valid("every-kind-big-endian", "the same, as a big-endian machine writes it", with(func(b *builder) {
		b.Order = parse.BigEndian
		everyKind(b)
	}))
	s.Invalid("magic", "one bit of the magic is wrong", cases.Flip(sound, 0), "btf.magic").Force()
	s.Invalid("magic-of-other-order", "a big-endian magic on little-endian fields", cases.Overwrite(sound, 0, "\xeb\x9f"), "btf.truncated")
	s.Invalid("version-0", "the version is below the only one", set(sound, versionField, 0), "btf.version")
	s.Invalid("version-2", "the version is above the only one", set(sound, versionField, 2), "btf.version")
	s.Valid("header-flags", "an undefined flag is set", with(func(b *builder) { b.Flags = 1 }), "btf.header-flags")

	s.Invalid("only-magic", "the file ends after the magic", sound[:2], "btf.truncated")
	s.Invalid("only-wrong-magic", "the file has two bytes, which are not the magic", cases.Flip(sound[:2], 0), "btf.magic").Force()
	s.Invalid("header-cut", "the header lacks its last byte", sound[:23], "btf.truncated")
	s.Invalid("header-length-0", "hdr_len is 0", set(sound, hdrLenField, 0), "btf.header-length")
	s.Invalid("header-length-23", "the header lacks the top byte of str_len, which Linux would read as 0",
		set(append(sound[:23:23], sound[24:]...), hdrLenField, 23), "btf.header-length")
	s.Invalid("header-length-wraps", "hdr_len plus the sections wraps 32 bits", set(sound, hdrLenField, math.MaxUint32-7), "btf.truncated")
	s.Valid("header-of-32", "the layout fields are there and 0, as in modules from Linux 7.1 on", with(func(b *builder) { b.Extended = true }))
	s.Valid("header-of-odd-length", "a header of 25 bytes puts all words off their alignment", with(func(b *builder) { b.HeaderTail = []byte{0} }))
	s.Valid("header-of-40-zeros", "unknown fields that are 0", with(func(b *builder) { b.Extended, b.HeaderTail = true, make([]byte, 8) }))
	s.Valid("header-unknown-field", "an unknown field is not 0",
		with(func(b *builder) { b.Extended, b.HeaderTail = true, []byte{0, 0, 0, 1} }), "btf.header-tail")
}

func sections(s *cases.Suite) {
	sound := start().Encode()
	h := headerOf(sound)
	s.Invalid("last-byte-missing", "the strings lack their last byte", cases.Cut(sound, 1), "btf.truncated")
	s.Invalid("cut-in-types", "the file ends inside the type section", sound[:40], "btf.truncated")
	s.Invalid("offsets-from-file-start", "the offsets count from the start of the header, not from its end",
		set(set(sound, typeOffField, h.Len), strOffField, h.Len+h.StrOff), "btf.truncated")
	s.Invalid("type-section-wraps", "type_off plus type_len wraps 32 bits", set(sound, typeOffField, -h.TypeLen), "btf.truncated")
	s.Invalid("string-length-wraps", "str_off plus str_len wraps 32 bits", set(sound, strLenField, -h.StrOff+1), "btf.truncated")
	s.Invalid("sections-share-a-byte", "the strings start on the last byte of the types", set(sound, strOffField, h.StrOff-1), "btf.section-overlap")
	s.Invalid("sections-coincide", "both sections start at 0", set(sound, strOffField, 0), "btf.section-overlap")

	placed := func(placement ...btf.Placement) []byte { return with(func(b *builder) { b.Placement = placement }) }
	types, strings := btf.Placement{Section: btf.TypeSection}, btf.Placement{Section: btf.StringSection}
	s.Valid("gap-between-sections", "one byte lies between the sections",
		placed(types, btf.Placement{Section: btf.StringSection, Gap: []byte{0xff}}), "btf.gap")
	s.Valid("gap-before-types", "a word lies between the header and the types",
		placed(btf.Placement{Section: btf.TypeSection, Gap: make([]byte, 4)}, strings), "btf.gap")
	s.Valid("types-unaligned", "the types start 2 bytes after the header",
		placed(btf.Placement{Section: btf.TypeSection, Gap: make([]byte, 2)}, strings), "btf.gap", "btf.section-alignment")
	s.Valid("trailing-byte", "a zero follows the strings", cases.Extend(sound, 0), "btf.gap")
	s.Valid("two-files-end-to-end", "a linker has joined the sections of two objects", cases.Extend(sound, sound...), "btf.gap")
	s.Valid("strings-first", "the strings precede the types", with(func(b *builder) {
		b.Strings, b.Placement = append(b.Strings, 0), []btf.Placement{strings, types}
	}), "btf.section-order")

	s.Valid("no-types", "an empty type section, and just the NUL for strings", btfbuild.New().Encode(), "btf.no-types")
	s.Invalid("strings-unterminated", "the last name lacks its NUL",
		with(func(b *builder) { b.Strings = cases.Cut(b.Strings, 1) }), "btf.strings-unterminated")
	s.Invalid("split-strings-unterminated", "split BTF whose damage shows without its base", func() []byte {
		b := start().Split()
		b.Typedef("word_t", tInt)
		b.Strings = cases.Cut(b.Strings, 1)
		return b.Encode()
	}(), "btf.strings-unterminated")
	s.Valid("unused-strings", "bytes that no name refers to, and that no name could have", with(func(b *builder) { b.AddName("\x01 \xff$") }))
	s.Valid("strings-over-16-mib", "one byte more of strings than Linux takes", with(func(b *builder) {
		b.Strings = append(b.Strings, make([]byte, 1<<24+1-len(b.Strings))...)
	}), "btf.too-large")

	shorten := func(data []byte, n uint32) []byte { // the type section, from its end
		h := headerOf(data)
		end := h.Span(btf.TypeSection).End()
		data = bytes.Join([][]byte{data[:end-int64(n)], data[end:]}, nil)
		return set(set(data, typeLenField, h.TypeLen-n), strOffField, h.StrOff-n)
	}
	pair := with(func(b *builder) { b.Struct("pair", 8, b.Member("a", tInt, 0), b.Member("b", tInt, 4)) })
	pairInfo := rule.Span{Offset: h.Span(btf.TypeSection).End() + 4, Length: 4}
	s.Invalid("record-head-cut", "the last record has 11 of its 12 bytes", shorten(with(func(b *builder) { b.Ptr(tInt) }), 1), "btf.record-cut")
	s.Invalid("int-word-missing", "an INT lacks the word that follows its head", shorten(sound, 4), "btf.record-cut")
	s.Invalid("last-member-missing", "a struct has one member fewer than its vlen", shorten(pair, 12), "btf.record-cut")
	s.Invalid("vlen-high-bit", "vlen is 2 in its low 16 bits, but has bit 16 set", set(pair, pairInfo, 4<<24|1<<16|2), "btf.record-cut")
	s.Invalid("kind-0", "a record has the kind of void", with(func(b *builder) { b.Add(btf.Record{}) }), "btf.unknown-kind")
	s.Invalid("kind-20", "the first unknown kind, with no layout section", with(func(b *builder) { b.Add(btf.Record{Kind: 20}) }), "btf.unknown-kind")
	s.Invalid("kind-high-bit", "the kind is PTR in its low 5 bits, but has bit 5 set",
		with(func(b *builder) { b.Add(btf.Record{Kind: 32 | btf.KindPtr}) }), "btf.unknown-kind")
}

// describe gives the builder a layout section for the known kinds, and for more after them.
func describe(b *builder, more ...btf.KindLayout) {
	for kind := range btf.KindEnum64 + 1 {
		b.Layout = append(b.Layout, kind.Layout())
	}
	b.Layout = append(b.Layout, more...)
}

func layouts(s *cases.Suite) {
	sound := with(func(b *builder) { describe(b) })
	layoutOff, layoutLen := btf.LayoutSection.Fields().Field(0, 4), btf.LayoutSection.Fields().Field(4, 4)
	s.Valid("layout", "a layout section of 20 entries, as in the vmlinux of Linux 7.1", sound)
	s.Valid("layout-partial", "the layout section stops before a known kind that is used", with(func(b *builder) {
		describe(b)
		b.Layout = b.Layout[:btf.KindFloat]
		b.Float("float", 4)
	}))
	s.Valid("layout-skips-new-kind", "a record of kind 20 is passed over by its layout, and the ids after it hold", with(func(b *builder) {
		describe(b, btf.KindLayout{Fixed: 4, PerItem: 8})
		unknown := b.Add(btf.Record{Kind: 20, Vlen: 2, Words: []uint32{1, 2, 3, 4, 5}})
		b.DeclTag("new", unknown, btf.WholeTarget)
		b.Struct("after", 4, b.Member("known", b.Typedef("word_t", tInt), 0), b.Member("unknown", unknown, 4))
	}), "btf.skipped-kind")
	s.Invalid("layout-lacks-kind", "kind 21 is one past what the layout section describes", with(func(b *builder) {
		describe(b, btf.KindLayout{})
		b.Add(btf.Record{Kind: 21})
	}), "btf.unknown-kind")
	s.Invalid("layout-of-kind-0", "the first entry of the layout section does not make void a kind of record", with(func(b *builder) {
		describe(b)
		b.Add(btf.Record{})
	}), "btf.unknown-kind")
	s.Invalid("layout-of-odd-size", "the layout gives a used kind a size that is not whole words", with(func(b *builder) {
		describe(b, btf.KindLayout{Fixed: 2})
		b.Add(btf.Record{Kind: 20, Words: []uint32{0}})
	}), "btf.layout")
	s.Invalid("layout-partial-entry", "the layout section ends inside an entry", set(sound, layoutLen, headerOf(sound).LayoutLen-1), "btf.layout")
	s.Invalid("layout-past-end", "the layout section lies outside the file", set(sound, layoutOff, 1<<20), "btf.truncated")
	s.Invalid("layout-over-types", "the layout section starts inside the types", set(sound, layoutOff, 4), "btf.section-overlap")
	s.Valid("layout-contradicts", "the layout gives INT no word after its head", with(func(b *builder) {
		describe(b)
		b.Layout[btf.KindInt].Fixed = 0
	}), "btf.layout-mismatch")
	s.Valid("layout-contradicts-items", "the layout gives an item of the last known kind 8 bytes, not 12", with(func(b *builder) {
		describe(b)
		b.Layout[btf.KindEnum64].PerItem = 8
	}), "btf.layout-mismatch")
	inOrder := func(sections ...btf.Section) []byte {
		return with(func(b *builder) {
			describe(b)
			b.Strings = append(b.Strings, 0) // whole words
			for _, section := range sections {
				b.Placement = append(b.Placement, btf.Placement{Section: section})
			}
		})
	}
	s.Valid("layout-first", "the layout section precedes the types", inOrder(btf.LayoutSection, btf.TypeSection, btf.StringSection), "btf.section-order")
	s.Valid("layout-last", "the layout section follows the strings", inOrder(btf.TypeSection, btf.StringSection, btf.LayoutSection), "btf.section-order")
}
