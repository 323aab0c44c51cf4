package btf

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// SectionName is the name of the ELF section that holds BTF.
const SectionName = ".BTF"

const (
	magic   = 0xeb9f
	version = 1

	preambleSize       = 8 // magic, version, flags and hdr_len
	classicHeaderSize  = 24
	extendedHeaderSize = 32 // with the fields of the layout section
)

// A Header is struct btf_header, less the magic and the version.
type Header struct {
	Order                parse.Order
	Flags                uint8
	Len                  uint32
	TypeOff, TypeLen     uint32
	StrOff, StrLen       uint32
	LayoutOff, LayoutLen uint32
}

// Section names one of the sections after the header.
type Section uint8

// The sections, in the order of their fields in the header.
const (
	TypeSection Section = iota
	StringSection
	LayoutSection
)

func (s Section) String() string { return [...]string{"type", "string", "layout"}[s] + " section" }

// Fields returns where the section's offset and length lie in the header.
func (s Section) Fields() rule.Span { return rule.Span{Offset: preambleSize + 8*int64(s), Length: 8} }

// Span returns where a section lies in the file.
func (h Header) Span(s Section) rule.Span {
	offset, length := h.TypeOff, h.TypeLen
	switch s {
	case StringSection:
		offset, length = h.StrOff, h.StrLen
	case LayoutSection:
		offset, length = h.LayoutOff, h.LayoutLen
	}
	return rule.Span{Offset: int64(h.Len) + int64(offset), Length: int64(length)}
}

// Sections returns the sections that are not empty, in the order of the file.
func (h Header) Sections() []Section {
	sections := slices.DeleteFunc([]Section{TypeSection, LayoutSection, StringSection}, func(s Section) bool { return h.Span(s).Length == 0 })
	slices.SortStableFunc(sections, func(a, b Section) int { return cmp.Compare(h.Span(a).Offset, h.Span(b).Offset) })
	return sections
}

// Unknown returns where the header goes on after the fields that this package knows.
func (h Header) Unknown() rule.Span {
	known := int64(classicHeaderSize)
	if h.Len >= extendedHeaderSize {
		known = extendedHeaderSize
	}
	return rule.Span{Offset: min(known, int64(h.Len)), Length: max(int64(h.Len)-known, 0)}
}

// HasMagic reports whether data starts like BTF, in either byte order.
func HasMagic(data []byte) bool {
	_, ok := orderOf(data)
	return ok
}

func orderOf(data []byte) (_ parse.Order, ok bool) {
	for _, order := range []parse.Order{parse.LittleEndian, parse.BigEndian} {
		if len(data) >= 2 && order.Uint16(data) == magic {
			return order, true
		}
	}
	return 0, false
}

// parsePreamble reads the first 8 bytes, which .BTF.ext shares, and checks that the
// header that they announce is there.
func parsePreamble(data []byte, badMagic, badVersion, truncated *rule.Rule) (h Header, err error) {
	file := rule.Span{Length: int64(len(data))}
	order, ok := orderOf(data)
	if !ok && len(data) >= 2 {
		return h, findings.Refuse(badMagic, file.Field(0, 2), "the magic is % x, not 9f eb or eb 9f", data[:2])
	}
	c := cursor.New(data, order)
	c.Skip(2)
	found := c.U8()
	h = Header{Order: order, Flags: c.U8(), Len: c.U32()}
	switch {
	case c.Short():
		return h, findings.Refuse(truncated, file, "the data is cut short: it has %s, too few for a header", text.Bytes(len(data)))
	case found != version:
		return h, findings.Refuse(badVersion, file.Field(2, 1), "the version is %d, not %d", found, version)
	case int64(h.Len) > file.Length:
		return h, findings.Refuse(truncated, file.Field(4, 4), "the data is cut short: its header takes %s, but there are only %s",
			text.Bytes(h.Len), text.Number(len(data)))
	}
	return h, nil
}

// ParseHeader reads the header at the start of data, without looking at the sections.
// As in Linux, the bytes that a short header lacks read as zeros.
func ParseHeader(data []byte) (Header, error) {
	h, err := parsePreamble(data, badMagic, badVersion, truncated)
	if err != nil {
		return h, err
	}
	var fields [extendedHeaderSize]byte
	copy(fields[:], data[:h.Unknown().Offset])
	c := cursor.New(fields[preambleSize:], h.Order)
	h.TypeOff, h.TypeLen = c.U32(), c.U32()
	h.StrOff, h.StrLen = c.U32(), c.U32()
	h.LayoutOff, h.LayoutLen = c.U32(), c.U32()
	return h, nil
}

// IsSplit reports whether data is BTF that shows the signs of needing a base: its
// string section is empty, or does not start with a NUL.
func IsSplit(data []byte) bool {
	h, err := ParseHeader(data)
	if err != nil || h.Len < classicHeaderSize || h.checkSections(int64(len(data))) != nil {
		return false
	}
	return h.StrLen == 0 || data[h.Span(StringSection).Offset] != 0
}

func (h Header) checkSections(size int64) error {
	for s := range LayoutSection + 1 {
		if span := h.Span(s); span.End() > size {
			return findings.Refuse(truncated, s.Fields(), "BTF is cut short: the %s ends at byte %s, but there are only %s",
				s, text.Number(span.End()), text.Number(size))
		}
	}
	sections := h.Sections()
	for i := 1; i < len(sections); i++ {
		if before, this := h.Span(sections[i-1]), h.Span(sections[i]); this.Offset < before.End() {
			return findings.Refuse(overlap, sections[i].Fields().Field(0, 4), "the %s starts at byte %s, but the %s goes on to byte %s",
				sections[i], text.Number(this.Offset), sections[i-1], text.Number(before.End()))
		}
	}
	return nil
}
