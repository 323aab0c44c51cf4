// Package btfshow lists BTF as "bpftool btf dump file F format raw" does, and as
// JSON in the shape of "bpftool -j", so that what reads one reads the other.
package btfshow

import (
	"math"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A lister is one of the two output forms. Both have the same fields in the same
// order, but for a few that the methods here tell apart.
type lister interface {
	// record lists a type, whose fields body lists.
	record(t btf.Type, body func())
	// items lists a type's members or the like, of which item lists the fields of one.
	items(key string, t btf.Type, item func(i uint32))
	// itemName starts an item that has a name.
	itemName(offset btf.NameOffset)
	number(key string, value uint32)
	signed(key string, value int32)
	word(key, value string)
	value64(value uint64, signed bool)
	varLinkage(linkage string)
	entryTarget(id btf.TypeID)
	stopped() bool
}

func list(out lister, spec *btf.Spec) {
	for t := range spec.Types() {
		if out.stopped() {
			return
		}
		out.record(t, func() { fields(out, t) })
	}
}

func fields(out lister, t btf.Type) {
	switch kind := t.Kind(); kind {
	case btf.KindInt:
		out.number("size", t.Size())
		out.number("bits_offset", uint32(t.Int().Offset))
		out.number("nr_bits", uint32(t.Int().Bits))
		out.word("encoding", encodingName(t.Int().Encoding))
	case btf.KindPtr, btf.KindTypedef, btf.KindVolatile, btf.KindConst, btf.KindRestrict, btf.KindTypeTag:
		out.number("type_id", uint32(t.Target()))
	case btf.KindArray:
		out.number("type_id", uint32(t.Array().Element))
		out.number("index_type_id", uint32(t.Array().Index))
		out.number("nr_elems", t.Array().Count)
	case btf.KindStruct, btf.KindUnion:
		out.number("size", t.Size())
		out.items("members", t, func(i uint32) { member(out, t.Member(i)) })
	case btf.KindEnum, btf.KindEnum64:
		out.word("encoding", byFlag(t, "UNSIGNED", "SIGNED"))
		out.number("size", t.Size())
		out.items("values", t, func(i uint32) { enumerator(out, t, t.Enumerator(i)) })
	case btf.KindFwd:
		out.word("fwd_kind", byFlag(t, "struct", "union"))
	case btf.KindFunc:
		out.number("type_id", uint32(t.Target()))
		out.word("linkage", linkageName(t.Linkage()))
	case btf.KindFuncProto:
		out.number("ret_type_id", uint32(t.Target()))
		out.items("params", t, func(i uint32) {
			out.itemName(t.Param(i).Name)
			out.number("type_id", uint32(t.Param(i).Type))
		})
	case btf.KindVar:
		out.number("type_id", uint32(t.Target()))
		out.varLinkage(linkageName(t.Linkage()))
	case btf.KindDatasec:
		out.number("size", t.Size())
		out.items("vars", t, func(i uint32) { entry(out, t.Entry(i)) })
	case btf.KindFloat:
		out.number("size", t.Size())
	case btf.KindDeclTag:
		out.number("type_id", uint32(t.Target()))
		out.signed("component_idx", t.TagIndex())
	}
}

func member(out lister, m btf.Member) {
	out.itemName(m.Name)
	out.number("type_id", uint32(m.Type))
	out.number("bits_offset", m.BitOffset)
	if m.BitSize != 0 {
		out.number("bitfield_size", uint32(m.BitSize))
	}
}

func enumerator(out lister, t btf.Type, e btf.Enumerator) {
	switch out.itemName(e.Name); {
	case t.Kind() == btf.KindEnum64:
		out.value64(e.Value, t.Flag())
	case t.Flag():
		out.signed("val", int32(e.Value))
	default:
		out.number("val", uint32(e.Value))
	}
}

func entry(out lister, e btf.Entry) {
	out.number("type_id", uint32(e.Var))
	out.number("offset", e.Offset)
	out.number("size", e.Size)
	out.entryTarget(e.Var)
}

func byFlag(t btf.Type, unset, set string) string {
	if t.Flag() {
		return set
	}
	return unset
}

func kindName(kind btf.Kind) string {
	if !kind.Known() {
		return "UNKNOWN"
	}
	return kind.String()
}

func encodingName(encoding btf.IntEncoding) string {
	switch encoding {
	case 0:
		return "(none)"
	case btf.Signed:
		return "SIGNED"
	case btf.Char:
		return "CHAR"
	case btf.Bool:
		return "BOOL"
	}
	return "UNKN"
}

func linkageName(linkage btf.Linkage) string {
	if linkage > btf.Extern {
		return "(unknown)"
	}
	return [...]string{"static", "global", "extern"}[linkage]
}

// appendName appends a name, however long: the output's limit bounds the work.
func appendName(out []byte, spec *btf.Spec, offset btf.NameOffset) []byte {
	switch {
	case offset == 0:
		return append(out, "(anon)"...)
	case !spec.HasName(offset):
		return append(out, "(invalid)"...)
	}
	return append(out, spec.Name(offset, math.MaxInt)...)
}
