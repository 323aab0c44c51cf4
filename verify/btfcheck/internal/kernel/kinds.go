package kernel

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

// These check what only one kind of record has.

func (l *loader) integer(t btf.Type) *rule.Finding {
	const definedEncodings = 0x0f
	n, at := t.Int(), wordOf(t, btf.DetailWord)
	end := uint64(n.Offset) + uint64(n.Bits)
	switch {
	case n.Encoding > definedEncodings:
		return l.refuse(intBits, at, "the reserved top 4 bits of its word are %#x", uint8(n.Encoding>>4))
	case end > maxIntBits:
		return l.refuse(intBits, at, "its %s at offset %d end past bit %d", text.Count(n.Bits, "bit"), n.Offset, maxIntBits)
	case end > 8*uint64(t.Size()):
		return l.refuse(intBits, at, "its %s at offset %d end past its %s", text.Count(n.Bits, "bit"), n.Offset, text.Bytes(t.Size()))
	case end > 64:
		l.uses(Int128, t, btf.DetailWord, "an INT of more than 64 bits")
	}
	if n.Encoding != 0 && n.Encoding != btf.Signed && n.Encoding != btf.Char && n.Encoding != btf.Bool {
		return l.refuse(intEncoding, at, "its encoding is %d, not one of 0, 1 (signed), 2 (char) and 4 (bool)", n.Encoding)
	}
	return nil
}

func (l *loader) arrayIDs(t btf.Type) *rule.Finding {
	if f := l.valueID(wordOf(t, arrayElement), t.Array().Element); f != nil {
		return f
	}
	if t.Array().Index == btf.Void {
		return l.refuse(badIndex, wordOf(t, arrayIndex), "its index type is void, not an INT")
	}
	return l.possibleID(wordOf(t, arrayIndex), t.Array().Index)
}

func (l *loader) memberList(t btf.Type) *rule.Finding {
	var previous uint32
	for i := range t.Vlen() {
		m := t.Member(i)
		if !l.isPlain(m.Name, spelling.OptionalIdentifier) {
			if f := l.checkName(itemOf(t, i, itemName), m.Name, spelling.OptionalIdentifier); f != nil {
				return f
			}
		}
		switch {
		case m.Type == btf.Void || m.Type > maxTypeID:
			return l.valueID(itemOf(t, i, itemType), m.Type)
		case m.BitOffset != 0 && t.Kind() == btf.KindUnion:
			return l.refuse(memberOffset, itemOf(t, i, itemOffset), "it is at bit %s of a union, not at 0", text.Number(m.BitOffset))
		case m.BitOffset < previous:
			return l.refuse(memberOffset, itemOf(t, i, itemOffset), "it is at bit %s, but the member before it is at bit %s", text.Number(m.BitOffset), text.Number(previous))
		case uint64(m.BitOffset) > 8*uint64(t.Size()):
			return l.refuse(memberOutside, itemOf(t, i, itemOffset), "it starts at bit %s, but the %s has only %s", text.Number(m.BitOffset), t.Kind(), text.Bytes(t.Size()))
		}
		previous = m.BitOffset
	}
	return nil
}

func (l *loader) enum(t btf.Type) *rule.Finding {
	if size := t.Size(); size != 1 && size != 2 && size != 4 && size != 8 {
		return l.refuse(badSize, wordOf(t, btf.SizeWord), "it has %s, not 1, 2, 4 or 8", text.Bytes(size))
	}
	if t.Size() != intSize {
		l.uses(SmallEnums, t, btf.SizeWord, "an enum of other than 4 bytes")
	}
	for i := range t.Vlen() {
		if name := t.Enumerator(i).Name; !l.isPlain(name, spelling.Identifier) {
			if f := l.checkName(itemOf(t, i, itemName), name, spelling.Identifier); f != nil {
				return f
			}
		}
	}
	return nil
}

func (l *loader) linkage(t btf.Type, word btf.Word) *rule.Finding {
	switch linkage := t.Linkage(); {
	case linkage > btf.Extern:
		return hinted(l.refuse(badLinkage, wordOf(t, word), "its linkage is %d, not 0 (static) or 1 (global)", t.Linkage()), "a FUNC's vlen is its linkage, not the number of its parameters")
	case linkage == btf.Extern:
		return l.refuse(badLinkage, wordOf(t, word), "it is extern")
	case linkage == btf.Global && t.Kind() == btf.KindFunc:
		l.uses(GlobalFuncs, t, word, "global linkage of a FUNC")
	}
	return nil
}

func (l *loader) entryList(t btf.Type) *rule.Finding {
	if t.Vlen() == 0 && l.isNew(EmptySections) {
		f := l.refuse(tooNew, wordOf(t, btf.InfoWord), "a DATASEC without entries came in Linux %s", EmptySections.arrival())
		l.unless(EmptySections, hinted(f, "clang writes one for a section that holds only unnamed constants, such as a local table: make the table a static const variable"))
	}
	size := t.Size()
	if size == 0 {
		return hinted(l.refuse(badSize, wordOf(t, btf.SizeWord), "its size is 0"),
			"a loader takes the size from the ELF section of that name: check the whole object, in which that section must not be empty")
	}
	var end uint32 // wraps, as in Linux; the sum is what catches most of that
	var sum uint64
	for i := range t.Vlen() {
		e := t.Entry(i)
		if f := l.valueID(itemOf(t, i, entryVar), e.Var); f != nil {
			return f
		}
		switch {
		case e.Offset < end:
			return l.refuse(entryLayout, itemOf(t, i, entryOffset), "it starts at byte %s, but the entry before it goes on to byte %s", text.Number(e.Offset), text.Number(end))
		case e.Size == 0:
			return l.refuse(entryLayout, itemOf(t, i, entrySize), "its size is 0")
		case e.Offset >= size || e.Size > size || e.Offset+e.Size > size:
			return l.refuse(entryLayout, itemOf(t, i, entryOffset), "it takes %s from byte %s, but the section has %s", text.Bytes(e.Size), text.Number(e.Offset), text.Number(size))
		}
		end, sum = e.Offset+e.Size, sum+uint64(e.Size)
	}
	if sum > uint64(size) {
		return l.refuse(entryLayout, wordOf(t, btf.SizeWord), "its entries take %s together, but it has %s", text.Bytes(sum), text.Number(size))
	}
	return nil
}
