package kernel

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const maxFields = 11 // BTF_FIELDS_MAX

var fieldDemands = []*demand{besideBitfield, fieldNesting, secondField, tooManyFields, fieldArray, badKptr, ignoredField}

var (
	besideBitfield = &demand{
		id: "kernel.field-beside-bitfield", errno: einval, function: "btf_find_struct_field",
		summary: "In a struct with a special field, and in the structs that it holds, every member starts on a byte.",
		why:     "The search for locks, lists, trees and kptrs gives up at any other, and logs nothing.",
		hint:    "replace the bitfields by whole integers, or move them into a union or behind a typedef",
	}
	fieldNesting = &demand{
		id: "kernel.field-nesting", errno: e2big, function: "btf_find_field_one",
		summary: "A struct with a special field nests structs, and the dimensions of an array, at most 31 deep.",
		why:     "The search for special fields goes no deeper, and logs nothing.",
		hint:    "nest less deeply, or hide the member behind a typedef",
	}
	secondField = &demand{
		id: "kernel.field-repeated", errno: e2big, function: "btf_get_field_type",
		summary: "A struct has at most one lock and one bpf_refcount, those in the structs that it holds included. Older releases miss some of these.",
		why:     "The kernel keeps one offset for each, and logs nothing about a second.",
		hint:    "one lock guards all lists and trees of a struct",
	}
	tooManyFields = &demand{
		id: "kernel.field-count", errno: e2big, function: "btf_find_field_one",
		summary: "A struct has at most 11 special fields, where each element of an array counts.",
		why:     "The kernel's table has 11 places, and it logs nothing about a twelfth.",
		hint:    "spread the fields over several objects",
	}
	fieldArray = &demand{
		id: "kernel.field-array", errno: einval, function: "btf_repeat_fields",
		summary: "Of the special fields, only kptrs, list heads and tree roots are repeated by an array.",
		why:     "The kernel refuses an array of locks, refcounts or nodes, and logs nothing.",
		hint:    "declare each node as a member of its own",
	}
	ignoredField = &demand{
		id: "kernel.field-unusable", errno: efault, function: "btf_parse_struct_metas",
		summary: "A struct with a member of a special type has at least one such that is aligned and of the kernel's size.",
		why:     "The kernel passes over the others, takes finding none for an inner fault, and logs nothing.",
		hint:    "take the type from this kernel's headers or vmlinux.h, and do not pack the struct",
	}
)

// A declaration is a member that is a special field, or an array of them.
type declaration struct {
	at   place
	kind fieldKind
	// target is the STRUCT that a kptr points to, or that a list or tree holds.
	target btf.TypeID
	// node is the member of target that links it into a list or tree.
	node    string
	checked bool // by [scanner.target]
}

// A field is one special field of a struct, however deep inside.
type field struct {
	*declaration
	offset uint32
}

// An inventory is what the search of one struct finds.
type inventory struct {
	fields []field
	seen   kindSet // the kinds of onceOnly that were met, usable or not
	height uint8   // the levels of structs inside
	// The rest is set only for a struct that Linux searches for its own sake.
	managed bool
	depth   uint8 // of its longest chain of ownership, once known
}

// A scanner finds and checks special fields. Linux searches a struct again wherever
// it is embedded, which can take exponential time; here an inventory is reused.
type scanner struct {
	*loader
	outline     *outline
	lookups     lookups
	inventories map[btf.TypeID]*inventory

	// The state of the search of one outermost struct.
	outermost btf.Type
	trigger   uint32 // its member that makes Linux search it
	count     int
	seen      kindSet
}

func (l *loader) specialFields(o *outline) *rule.Finding {
	if o.candidates == nil {
		return nil
	}
	s := scanner{loader: l, outline: o, lookups: lookups{spec: l.spec}, inventories: map[btf.TypeID]*inventory{}}
	var managed []btf.TypeID
	for _, id := range o.candidates {
		t := l.spec.Type(id)
		for i := range t.Vlen() {
			if s.triggers(t.Member(i).Type) {
				if f := s.manage(t, i); f != nil {
					return f
				}
				managed = append(managed, id)
				break
			}
		}
	}
	return s.ownership(managed)
}

