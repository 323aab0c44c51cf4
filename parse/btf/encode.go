package btf

import "github.com/dumpcheck/dumpcheck/internal/base/cursor"

// Encode returns the model's bytes.
func (m *Model) Encode() []byte {
	sections := m.encodeSections()
	placement := m.Placement
	if placement == nil {
		end := uint32(len(sections[TypeSection]) + len(sections[LayoutSection]))
		placement = []Placement{{Section: TypeSection}, {Section: LayoutSection}, {Section: StringSection, EmptyAt: end}}
	}

	b := cursor.Builder{Order: m.Order}
	b.U16(magic)
	b.U8(version)
	b.U8(m.Flags)
	b.Zeros(classicHeaderSize - b.Len()) // hdr_len and the sections' fields, known below
	extended := m.Extended || len(m.Layout) > 0
	if extended {
		b.Zeros(extendedHeaderSize - classicHeaderSize)
	}
	b.Bytes(m.HeaderTail)
	headerLen := b.Len()
	b.Set(4, 4, headerLen)

	for _, p := range placement {
		b.Bytes(p.Gap)
		content, offset := sections[p.Section], b.Len()-headerLen
		if len(content) == 0 {
			offset = uint64(p.EmptyAt)
		}
		if fields := uint64(p.Section.Fields().Offset); extended || p.Section != LayoutSection {
			b.Set(fields, 4, offset)
			b.Set(fields+4, 4, uint64(len(content)))
		}
		b.Bytes(content)
	}
	b.Bytes(m.Trailer)
	return b.Data
}

func (m *Model) encodeSections() [LayoutSection + 1][]byte {
	types, layout := cursor.Builder{Order: m.Order}, cursor.Builder{Order: m.Order}
	for i := range m.Types {
		m.Types[i].encode(&types)
	}
	for _, entry := range m.Layout {
		layout.U8(entry.Fixed)
		layout.U8(entry.PerItem)
		layout.U16(entry.Flags)
	}
	return [...][]byte{TypeSection: types.Data, StringSection: m.Strings, LayoutSection: layout.Data}
}

func (r *Record) vlen() uint32 {
	switch r.Kind {
	case KindStruct, KindUnion:
		return uint32(len(r.Members))
	case KindEnum, KindEnum64:
		return uint32(len(r.Enumerators))
	case KindFuncProto:
		return uint32(len(r.Params))
	case KindDatasec:
		return uint32(len(r.Entries))
	case KindFunc:
		return uint32(r.Linkage)
	}
	return r.Vlen
}

func (r *Record) encode(b *cursor.Builder) {
	words := func(words ...uint32) {
		for _, w := range words {
			b.U32(w)
		}
	}
	info, third := uint32(r.Kind&kindMask)<<kindShift|r.vlen()&vlenMask, r.Size
	if r.Flag {
		info |= flagBit
	}
	if r.Kind.HasTarget() {
		third = uint32(r.Target)
	}
	words(uint32(r.Name), info, third)

	switch r.Kind {
	case KindInt:
		words(uint32(r.Int.Encoding)<<24 | uint32(r.Int.Offset)<<16 | uint32(r.Int.Unused)<<8 | uint32(r.Int.Bits))
	case KindArray:
		words(uint32(r.Array.Element), uint32(r.Array.Index), r.Array.Count)
	case KindVar:
		words(uint32(r.Linkage))
	case KindDeclTag:
		words(uint32(r.TagIndex))
	case KindStruct, KindUnion:
		for _, m := range r.Members {
			if r.Flag {
				m.BitOffset = uint32(m.BitSize)<<bitSizeShift | m.BitOffset&bitOffsetMask
			}
			words(uint32(m.Name), uint32(m.Type), m.BitOffset)
		}
	case KindEnum:
		for _, e := range r.Enumerators {
			words(uint32(e.Name), uint32(e.Value))
		}
	case KindEnum64:
		for _, e := range r.Enumerators {
			words(uint32(e.Name), uint32(e.Value), uint32(e.Value>>32))
		}
	case KindFuncProto:
		for _, p := range r.Params {
			words(uint32(p.Name), uint32(p.Type))
		}
	case KindDatasec:
		for _, e := range r.Entries {
			words(uint32(e.Var), e.Offset, e.Size)
		}
	default:
		words(r.Words...)
	}
}
