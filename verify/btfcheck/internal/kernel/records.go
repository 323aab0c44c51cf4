package kernel

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	maxTypeID     btf.TypeID = 0xfffff    // BTF_MAX_TYPE, which a record may refer to but not have
	spareInfoBits btf.Info   = 0x60ff0000 // ~BTF_INFO_MASK, before [WideInfo]
	recordHead               = 12
)

var recordDemands = []*demand{
	cutRecord, infoBits, unknownKind, tooNew, tooManyTypes, unusedField, typeID,
	intBits, intEncoding, badSize, memberOffset, badLinkage, entryLayout, tagIndex,
}

var (
	cutRecord = &demand{
		id: "kernel.record-cut", errno: einval, function: "btf_check_meta",
		summary: "Records fill the type section exactly.",
		why:     "The last record would run into the strings.",
		hint:    "type_len or a vlen is wrong, or an earlier record lacks the words that its kind needs",
	}
	infoBits = &demand{
		id: "kernel.info-bits", errno: einval, function: "btf_check_meta",
		summary: "Bits 16-23, 29 and 30 of a record's info word are zero, so that vlen is at most 65,535.",
		why:     "Before Linux 7.2 they are reserved.",
		hint:    "the type has too many items, or an earlier record has the wrong length",
	}
	unknownKind = &demand{
		id: "kernel.unknown-kind", errno: einval, function: "btf_check_meta",
		summary: "A record's kind is one of the 19 known.",
		why:     "The kernel passes over no record, whatever a layout section says.",
		hint:    "an earlier record has the wrong length, or the producer is newer than the kernel",
	}
	tooNew = &demand{
		id: "kernel.too-new", errno: einval, function: "btf_check_meta",
		summary: "A record uses no kind, flag, linkage or width that is newer than the kernel.",
		why:     "The kernel refuses what it does not know.",
		hint:    "have the producer write BTF for this kernel, or name a newer one with --kernel",
	}
	tooManyTypes = &demand{
		id: "kernel.too-many-types", errno: e2big, function: "btf_add_type",
		summary: "There are at most 1,048,574 types, those of a base included.",
		why:     "The kernel's ids have 20 bits.",
		hint:    "deduplicate the types",
	}
	unusedField = &demand{
		id: "kernel.unused-field", errno: einval, function: "btf_check_meta",
		summary: "vlen, kind_flag and the third word are zero where the kind has no use for them.",
		why:     "They are reserved.",
		hint:    "the producer left something in the field; gcc 12 does so in a FWD, which a newer gcc or clang does not",
	}
	typeID = &demand{
		id: "kernel.type-id", errno: einval, function: "btf_resolve",
		summary: "A type id is that of a record.",
		why:     "There is no such type.",
		hint:    "records were dropped or reordered without renumbering; in a module, the base is probably the wrong one",
	}
	intBits = &demand{
		id: "kernel.int-bits", errno: einval, function: "btf_int_check_meta",
		summary: "An INT's bits end within its size and within 128, and the top 4 bits of its word are zero.",
		why:     "The kernel would read past the value.",
		hint:    "the size counts bytes, but the width and the offset count bits",
	}
	intEncoding = &demand{
		id: "kernel.int-encoding", errno: enotsupp, function: "btf_int_check_meta",
		summary: "An INT is at most one of signed, char and bool.",
		why:     "The kernel knows no combination.",
		hint:    "gcc 12 marks char as both signed and char: use unsigned char, a newer gcc, or clang; a program sees this errno as 524",
	}
	badSize = &demand{
		id: "kernel.size", errno: einval, function: "btf_check_meta",
		summary: "An enum has 1, 2, 4 or 8 bytes, a FLOAT 2, 4, 8, 12 or 16, and a DATASEC at least 1.",
		why:     "The kernel knows no other sizes.",
		hint:    "the size counts bytes",
	}
	memberOffset = &demand{
		id: "kernel.member-offset", errno: einval, function: "btf_struct_check_meta",
		summary: "The offsets of a STRUCT's members never fall, and those of a UNION's are 0.",
		why:     "The kernel looks members up by offset.",
		hint:    "sort the members by offset, which a language that reorders fields must do; bitfield sizes need kind_flag",
	}
	badLinkage = &demand{
		id: "kernel.linkage", errno: einval, function: "btf_func_check_meta and btf_var_check_meta",
		summary: "A FUNC or VAR is static or global.",
		why:     "The kernel does not link, so a loader must resolve externs first.",
		hint:    "libbpf resolves only the externs of .kconfig and .ksyms, in a whole object: check that, once bpftool gen object has linked any others",
	}
	entryLayout = &demand{
		id: "kernel.entry-layout", errno: einval, function: "btf_datasec_check_meta",
		summary: "A DATASEC's entries are not empty, lie inside it, and rise without overlap.",
		why:     "The kernel looks variables up by offset.",
		hint:    "a loader sorts the entries and places the global variables, but gcc 12 leaves the static ones at 0; and no variable may be empty",
	}
	tagIndex = &demand{
		id: "kernel.tag-index", errno: einval, function: "btf_decl_tag_resolve",
		summary: "A DECL_TAG's index is -1, or that of a member or parameter of its target.",
		why:     "The tag would be on nothing.",
		hint:    "indexes count from 0, and -1 stands for the target as a whole",
	}
)