// triggers reports whether a member of this type makes Linux search its struct: it is the
// first STRUCT of a special name other than bpf_res_spin_lock, or a sound kptr.
func (s *scanner) triggers(id btf.TypeID) bool {
	if kind := fieldKind(max(slices.Index(s.outline.firsts[:], id), 0)); kind != ordinary {
		return kind != resilientLock && s.version.Has(fieldKinds[kind].since)
	}
	return s.pointer(s.spec.Type(id)).isKptr()
}

// manage searches and checks a struct whose given member is a trigger.
func (s *scanner) manage(t btf.Type, trigger uint32) *rule.Finding {
	s.outermost, s.trigger, s.count, s.seen = t, trigger, 0, 0
	found, f := s.search(t, 0)
	if f != nil {
		return f
	}
	if len(found.fields) == 0 {
		return s.unusable(t, trigger)
	}
	found.managed = true
	return s.record(t, found.fields)
}

// unusable says why the search passed over the member that had set it off.
func (s *scanner) unusable(t btf.Type, i uint32) *rule.Finding {
	m, kind := t.Member(i), kptr
	if special := s.spec.Type(m.Type); special.Kind() == btf.KindStruct {
		if kind = s.builtin(special); special.Size() != s.fieldSize(kind) {
			return s.refuse(ignoredField, itemOf(t, i, itemType), "%s has %s, but the kernel's has %d, and the struct has no other special field",
				s.describe(special), text.Bytes(special.Size()), s.fieldSize(kind))
		}
	}
	return s.refuse(ignoredField, itemOf(t, i, itemOffset), "the %s is at byte %s, not at a multiple of %d, and the struct has no other special field",
		kind, text.Number(m.BitOffset/8), fieldKinds[kind].align)
}

// holder names, in a message about a member of t, the struct that is being searched.
func (s *scanner) holder(t btf.Type) string {
	if t.ID == s.outermost.ID {
		return "the struct"
	}
	return "the enclosing " + s.describe(s.outermost)
}

// search returns the inventory of a struct that lies the given levels inside the outermost.
func (s *scanner) search(t btf.Type, level uint8) (*inventory, *rule.Finding) {
	// An inventory that does not fit means a refusal, and only a search can tell which.
	if known := s.inventories[t.ID]; known != nil && level+known.height < maxDepth && s.seen&known.seen == 0 && s.count+len(known.fields) <= maxFields {
		s.count, s.seen = s.count+len(known.fields), s.seen|known.seen
		return known, nil
	}
	found, seenBefore := &inventory{}, s.seen
	for i := range t.Vlen() {
		if f := s.member(found, itemOf(t, i, itemType), level); f != nil {
			return nil, f
		}
	}
	found.seen, s.inventories[t.ID] = s.seen&^seenBefore, found
	return found, nil
}

// searchNested is [scanner.search] for a struct inside another, whose locks some releases
// count apart.
func (s *scanner) searchNested(t btf.Type, level uint8) (*inventory, *rule.Finding) {
	if !s.version.Has(NestedOnce) {
		outer := s.seen
		s.seen = 0
		defer func() { s.seen = outer }()
	}
	return s.search(t, level)
}

