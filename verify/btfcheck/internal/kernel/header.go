package kernel

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	maxSize       = 16 << 20 // BTF_MAX_SIZE
	maxNameOffset = 0xffffff // BTF_MAX_NAME_OFFSET

	magic          = 0xeb9f
	swappedMagic   = 0x9feb
	preambleSize   = 8
	classicHeader  = 24
	extendedHeader = 32
)

var headerDemands = []*demand{tooLarge, cutHeader, headerTail, badMagic, badVersion, headerFlags, tiling, stringsLast, badStrings, noTypes}

var (
	tooLarge = &demand{
		id: "kernel.too-large", errno: e2big, function: "btf_parse",
		summary: "BTF takes at most 16 MiB.",
		why:     "The kernel copies it whole, and refuses more without a word in its log.",
		hint:    "deduplicate the types, or leave out those that the program does not use",
	}
	cutHeader = &demand{
		id: "kernel.header-cut", errno: einval, function: "btf_parse_hdr",
		summary: "The data holds the whole header that hdr_len announces.",
		why:     "Nothing can be found without it.",
		hint:    "the file is incomplete, or hdr_len is wrong",
	}
	headerTail = &demand{
		id: "kernel.header-tail", errno: e2big, function: "btf_parse_hdr",
		summary: "The header is zero after the fields that the kernel knows.",
		why:     "A field that is in use but unknown may change the meaning of the rest.",
		hint:    "hdr_len is too large, or the producer is newer than the kernel",
	}
	badMagic = &demand{
		id: "kernel.magic", errno: einval, function: "btf_parse_hdr",
		summary: "BTF starts with the magic 0xeb9f in the kernel's byte order.",
		why:     "The kernel does not swap bytes.",
		hint:    "this is not BTF, or its header is damaged",
	}
	badVersion = &demand{
		id: "kernel.version", errno: enotsupp, function: "btf_parse_hdr",
		summary: "The version is 1.",
		why:     "No other version exists.",
		hint:    "the header is damaged; a program sees this errno as 524",
	}
	headerFlags = &demand{
		id: "kernel.header-flags", errno: enotsupp, function: "btf_parse_hdr",
		summary: "The header's flags are 0.",
		why:     "No flag is defined.",
		hint:    "clear byte 3 of the header; a program sees this errno as 524",
	}
	tiling = &demand{
		id: "kernel.sections", errno: einval, function: "btf_check_sec_info",
		summary: "The sections fill all that follows the header, without gap or overlap, and the types and the layout are aligned.",
		why:     "The kernel takes spare bytes for a section that it does not know.",
		hint:    "offsets count from the end of the header, and padding is not allowed, not even at the end",
	}
	stringsLast = &demand{
		id: "kernel.strings-last", errno: einval, function: "btf_parse_str_sec",
		summary: "The string section comes last.",
		why:     "The format allows any order, but the kernel does not.",
		hint:    "write the types first",
	}
	badStrings = &demand{
		id: "kernel.strings", errno: einval, function: "btf_parse_str_sec",
		summary: "The string section starts and ends with a NUL, and has at most 16 MiB.",
		why:     "Offset 0 is the empty name, and the last name must end.",
		hint:    "str_len must count the leading NUL and the last name's",
	}
	noTypes = &demand{
		id: "kernel.no-types", errno: einval, function: "btf_parse_type_sec",
		summary: "There is at least one type.",
		why:     "BTF without types describes nothing.",
		hint:    "load no BTF at all instead",
	}
)

const splitHint = "this looks like split BTF, such as a module's, which BPF_BTF_LOAD never takes: " +
	"check it with --base under the default profile, or give the module's ELF file"

func tooLargeFor(data []byte) *rule.Finding {
	if len(data) <= maxSize {
		return nil
	}
	return refuseBytes(tooLarge, rule.Span{Offset: maxSize, Length: int64(len(data) - maxSize)},
		"the BTF takes %s, more than the %s allowed", text.Bytes(len(data)), text.Number(maxSize))
}

// header checks the header and the string section. It does not use the parser, which
// takes either byte order and makes its checks in another sequence.
func (l *loader) header(data []byte, order parse.Order, split bool) *rule.Finding {
	file := rule.Span{Length: int64(len(data))}
	if len(data) < preambleSize {
		return refuseBytes(cutHeader, file, "the data has %s, too few for a header", text.Bytes(len(data)))
	}
	h, f := l.headerFields(data, order)
	if f != nil {
		return f
	}
	if !split && int64(h.Len) == file.Length {
		return refuseBytes(noTypes, file, "nothing follows the header")
	}
	if f := l.sections(h, file); f != nil {
		return f
	}
	if f := checkStrings(h, data, split); f != nil {
		return f
	}
	if !split && h.TypeLen == 0 {
		return refuseBytes(noTypes, fieldsOf(btf.TypeSection, file), "the type section is empty")
	}
	return nil
}

