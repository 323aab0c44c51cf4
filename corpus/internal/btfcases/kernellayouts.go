package btfcases

import (
	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// kernelLayouts adds the cases of the layout section, whose fields also free the order of the sections.
func kernelLayouts(s *cases.Suite) {
	before, k := linux{s, "7.0.13"}, linux{s, "7.1.3"}
	const types, strings, layout = btf.TypeSection, btf.StringSection, btf.LayoutSection
	layoutOff, layoutLen := layout.Fields().Field(0, 4), layout.Fields().Field(4, 4)
	// inOrder returns BTF whose strings have so many bytes.
	inOrder := func(stringBytes int, edit func(*builder), sections ...btf.Section) []byte {
		return with(func(b *builder) {
			edit(b)
			b.Strings = append(b.Strings, make([]byte, stringBytes-len(b.Strings))...)
			for _, section := range sections {
				b.Placement = append(b.Placement, btf.Placement{Section: section})
			}
		})
	}
	extended, described := func(b *builder) { b.Extended = true }, func(b *builder) { describe(b) }

	k.takes("layout-section", "there is a layout section", with(described))
	k.refuses("layout-of-kind-20", "a layout section makes no new kind known", with(func(b *builder) {
		describe(b, btf.KindLayout{})
		b.Add(btf.Record{Kind: 20})
	}), "kernel.unknown-kind")
	k.takes("layout-last", "the layout section follows the strings", inOrder(16, described, types, strings, layout), "btf.section-order")
	k.refuses("layout-unaligned", "the layout section follows 18 bytes of strings", inOrder(18, described, types, strings, layout), "kernel.sections")
	last := inOrder(16, described, types, strings, layout)
	k.refuses("layout-partial-entry", "the layout section ends inside an entry", set(last[:len(last)-2], layoutLen, headerOf(last).LayoutLen-2), "kernel.sections")
	k.takes("layout-empty-unaligned", "an empty layout section may be at any offset", set(with(extended), layoutOff, 1))

	stringsFirst := inOrder(16, extended, strings, types)
	k.takes("strings-first-extended", "with the layout section's fields, the strings may come first", stringsFirst, "btf.section-order")
	before.refuses("strings-first-extended", "the layout section's fields do not yet let the strings come first", stringsFirst, "kernel.strings-last")
	k.refuses("strings-first", "in a header of 31 bytes, the strings must still come last",
		inOrder(16, func(b *builder) { b.HeaderTail = make([]byte, 7) }, strings, types), "kernel.strings-last")
	k.refuses("types-unaligned", "the types follow 18 bytes of strings", inOrder(18, extended, strings, types), "kernel.sections")
	k.takes("header-31", "the layout section's fields lack a byte, and are passed over",
		with(func(b *builder) { b.HeaderTail = []byte{1, 1, 1, 1, 1, 1, 1} }), "btf.header-tail")
}