// member adds the fields of one member to an inventory.
func (s *scanner) member(found *inventory, at place, level uint8) *rule.Finding {
	m := at.Member(at.item)
	if kind := s.spec.Type(m.Type).Kind(); s.builtin(s.spec.Type(m.Type)) == ordinary &&
		(m.BitOffset%8 != 0 || kind == btf.KindArray || kind == btf.KindStruct) && !s.version.Has(NestedFields) {
		return nil
	}
	if m.BitOffset%8 != 0 {
		return s.refuse(besideBitfield, itemOf(at.Type, at.item, itemOffset), "it starts inside a byte, at bit %s, but %s has the special field %s",
			text.Number(m.BitOffset), s.holder(at.Type), s.name(s.outermost.Member(s.trigger).Name))
	}
	t, elements := s.spec.Type(m.Type), uint32(1)
	for dimensions := 1; t.Kind() == btf.KindArray; dimensions++ {
		if dimensions == maxDepth {
			return s.refuse(fieldNesting, at, "it is an array of %d dimensions or more, but %s has a special field", maxDepth, s.holder(at.Type))
		}
		t, elements = s.spec.Type(t.Array().Element), elements*t.Array().Count // wraps, as in Linux
	}
	if elements == 0 {
		return nil
	}

	offset, kind := m.BitOffset/8, s.builtin(t)
	if kind == ordinary && t.Kind() == btf.KindStruct {
		if level+1 == maxDepth {
			return s.refuse(fieldNesting, at, "it is a struct %d levels deep in %s, which has a special field", maxDepth, s.holder(at.Type))
		}
		inner, f := s.searchNested(t, level+1)
		if f != nil {
			return f
		}
		found.height = max(found.height, inner.height+1)
		return s.repeat(found, at, inner.fields, elements, t.Size())
	}
	d, f := s.declared(at, t, kind, offset)
	if d == nil {
		return f
	}
	if s.count++; s.count > maxFields {
		return s.refuse(tooManyFields, at, "it is special field number %d of %s, and only %d are allowed", s.count, s.holder(at.Type), maxFields)
	}
	return s.repeat(found, at, []field{{declaration: d}}, elements, s.fieldSize(d.kind))
}

// repeat adds the fields of each element of a member. Those of the first are counted already.
func (s *scanner) repeat(found *inventory, at place, fields []field, elements, stride uint32) *rule.Finding {
	if len(fields) == 0 {
		return nil
	}
	if i := slices.IndexFunc(fields, func(f field) bool { return f.kind.set()&unrepeated != 0 }); i >= 0 && elements > 1 {
		return s.refuse(fieldArray, at, "it is an array that repeats a %s %s times", fields[i].kind, text.Number(elements))
	}
	total := uint64(s.count) + uint64(len(fields))*uint64(elements-1)
	if total > maxFields {
		return s.refuse(tooManyFields, at, "its %s bring the special fields of %s to %s, and only %d are allowed",
			text.Count(elements, "element"), s.holder(at.Type), text.Number(total), maxFields)
	}
	s.count, found.fields = int(total), slices.Grow(found.fields, len(fields)*int(elements))
	offset := at.Member(at.item).BitOffset / 8
	for i := range elements {
		for _, f := range fields {
			found.fields = append(found.fields, field{f.declaration, offset + i*stride + f.offset})
		}
	}
	return nil
}

// declared returns the special field that a member of type t is, if it is a usable one.
// A special name counts whatever the kind of the type that has it.
func (s *scanner) declared(at place, t btf.Type, kind fieldKind, offset uint32) (*declaration, *rule.Finding) {
	if kind == ordinary {
		if offset%pointerSize == 0 {
			return s.declaredKptr(at, t)
		}
		return nil, nil
	}
	if s.seen&kind.set() != 0 {
		return nil, s.refuse(secondField, at, "it is the second %s in %s", kind, s.holder(at.Type))
	}
	if kind != refcount || s.version.Has(SoleRefcount) {
		s.seen |= kind.set() & onceOnly
	}
	switch {
	case t.Kind() != btf.KindStruct || t.Size() != s.fieldSize(kind) || offset%fieldKinds[kind].align != 0:
		return nil, nil
	case kind.isRoot():
		return s.declaredRoot(at, kind)
	}
	return &declaration{at: at, kind: kind}, nil
}
