package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var sectionRules = []*rule.Rule{headerFlags, headerTail, gap, sectionOrder, sectionAlignment, noTypes, tooLarge, layoutMismatch}

var (
	headerFlags = &rule.Rule{
		ID: "btf.header-flags", Severity: rule.Warning, Source: kernelSource + ", btf_parse_hdr",
		Summary: "The header's flags are 0.",
		Why:     "No flag is defined, and Linux refuses any.",
		Hint:    "the header was not cleared before it was filled in",
	}
	headerTail = &rule.Rule{
		ID: "btf.header-tail", Severity: rule.Warning, Source: kernelSource + ", btf_parse_hdr",
		Summary: "Whatever follows the known fields of the header is zero.",
		Why:     "It may describe a section that is not checked here, and that a kernel which does not know it refuses.",
		Hint:    "the producer is newer than this checker, or hdr_len is too large",
	}
	gap = &rule.Rule{
		ID: "btf.gap", Severity: rule.Warning, Source: kernelSource + ", btf_check_sec_info",
		Summary: "The sections follow one another without a gap, and nothing follows the last.",
		Why:     "Linux takes such bytes for a section that it does not know, and refuses.",
		Hint:    "the data was padded, or a linker put the .BTF sections of several objects end to end",
	}
	sectionOrder = &rule.Rule{
		ID: "btf.section-order", Severity: rule.Warning, Source: kernelSource + ", btf_parse_str_sec",
		Summary: "The sections come in the order types, layout, strings.",
		Why:     "Linux and libbpf refuse any other order.",
		Hint:    "write the strings last",
	}
	sectionAlignment = &rule.Rule{
		ID: "btf.section-alignment", Severity: rule.Warning, Source: kernelSource + ", btf_parse_type_sec",
		Summary: "type_off and layout_off are multiples of 4.",
		Why:     "Linux and libbpf read the sections in place, as 32-bit words.",
		Hint:    "write the types first",
	}
	noTypes = &rule.Rule{
		ID: "btf.no-types", Severity: rule.Warning, Source: kernelSource + ", btf_parse_type_sec",
		Summary: "BTF that stands alone has at least one type.",
		Why:     "Linux refuses it otherwise, and it describes nothing.",
		Hint:    "the producer found no debug information: compile with -g",
	}
	tooLarge = &rule.Rule{
		ID: "btf.too-large", Severity: rule.Warning, Source: "Linux, include/uapi/linux/btf.h",
		Summary: "There are at most 1,048,574 types and 16 MiB of strings.",
		Why:     "Linux takes no more.",
		Hint:    "the types were probably not deduplicated",
	}
	layoutMismatch = &rule.Rule{
		ID: "btf.layout-mismatch", Severity: rule.Warning, Source: "Linux 7.1, include/uapi/linux/btf.h, struct btf_layout",
		Summary: "The layout section gives the known kinds their true sizes.",
		Why:     "A reader that does not know a kind would lose its place in the records.",
		Hint:    "entry k describes kind k, so the first is for the unused kind 0",
	}
)

const (
	maxTypes   = 0xfffff - 1 // BTF_MAX_TYPE counts void, and is not reached
	maxStrings = 1 << 24     // BTF_MAX_NAME_OFFSET + 1
)

func (c *checker) sections() {
	h, data := c.spec.Header, c.spec.Bytes()
	if h.Flags != 0 {
		c.Report(headerFlags, rule.Span{Offset: 3, Length: 1}, "the header's flags are %#x, not 0", h.Flags)
	}
	if tail := h.Unknown(); !cursor.AllZero(data[tail.Offset:tail.End()]) {
		c.Report(headerTail, tail, "the header ends with %s of unknown fields, which are not zero", text.Bytes(tail.Length))
	}
	c.tiling()

	switch types := c.spec.EndID() - 1; {
	case types == 0:
		c.Report(noTypes, btf.TypeSection.Fields(), "there are no types")
	case types > maxTypes:
		c.Report(tooLarge, btf.TypeSection.Fields(), "there are %s; Linux takes %s", text.Count(types, "type"), text.Number(maxTypes))
	}
	if h.StrLen > maxStrings {
		c.Report(tooLarge, btf.StringSection.Fields(), "the strings take %s; Linux takes %s", text.Bytes(h.StrLen), text.Number(maxStrings))
	}
	for kind := btf.KindInt; kind.Known() && int(kind) < len(c.spec.Layout); kind++ {
		if have, want := c.spec.Layout[kind], kind.Layout(); have.Fixed != want.Fixed || have.PerItem != want.PerItem {
			c.Report(layoutMismatch, h.Span(btf.LayoutSection).Field(4*int64(kind), 2),
				"the layout gives %s %d bytes and %d for each item, not %d and %d", kind, have.Fixed, have.PerItem, want.Fixed, want.PerItem)
		}
	}
}

// tiling checks that the sections fill the data, in the usual order.
func (c *checker) tiling() {
	h := c.spec.Header
	end, sections := int64(h.Len), h.Sections()
	for i, section := range sections {
		span, offset := h.Span(section), section.Fields().Field(0, 4)
		if span.Offset > end {
			c.Report(gap, rule.Span{Offset: end, Length: span.Offset - end}, "a gap of %s precedes the %s", text.Bytes(span.Offset-end), section)
		}
		if i > 0 && (section == btf.TypeSection || sections[i-1] == btf.StringSection) {
			c.Report(sectionOrder, offset, "the %s comes after the %s", section, sections[i-1])
		}
		if at := span.Offset - int64(h.Len); section != btf.StringSection && at%4 != 0 {
			c.Report(sectionAlignment, offset, "the %s has the offset %d, which is not a multiple of 4", section, at)
		}
		end = span.End()
	}
	if size := int64(len(c.spec.Bytes())); size > end {
		c.Report(gap, rule.Span{Offset: end, Length: size - end}, "the last section is followed by %s", text.Bytes(size-end))
	}
}