func (l *loader) headerFields(data []byte, order parse.Order) (btf.Header, *rule.Finding) {
	var file rule.Span
	h := btf.Header{Len: order.Uint32(data[4:])}
	if uint64(h.Len) > uint64(len(data)) {
		if order.Uint16(data) != magic { // hdr_len is what the kernel trips over, which would mislead
			return h, foreignMagic(data, order)
		}
		return h, refuseBytes(cutHeader, file.Field(4, 4), "hdr_len is %s, but there are only %s", text.Number(h.Len), text.Bytes(len(data)))
	}
	known := min(h.Len, classicHeader)
	if h.Len > classicHeader && l.version.Has(LayoutSection) {
		known = min(h.Len, extendedHeader)
	}
	if at := int64(known) + int64(cursor.LeadingZeros(data[known:h.Len])); at < int64(h.Len) {
		if at < extendedHeader && h.Len >= extendedHeader {
			f := refuseBytes(headerTail, btf.LayoutSection.Fields(), "the header has a layout section's fields, which came in Linux %s", LayoutSection.Since())
			return h, hinted(f, "have the producer leave the layout section out; libbpf cuts it out of an object when it must")
		}
		return h, refuseBytes(headerTail, file.Field(at, 1), "byte %d of the header is not zero, and only the first %d have a meaning", at, known)
	}

	// What a short header lacks reads as zeros, be it part of the magic.
	var fields [extendedHeader]byte
	copy(fields[:], data[:known])
	c := cursor.New(fields[:], order)
	foundMagic, version, flags := c.U16(), c.U8(), c.U8()
	c.Skip(4)
	h.TypeOff, h.TypeLen, h.StrOff, h.StrLen = c.U32(), c.U32(), c.U32(), c.U32()
	if h.Len >= extendedHeader {
		h.LayoutOff, h.LayoutLen = c.U32(), c.U32()
	}
	switch {
	case foundMagic != magic && order.Uint16(data) == magic:
		return h, refuseBytes(badMagic, file.Field(4, 4), "hdr_len is %d, which leaves the magic out of the header", h.Len)
	case foundMagic != magic:
		return h, foreignMagic(data, order)
	case version != data[2]:
		return h, refuseBytes(badVersion, file.Field(4, 4), "hdr_len is %d, which leaves the version out of the header", h.Len)
	case version != 1:
		return h, refuseBytes(badVersion, file.Field(2, 1), "the version is %d, not 1", version)
	case flags != 0:
		return h, refuseBytes(headerFlags, file.Field(3, 1), "the header's flags are %#x, not 0", flags)
	}
	return h, nil
}

func foreignMagic(data []byte, order parse.Order) *rule.Finding {
	found, at := order.Uint16(data), rule.Span{Length: 2}
	if found == swappedMagic {
		f := refuseBytes(badMagic, at, "the BTF is not %s, as the kernel is", order)
		return hinted(f, "it was built for a machine of the other byte order; the default profile reads both")
	}
	return refuseBytes(badMagic, at, "the magic is %#04x, not %#x", found, magic)
}

// fieldsOf returns the section's fields, or hdr_len in a file too short to have them.
func fieldsOf(s btf.Section, file rule.Span) rule.Span {
	if s.Fields().End() > file.Length {
		return file.Field(4, 4)
	}
	return s.Fields()
}

func (l *loader) sections(h btf.Header, file rule.Span) *rule.Finding {
	sections := []btf.Section{btf.TypeSection, btf.StringSection}
	if h.LayoutLen != 0 {
		sections = append(sections, btf.LayoutSection)
	}
	slices.SortStableFunc(sections, func(a, b btf.Section) int {
		return cmp.Or(cmp.Compare(h.Span(a).Offset, h.Span(b).Offset), cmp.Compare(h.Span(a).Length, h.Span(b).Length))
	})
	end := int64(h.Len)
	for _, s := range sections {
		span, at := h.Span(s), fieldsOf(s, file)
		switch {
		case span.End() > file.Length:
			f := refuseBytes(tiling, at, "the %s ends at byte %s, but there are only %s", s, text.Number(span.End()), text.Number(file.Length))
			return hinted(f, "the file is incomplete; or else its offsets count from the start of the header, not from its end")
		case span.Offset > end:
			return refuseBytes(tiling, at, "a gap of %s precedes the %s", text.Bytes(span.Offset-end), s)
		case span.Offset < end:
			return refuseBytes(tiling, at, "the %s starts at byte %s, but the one before it goes on to byte %s", s, text.Number(span.Offset), text.Number(end))
		}
		end = span.End()
	}
	if end < file.Length {
		return refuseBytes(tiling, file.Field(end, file.Length-end), "the last section is followed by %s", text.Bytes(file.Length-end))
	}
	switch anyOrder := h.Len >= extendedHeader && l.version.Has(LayoutSection); {
	case !anyOrder && h.Span(btf.StringSection).End() != file.Length:
		return refuseBytes(stringsLast, fieldsOf(btf.StringSection, file), "the string section comes before the type section")
	case h.TypeOff%4 != 0:
		return refuseBytes(tiling, btf.TypeSection.Fields(), "type_off is %d, not a multiple of 4", h.TypeOff)
	case h.LayoutLen != 0 && (h.LayoutOff|h.LayoutLen)%4 != 0:
		return refuseBytes(tiling, btf.LayoutSection.Fields(), "layout_off is %d and layout_len %d, not both multiples of 4", h.LayoutOff, h.LayoutLen)
	}
	return nil
}

func checkStrings(h btf.Header, data []byte, split bool) *rule.Finding {
	span, fields := h.Span(btf.StringSection), fieldsOf(btf.StringSection, rule.Span{Length: int64(len(data))})
	switch section := data[span.Offset:span.End()]; {
	case len(section) == 0 && split:
	case len(section) == 0:
		return hinted(refuseBytes(badStrings, fields, "the string section is empty"), splitHint)
	case len(section)-1 > maxNameOffset:
		return refuseBytes(badStrings, fields, "the string section has %s, more than %s", text.Bytes(len(section)), text.Number(maxNameOffset+1))
	case section[len(section)-1] != 0:
		return refuseBytes(badStrings, span.Field(span.Length-1, 1), "the string section does not end with a NUL")
	case section[0] != 0 && !split:
		return hinted(refuseBytes(badStrings, span.Field(0, 1), "the string section does not start with a NUL"), splitHint)
	}
	return nil
}
