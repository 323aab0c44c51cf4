package btf

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A codec reads and writes the known fields of one sort of record.
type codec[R ExtRecord] struct {
	part  ExtPartID
	size  uint32
	read  func(*cursor.Cursor) R
	write func(*cursor.Builder, R)
}

func funcCodec() codec[FuncInfo] {
	return codec[FuncInfo]{
		part: FuncPart, size: 8,
		read: func(c *cursor.Cursor) FuncInfo { return FuncInfo{c.U32(), TypeID(c.U32())} },
		write: func(b *cursor.Builder, r FuncInfo) {
			b.U32(r.Instruction)
			b.U32(uint32(r.Type))
		},
	}
}

func lineCodec() codec[LineInfo] {
	const columnMask = 1<<columnBits - 1
	return codec[LineInfo]{
		part: LinePart, size: 16,
		read: func(c *cursor.Cursor) LineInfo {
			r := LineInfo{Instruction: c.U32(), File: NameOffset(c.U32()), Text: NameOffset(c.U32())}
			position := c.U32()
			r.Line, r.Column = position>>columnBits, uint16(position&columnMask)
			return r
		},
		write: func(b *cursor.Builder, r LineInfo) {
			b.U32(r.Instruction)
			b.U32(uint32(r.File))
			b.U32(uint32(r.Text))
			b.U32(r.Line<<columnBits | uint32(r.Column&columnMask))
		},
	}
}

func relocationCodec() codec[Relocation] {
	return codec[Relocation]{
		part: RelocationPart, size: 16,
		read: func(c *cursor.Cursor) Relocation {
			return Relocation{c.U32(), TypeID(c.U32()), NameOffset(c.U32()), RelocationKind(c.U32())}
		},
		write: func(b *cursor.Builder, r Relocation) {
			b.U32(r.Instruction)
			b.U32(uint32(r.Type))
			b.U32(uint32(r.Access))
			b.U32(uint32(r.Kind))
		},
	}
}

// ParseExt reads a .BTF.ext section. It checks only the framing. The result is never
// nil, and after a refusal holds the blocks that were whole; otherwise it encodes to data.
func ParseExt(data []byte, limits parse.Limits) (*Ext, error) {
	h, err := parsePreamble(data, extMagic, extVersion, extTruncated)
	e := &Ext{Order: h.Order, Flags: h.Flags, Classic: h.Len < extendedHeaderSize}
	if err != nil {
		return e, err
	}
	if h.Len < classicHeaderSize {
		return e, findings.Refuse(extShortHeader, rule.Span{Offset: 4, Length: 4}, "hdr_len is %d, less than the %d bytes of the fields", h.Len, classicHeaderSize)
	}
	e.HeaderTail = bytes.Clone(data[h.Unknown().Offset:h.Len])

	var spans [RelocationPart + 1]rule.Span
	fields := cursor.New(data[preambleSize:h.Unknown().Offset], h.Order)
	for _, part := range e.parts() {
		spans[part] = rule.Span{Offset: int64(h.Len) + int64(fields.U32()), Length: int64(fields.U32())}
	}
	if err := e.place(data, int64(h.Len), spans); err != nil {
		return e, err
	}
	budget := limit.NewBudget(limits)
	if err := funcCodec().parse(&e.Funcs, data, spans[FuncPart], h.Order, &budget); err != nil {
		return e, err
	}
	if err := lineCodec().parse(&e.Lines, data, spans[LinePart], h.Order, &budget); err != nil {
		return e, err
	}
	return e, relocationCodec().parse(&e.Relocations, data, spans[RelocationPart], h.Order, &budget)
}

// parts returns the parts for which the header has fields.
func (e *Ext) parts() []ExtPartID {
	if e.Classic {
		return []ExtPartID{FuncPart, LinePart}
	}
	return []ExtPartID{FuncPart, LinePart, RelocationPart}
}

// place checks where the parts lie, and notes it unless that is as usual.
func (e *Ext) place(data []byte, headerLen int64, spans [RelocationPart + 1]rule.Span) error {
	parts, usual, end := e.parts(), true, headerLen
	for _, part := range parts {
		usual, end = usual && spans[part].Offset == end, end+spans[part].Length
	}
	slices.SortStableFunc(parts, func(a, b ExtPartID) int { return cmp.Compare(spans[a].Offset, spans[b].Offset) })
	var placement []ExtPlacement
	var before ExtPartID
	end = headerLen
	for _, part := range parts {
		switch span := spans[part]; {
		case span.Length == 0:
			placement = append(placement, ExtPlacement{Part: part, EmptyAt: uint32(span.Offset - headerLen)})
		case span.End() > int64(len(data)):
			return findings.Refuse(extTruncated, part.Fields(), "the data is cut short: the %s ends at byte %s, but there are only %s",
				part, text.Number(span.End()), text.Number(len(data)))
		case span.Offset < end:
			return findings.Refuse(extOverlap, part.Fields().Field(0, 4), "the %s starts at byte %s, but the %s goes on to byte %s",
				part, text.Number(span.Offset), before, text.Number(end))
		default:
			placement = append(placement, ExtPlacement{Part: part, Gap: bytes.Clone(data[end:span.Offset])})
			before, end = part, span.End()
		}
	}
	if e.Trailer = bytes.Clone(data[end:]); !usual {
		e.Placement = placement
	}
	return nil
}

