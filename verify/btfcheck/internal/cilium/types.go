package cilium

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
)

// framing judges what is read of both sections whatever is needed of them.
func (l *loader) framing() {
	if flags := l.Spec.Header.Flags; flags != 0 {
		l.RefuseSection(loading.Unreadable, l.Section(btf.SectionName), "its flags are %#x", flags)
	}
	l.NeedOrder()
	l.NeedKinds()
	for t := range l.Spec.Types() {
		if !l.Spec.HasName(t.Name()) {
			l.RefuseType(loading.Unreadable, l.Site(t.ID), "the name is outside the strings")
		}
	}
	if ext := l.Section(btf.ExtSectionName); ext != nil && l.ExtFault == "" && (l.Ext.Funcs.RecordSize == 0 || l.Ext.Lines.RecordSize == 0) {
		l.RefuseSection(loading.Unreadable, ext, "it lacks function info or line info").Hint("older versions of gcc write neither: use a newer one, or clang")
	}
}

func (l *loader) newGraph() loading.Graph {
	const tagSize = 128 // in the map
	g := loading.Graph{Edit: l.Edit(), Tags: map[btf.TypeID][]btf.Type{}, Rewrite: l.rewrite}
	for t := range l.Spec.Types() {
		switch kind := t.Kind(); {
		case kind == btf.KindDeclTag && l.Hold(tagSize):
			g.Tags[t.Target()] = append(g.Tags[t.Target()], t)
		case kind == btf.KindEnum && t.Size() == 8: // its enums have one kind, and go by their size
			g.Change(t).Kind = btf.KindEnum64
		case kind == btf.KindEnum64 && t.Size() != 8:
			g.Change(t).Kind = btf.KindEnum
		}
	}
	for _, tags := range g.Tags {
		slices.SortFunc(tags, func(a, b btf.Type) int {
			return cmp.Or(cmp.Compare(uint32(a.TagIndex()), uint32(b.TagIndex())), cmp.Compare(a.ID, b.ID))
		})
	}
	return g
}

// readsExt reports whether .BTF.ext is used. cilium/ebpf takes a type that it cannot find
// for a section that is not there.
func (l *loader) readsExt() bool {
	var roots []btf.TypeID
	for _, block := range l.Ext.Funcs.Blocks {
		for _, r := range block.Records {
			roots = append(roots, r.Type)
		}
	}
	for _, block := range l.Ext.Relocations.Blocks {
		for _, r := range block.Records {
			roots = append(roots, r.Type)
		}
	}
	reached, _ := l.graph.Reach(roots)
	if last := slices.Max(reached); last >= l.Spec.EndID() {
		l.InFile.ReportAs(rule.Warning, loading.Unreadable, l.Section(btf.ExtSectionName).Header,
			"%s leads to type %d, but the last is %d, so %s ignores all of it, CO-RE included", btf.ExtSectionName, last, l.Spec.EndID()-1, l.Loader)
		return false
	}
	l.decoded = append(l.decoded, roots...)
	return true
}

// decode reports whether all types can be read that the maps, the programs and .BTF.ext reach.
func (l *loader) decode() (ok bool) {
	for _, p := range l.pieces {
		l.decoded = append(l.decoded, p.Roots...)
	}
	at, fault := l.firstFault(l.decoded...)
	if fault != "" {
		l.RefuseType(loading.Unreadable, at, "%s", fault)
	}
	return fault == ""
}

// firstFault returns the first type that the roots reach which cannot be decoded, and why.
func (l *loader) firstFault(roots ...btf.TypeID) (at btfsite.Site, fault string) {
	reached, _ := l.graph.Reach(roots)
	for _, id := range reached {
		if t := l.Spec.Type(id); t.ID != btf.Void {
			if fault := cmp.Or(l.Dangling(t), l.tagFault(t)); fault != "" {
				return l.Site(id), fault
			}
		}
	}
	return at, ""
}

func (l *loader) tagFault(t btf.Type) string {
	if t.Kind() != btf.KindDeclTag {
		return ""
	}
	var items uint32
	switch target := l.Spec.Type(t.Target()); target.Kind() {
	case btf.KindStruct, btf.KindUnion:
		items = target.Vlen()
	case btf.KindFunc:
		items = l.Spec.Type(target.Target()).Vlen()
	case btf.KindVar, btf.KindTypedef:
	default:
		return "the tag is on a kind that takes none"
	}
	if t.TagIndex() != btf.WholeTarget && uint32(t.TagIndex()) >= items {
		return "the tag is on an item that its target, with " + text.Count(items, "item").String() + ", does not have"
	}
	return ""
}

// rewrite drops what the types of cilium/ebpf have no field for.
func (l *loader) rewrite(r *btf.Record) {
	r.Vlen = 0
	switch r.Kind {
	case btf.KindInt:
		r.Int = btf.Int{Bits: uint8(8 * r.Size), Encoding: r.Int.Encoding & 0xf}
	case btf.KindPtr, btf.KindArray, btf.KindConst, btf.KindVolatile, btf.KindRestrict, btf.KindFuncProto:
		r.Name, r.Size = 0, 0
	case btf.KindFwd:
		r.Size = 0
		return
	case btf.KindEnum, btf.KindEnum64:
		return
	case btf.KindStruct, btf.KindUnion:
		l.bitfields(r)
		return
	}
	r.Flag = false
}

// bitfields moves the width of a bitfield from its INT to its member, and flags only a
// record that has one.
func (l *loader) bitfields(r *btf.Record) {
	flagged := r.Flag
	r.Flag = false
	for i := range r.Members {
		m := &r.Members[i]
		if t := l.Spec.Type(m.Type); !flagged && t.Kind() == btf.KindInt && (t.Int().Offset > 0 || uint32(t.Int().Bits/8) != t.Size()) {
			m.BitOffset, m.BitSize = m.BitOffset+uint32(t.Int().Offset), t.Int().Bits
		}
		r.Flag = r.Flag || m.BitSize > 0
	}
}