const voidMemberHint = "the compiler had no BTF for the type: clang and pahole write void for an _Atomic one"

func (l *loader) records() *rule.Finding {
	rest := l.spec.Header.Span(btf.TypeSection)
	for t := range l.spec.Types() {
		if f := l.record(t); f != nil {
			return f
		}
		if t.ID >= maxTypeID {
			return l.refuse(tooManyTypes, wordOf(t, btf.InfoWord), "there are more than %s", text.Count(maxTypeID-1, "type"))
		}
	}
	if last := l.spec.EndID() - 1; last >= l.spec.FirstID() {
		end := l.spec.Type(last).Span().End()
		rest = rule.Span{Offset: end, Length: rest.End() - end}
	}
	return l.leftover(rest)
}

// leftover says why the rest of the type section, if there is any, is no record.
func (l *loader) leftover(rest rule.Span) *rule.Finding {
	switch {
	case rest.Length == 0:
		return nil
	case rest.Length < recordHead:
		return l.refuseBytes(cutRecord, rest, "the type section ends with %s, too few for type %d", text.Bytes(rest.Length), l.spec.EndID())
	}
	at := rest.Field(4, 4)
	info := btf.Info(l.spec.Header.Order.Uint32(l.spec.Bytes()[at.Offset:]))
	f := l.info(info, func() rule.Span { return at })
	if f == nil {
		f = l.refuseBytes(cutRecord, at, "a %s with vlen %d does not fit in the %s left of the type section", info.Kind(), info.Vlen(), text.Bytes(rest.Length))
	}
	f.Where = fmt.Sprint("type ", l.spec.EndID())
	return f
}

// info checks what must hold before the length of a record can be trusted.
func (l *loader) info(info btf.Info, at func() rule.Span) *rule.Finding {
	switch {
	case info&spareInfoBits != 0 && !l.version.Has(WideInfo):
		return l.refuseBytes(infoBits, at(), "the info word is %#08x, in which the bits %#08x are reserved", uint32(info), uint32(info&spareInfoBits))
	case !info.Kind().Known():
		return l.refuseBytes(unknownKind, at(), "%d is no known kind", uint8(info.Kind()))
	}
	return nil
}

// needs refuses what the version is too old for.
func (l *loader) needs(feature Feature, at place, what string) *rule.Finding {
	if l.version.Has(feature) {
		return nil
	}
	return l.refuse(tooNew, at, "%s came in Linux %s", what, feature.Since())
}

func (l *loader) record(t btf.Type) *rule.Finding {
	if f := l.info(t.Info, func() rule.Span { return t.WordSpan(btf.InfoWord) }); f != nil {
		f.Where = fmt.Sprint("type ", t.ID)
		return f
	}
	if f := l.head(t); f != nil {
		return f
	}
	switch kind := t.Kind(); kind {
	case btf.KindInt:
		return l.integer(t)
	case btf.KindArray:
		return l.arrayIDs(t)
	case btf.KindStruct, btf.KindUnion:
		return l.memberList(t)
	case btf.KindEnum, btf.KindEnum64:
		return l.enum(t)
	case btf.KindFunc:
		return l.linkage(t, btf.InfoWord)
	case btf.KindVar:
		if f := l.linkage(t, btf.DetailWord); f != nil {
			return f
		}
		return l.valueID(wordOf(t, btf.SizeWord), t.Target())
	case btf.KindDatasec:
		return l.entryList(t)
	case btf.KindFloat:
		if size := t.Size(); size != 2 && (size == 0 || size > 16 || size%4 != 0) {
			return l.refuse(badSize, wordOf(t, btf.SizeWord), "it has %s, not 2, 4, 8, 12 or 16", text.Bytes(size))
		}
	case btf.KindDeclTag:
		if t.TagIndex() < btf.WholeTarget {
			return l.refuse(tagIndex, wordOf(t, btf.DetailWord), "its index is %d, below -1", t.TagIndex())
		}
	case btf.KindFwd, btf.KindFuncProto:
	default:
		return l.possibleID(wordOf(t, btf.SizeWord), t.Target())
	}
	return nil
}