func (k codec[R]) parse(part *ExtPart[R], data []byte, span rule.Span, order parse.Order, budget *limit.Budget) error {
	if span.Length == 0 {
		return nil
	}
	c := cursor.At(span.Offset, data[span.Offset:span.End()], order)
	part.Span, part.RecordSize = span, c.U32()
	switch size := part.RecordSize; {
	case c.Short():
		return findings.Refuse(extRecordSize, span, "the %s has %s, too few for the size of its records", k.part, text.Bytes(span.Length))
	case size < k.size || size%4 != 0:
		return findings.Refuse(extRecordSize, span.Field(0, 4), "a record of the %s has %s, but needs a multiple of 4 from %d on", k.part, text.Bytes(size), k.size)
	}
	for !c.Empty() {
		block, err := k.parseBlock(&c, uint64(part.RecordSize), budget)
		if err == nil {
			err = limit.Append(budget, &part.Blocks, block, block.Span)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (k codec[R]) parseBlock(c *cursor.Cursor, recordSize uint64, budget *limit.Budget) (ExtBlock[R], error) {
	rest := c.Ahead()
	block := ExtBlock[R]{Section: NameOffset(c.U32())}
	count := uint64(c.U32())
	switch {
	case c.Short():
		return block, findings.Refuse(extCutBlock, rest, "the %s ends with %s, too few for a block", k.part, text.Bytes(rest.Length))
	case count*recordSize > c.Len():
		return block, findings.Refuse(extCutBlock, rest.Field(4, 4), "a block has %s of %s, but the %s has only %s left",
			text.Count(count, "record"), text.Bytes(recordSize), k.part, text.Bytes(c.Len()))
	}
	tail := recordSize - uint64(k.size)
	if err := cmp.Or(limit.Grow(budget, &block.Records, count, rest), limit.Grow(budget, &block.Tails, count*tail, rest)); err != nil {
		return block, err
	}
	for range count {
		block.Records = append(block.Records, k.read(c))
		block.Tails = append(block.Tails, c.Bytes(tail)...)
	}
	block.Span = c.Since(rest.Offset)
	return block, nil
}

// Encode returns the section's bytes.
func (e *Ext) Encode() []byte {
	contents := [...][]byte{
		FuncPart:       funcCodec().encode(e.Funcs, e.Order),
		LinePart:       lineCodec().encode(e.Lines, e.Order),
		RelocationPart: relocationCodec().encode(e.Relocations, e.Order),
	}
	placement := e.Placement
	if placement == nil {
		var end uint32
		for _, part := range e.parts() {
			placement, end = append(placement, ExtPlacement{Part: part, EmptyAt: end}), end+uint32(len(contents[part]))
		}
	}

	b := cursor.Builder{Order: e.Order}
	b.U16(magic)
	b.U8(version)
	b.U8(e.Flags)
	b.Zeros(4 + 8*uint64(len(e.parts()))) // hdr_len and the parts' fields, known below
	b.Bytes(e.HeaderTail)
	headerLen := b.Len()
	b.Set(4, 4, headerLen)
	for _, p := range placement {
		if !slices.Contains(e.parts(), p.Part) {
			continue
		}
		b.Bytes(p.Gap)
		content, offset, fields := contents[p.Part], b.Len()-headerLen, uint64(p.Part.Fields().Offset)
		if len(content) == 0 {
			offset = uint64(p.EmptyAt)
		}
		b.Set(fields, 4, offset)
		b.Set(fields+4, 4, uint64(len(content)))
		b.Bytes(content)
	}
	b.Bytes(e.Trailer)
	return b.Data
}

func (k codec[R]) encode(part ExtPart[R], order parse.Order) []byte {
	if part.RecordSize == 0 && len(part.Blocks) == 0 {
		return nil
	}
	b, size := cursor.Builder{Order: order}, cmp.Or(part.RecordSize, k.size)
	b.U32(size)
	tail := uint64(max(size, k.size) - k.size)
	for _, block := range part.Blocks {
		b.U32(uint32(block.Section))
		b.U32(uint32(len(block.Records)))
		tails := block.Tails
		for _, r := range block.Records {
			k.write(&b, r)
			b.Zeros(tail)
			tails = tails[copy(b.Data[b.Len()-tail:], tails):]
		}
	}
	return b.Data
}
