package kernel

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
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
		summary: "A record uses no kind, flag, linkage, size or order that is newer than the kernel.",
		why:     "The kernel refuses what it does not know.",
		hint:    "have the producer write BTF for this kernel, or name a newer one with --kernel",
	}
	tooManyTypes = &demand{
		id: "kernel.too-many-types", errno: e2big, function: "btf_add_type",
		summary: "There are at most 1,048,574 types, those of a base included.",
		why:     "The kernel's ids have 20 bits. Before Linux 6.1.193 and 6.12.119, and up to 7.3, it drops the rest without a word instead.",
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
	l.needed = 1 << BTF // which every release has
	for t := range l.spec.Types() {
		if l.isUsualFunction(t) {
			continue
		}
		if f := l.record(t); f != nil {
			return f
		}
		if t.ID == maxTypeID && l.version.Has(TypeLimit) {
			return l.refuse(tooManyTypes, wordOf(t, btf.InfoWord), "there are more than %s", text.Count(maxTypeID-1, "type"))
		}
	}
	if last := l.spec.EndID() - 1; last >= l.spec.FirstID() {
		end := l.spec.Type(last).Span().End()
		rest = rule.Span{Offset: end, Length: rest.End() - end}
	}
	return l.leftover(rest)
}

// isUsualFunction reports whether a record is a static FUNC or a FUNC_PROTO, not the first
// of those, and plainly sound. Three in four of a kernel's own are.
func (l *loader) isUsualFunction(t btf.Type) bool {
	const kindShift, vlenBits = 24, 0xffff
	switch {
	case l.isNew(Funcs) || t.ID == maxTypeID:
		return false
	case t.Info == btf.Info(btf.KindFunc)<<kindShift:
		return l.isPlain(t.Name(), spelling.Identifier)
	}
	return t.Info&^vlenBits == btf.Info(btf.KindFuncProto)<<kindShift && t.Name() == 0
}

// leftover says why the rest of the type section, if there is any, is no record.
func (l *loader) leftover(rest rule.Span) *rule.Finding {
	switch {
	case rest.Length == 0:
		return nil
	case rest.Length < recordHead:
		return refuseBytes(cutRecord, rest, "the type section ends with %s, too few for type %d", text.Bytes(rest.Length), l.spec.EndID())
	}
	at := rest.Field(4, 4)
	info := btf.Info(l.spec.Header.Order.Uint32(l.spec.Bytes()[at.Offset:]))
	f := l.info(info, at, l.spec.EndID())
	if f == nil {
		f = refuseBytes(cutRecord, at, "a %s with vlen %d does not fit in the %s left of the type section", info.Kind(), info.Vlen(), text.Bytes(rest.Length))
	}
	f.Where = fmt.Sprint("type ", l.spec.EndID())
	return f
}

// info checks what must hold before the length of a record can be trusted.
func (l *loader) info(info btf.Info, at rule.Span, id btf.TypeID) *rule.Finding {
	of := func(f *rule.Finding) *rule.Finding {
		f.Where = fmt.Sprint("type ", id)
		return f
	}
	if info&spareInfoBits != 0 && l.isNew(WideInfo) {
		l.unless(WideInfo, of(refuseBytes(infoBits, at, "the info word is %#08x, in which the bits %#08x are reserved", uint32(info), uint32(info&spareInfoBits))))
	}
	if !info.Kind().Known() {
		return of(refuseBytes(unknownKind, at, "%d is no known kind", uint8(info.Kind())))
	}
	return nil
}

// uses notes that a release without the feature refuses a word of the type.
func (l *loader) uses(feature Feature, t btf.Type, word btf.Word, what string) {
	if l.isNew(feature) {
		l.firstUse(feature, t, word, what)
	}
}

func (l *loader) firstUse(feature Feature, t btf.Type, word btf.Word, what string) {
	l.unless(feature, l.refuse(tooNew, wordOf(t, word), "%s came in Linux %s", what, feature.arrival()))
}

func (l *loader) record(t btf.Type) *rule.Finding {
	if t.Info&spareInfoBits != 0 || !t.Kind().Known() {
		if f := l.info(t.Info, t.WordSpan(btf.InfoWord), t.ID); f != nil {
			return f
		}
	}
	if f := l.head(t); f != nil {
		return f
	}
	switch kind := t.Kind(); kind {
	case btf.KindInt:
		return l.integer(t)
	case btf.KindArray:
		return l.arrayIDs(t)
	case btf.KindStruct:
		l.structs = append(l.structs, t.ID)
		return l.memberList(t)
	case btf.KindUnion:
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
		if kind.IsModifier() {
			l.modifiers = append(l.modifiers, t.ID)
		}
		return l.possibleID(wordOf(t, btf.SizeWord), t.Target())
	}
	return nil
}

// head checks the three words that all records have.
func (l *loader) head(t btf.Type) *rule.Finding {
	kind := t.Kind()
	l.uses(KindFeature(kind), t, btf.InfoWord, "this kind")
	if t.Flag() {
		feature, ok := flagFeature(kind)
		if !ok {
			return l.refuse(unusedField, wordOf(t, btf.InfoWord), "kind_flag is set, which means nothing for this kind")
		}
		l.uses(feature, t, btf.InfoWord, "kind_flag on this kind")
	}
	switch {
	case t.Vlen() != 0 && kind != btf.KindFunc && kind.Layout().PerItem == 0:
		return l.refuse(unusedField, wordOf(t, btf.InfoWord), "vlen is %d, but this kind has no items", t.Vlen())
	case t.Size() != 0 && (kind == btf.KindArray || kind == btf.KindFwd):
		return l.refuse(unusedField, wordOf(t, btf.SizeWord), "the third word is %d, but this kind has neither a size nor a target", t.Size())
	case l.isPlain(t.Name(), spelling.NamingOf(kind)):
		return nil
	}
	return l.checkName(wordOf(t, btf.NameWord), t.Name(), spelling.NamingOf(kind))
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
