package btf

import (
	"cmp"
	"encoding/binary"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Parse indexes the records of data, on top of base if that is not nil. It checks
// only the framing: ids and name offsets may still be out of range. The result
// points into data. It is never nil, and after a refusal holds the records that
// were whole.
func Parse(data []byte, base *Spec, limits parse.Limits) (*Spec, error) {
	s := &Spec{Base: base, data: data, firstID: 1}
	if base != nil {
		s.firstID, s.firstString = base.EndID(), base.endString()
	}
	var err error
	if s.Header, err = ParseHeader(data); err != nil {
		return s, err
	}
	if s.Header.Len >= classicHeaderSize {
		return s, s.readSections(limits)
	}
	// Linux takes a header that lacks only zeros, so read on as far as that leads.
	_ = s.readSections(limits)
	return s, findings.Refuse(shortHeader, rule.Span{Offset: 4, Length: 4}, "hdr_len is %d, less than the %d bytes of the fields",
		s.Header.Len, classicHeaderSize)
}

// section returns as much of a section as the data has.
func (s *Spec) section(which Section) []byte {
	span, size := s.Header.Span(which), int64(len(s.data))
	return s.data[min(span.Offset, size):min(span.End(), size)]
}

func (s *Spec) readSections(limits parse.Limits) error {
	s.strings = s.section(StringSection)
	budget := limit.NewBudget(limits)
	layoutErr := s.readLayout(&budget)
	recordErr := s.indexRecords(&budget) // even of a cut file, so that it can be shown
	if err := cmp.Or(s.Header.checkSections(int64(len(s.data))), layoutErr, recordErr); err != nil {
		return err
	}
	if n := len(s.strings); n > 0 && s.strings[n-1] != 0 {
		return findings.Refuse(unterminated, s.Header.Span(StringSection).Field(int64(n-1), 1),
			"the string section ends with the byte %#02x, not with a NUL", s.strings[n-1])
	}
	return nil
}

func (s *Spec) readLayout(budget *limit.Budget) error {
	const entrySize = 4
	c, claim := cursor.New(s.section(LayoutSection), s.Header.Order), LayoutSection.Fields()
	if c.Empty() {
		return nil
	}
	if c.Len()%entrySize != 0 {
		return findings.Refuse(badLayout, claim, "the layout section has %s, not a multiple of an entry's %d", text.Bytes(c.Len()), entrySize)
	}
	if err := limit.Grow(budget, &s.Layout, c.Len()/entrySize, claim); err != nil {
		return err
	}
	for !c.Empty() {
		s.Layout = append(s.Layout, KindLayout{Fixed: c.U8(), PerItem: c.U8(), Flags: c.U16()})
	}
	return nil
}

// bytesPerType is what the index and a verifier's tables hold for one record.
const bytesPerType = 32

func (s *Spec) indexRecords(budget *limit.Budget) error {
	records, claim := s.section(TypeSection), TypeSection.Fields()
	most := uint64(len(records)) / headSize
	if err := budget.Take(most*bytesPerType, claim); err != nil {
		return err
	}
	if s.Header.Order == parse.BigEndian {
		records = swapWords(records)
	}
	// Untouched pages cost nothing, so there is no need to count first.
	s.records, s.offsets = records, make([]uint32, 0, most)

	// This loop runs over megabytes, so it goes without a cursor.
	offsets, at := s.offsets, uint64(0)
	for at+headSize <= uint64(len(records)) {
		info := Info(word(records[at:], 1))
		layout, ok := s.layoutOf(info.Kind())
		next := at + recordSize(layout, info)
		if !ok || (layout.Fixed|layout.PerItem)%4 != 0 || next > uint64(len(records)) {
			break
		}
		offsets, at = append(offsets, uint32(at)), next
	}
	s.offsets = offsets
	if at < uint64(len(records)) {
		return s.refuseRecord(at)
	}
	return nil
}

// refuseRecord says what is wrong with the record that stopped the index.
func (s *Spec) refuseRecord(at uint64) *parse.Error {
	rest := s.Header.Span(TypeSection).Field(int64(at), int64(uint64(len(s.records))-at))
	if rest.Length < headSize {
		return findings.Refuse(cutRecord, rest, "the type section ends with %s, too few for type %d", text.Bytes(rest.Length), s.EndID())
	}
	info, infoWord := Info(word(s.records[at:], 1)), rest.Field(4, 4)
	layout, ok := s.layoutOf(info.Kind())
	switch {
	case !ok:
		return findings.Refuse(unknownKind, infoWord, "type %d has kind %d, which is not known and which no layout section describes",
			s.EndID(), uint8(info.Kind()))
	case (layout.Fixed|layout.PerItem)%4 != 0:
		return findings.Refuse(badLayout, infoWord, "type %d has %s, to which the layout section gives %d bytes and %d for each item: not whole words",
			s.EndID(), info.Kind(), layout.Fixed, layout.PerItem)
	}
	return findings.Refuse(cutRecord, infoWord, "type %d, %s with vlen %d, takes %s, but the type section has only %s left",
		s.EndID(), info.Kind(), info.Vlen(), text.Bytes(recordSize(layout, info)), text.Number(rest.Length))
}

// swapWords returns a copy of big-endian words as little-endian ones, so that no
// accessor need ask for the order.
func swapWords(words []byte) []byte {
	swapped := make([]byte, len(words))
	for i := 0; i+4 <= len(words); i += 4 {
		binary.LittleEndian.PutUint32(swapped[i:], binary.BigEndian.Uint32(words[i:]))
	}
	return swapped
}