// head checks the three words that all records have.
func (l *loader) head(t btf.Type) *rule.Finding {
	kind, info := t.Kind(), wordOf(t, btf.InfoWord)
	if f := l.needs(KindFeature(kind), info, "this kind"); f != nil {
		return f
	}
	if t.Flag() {
		feature, ok := flagFeature(kind)
		if !ok {
			return l.refuse(unusedField, info, "kind_flag is set, which means nothing for this kind")
		}
		if f := l.needs(feature, info, "kind_flag on this kind"); f != nil {
			return f
		}
	}
	switch {
	case t.Vlen() != 0 && kind != btf.KindFunc && kind.Layout().PerItem == 0:
		return l.refuse(unusedField, info, "vlen is %d, but this kind has no items", t.Vlen())
	case t.Size() != 0 && (kind == btf.KindArray || kind == btf.KindFwd):
		return l.refuse(unusedField, wordOf(t, btf.SizeWord), "the third word is %d, but this kind has neither a size nor a target", t.Size())
	}
	return l.checkName(wordOf(t, btf.NameWord), t.Name(), namingOf(kind))
}

// possibleID checks only an id's width. Whether it exists is left to the graph.
func (l *loader) possibleID(at place, id btf.TypeID) *rule.Finding {
	if id > maxTypeID {
		return l.missing(at, id)
	}
	return nil
}

func (l *loader) missing(at place, id btf.TypeID) *rule.Finding {
	return l.refuse(typeID, at, "it refers to type %d, but the last is %d", id, l.spec.EndID()-1)
}

// valueID is [loader.possibleID] where void will not do.
func (l *loader) valueID(at place, id btf.TypeID) *rule.Finding {
	if id == btf.Void {
		return hinted(l.refuse(sizeless, at, "it refers to void, which has no size"), voidMemberHint)
	}
	return l.possibleID(at, id)
}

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
	case end > 64 && !l.version.Has(Int128):
		return l.needs(Int128, at, "an INT of more than 64 bits")
	case n.Encoding != 0 && n.Encoding != btf.Signed && n.Encoding != btf.Char && n.Encoding != btf.Bool:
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
		m, at := t.Member(i), itemOf(t, i, itemOffset)
		if f := l.checkName(itemOf(t, i, itemName), m.Name, optionalIdentifier); f != nil {
			return f
		}
		if f := l.valueID(itemOf(t, i, itemType), m.Type); f != nil {
			return f
		}
		switch {
		case m.BitOffset != 0 && t.Kind() == btf.KindUnion:
			return l.refuse(memberOffset, at, "it is at bit %s of a union, not at 0", text.Number(m.BitOffset))
		case m.BitOffset < previous:
			return l.refuse(memberOffset, at, "it is at bit %s, but the member before it is at bit %s", text.Number(m.BitOffset), text.Number(previous))
		case uint64(m.BitOffset) > 8*uint64(t.Size()):
			return l.refuse(memberOutside, at, "it starts at bit %s, but the %s has only %s", text.Number(m.BitOffset), t.Kind(), text.Bytes(t.Size()))
		}
		previous = m.BitOffset
	}
	return nil
}

func (l *loader) enum(t btf.Type) *rule.Finding {
	if size := t.Size(); size != 1 && size != 2 && size != 4 && size != 8 {
		return l.refuse(badSize, wordOf(t, btf.SizeWord), "it has %s, not 1, 2, 4 or 8", text.Bytes(size))
	}
	for i := range t.Vlen() {
		if f := l.checkName(itemOf(t, i, itemName), t.Enumerator(i).Name, identifier); f != nil {
			return f
		}
	}
	return nil
}

func (l *loader) linkage(t btf.Type, word btf.Word) *rule.Finding {
	switch at := wordOf(t, word); {
	case t.Linkage() == btf.Extern:
		return l.refuse(badLinkage, at, "it is extern")
	case t.Linkage() > btf.Extern:
		return hinted(l.refuse(badLinkage, at, "its linkage is %d, not 0 (static) or 1 (global)", t.Linkage()), "a FUNC's vlen is its linkage, not the number of its parameters")
	case t.Linkage() == btf.Global && t.Kind() == btf.KindFunc:
		return l.needs(GlobalFuncs, at, "global linkage of a FUNC")
	}
	return nil
}

func (l *loader) entryList(t btf.Type) *rule.Finding {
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
