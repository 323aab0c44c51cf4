package loading

import (
	"cmp"
	gabi "debug/elf"
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/resolve"
)

// Refuse reports why the loader gives up, at a place in the file.
func (o *Object) Refuse(r *rule.Rule, at rule.Span, format string, args ...any) findings.Detail {
	return o.InFile.Report(r, at, format+mapdef.Refusal, append(args, o.Loader)...)
}

// RefuseSection is [Object.Refuse] at a section.
func (o *Object) RefuseSection(r *rule.Rule, s *elf.Section, format string, args ...any) findings.Detail {
	return o.Refuse(r, s.Header, format, args...).Where("section %s", text.Name(o.Name(s)))
}

// RefuseType is [Object.Refuse] at a type, or one of its items.
func (o *Object) RefuseType(r *rule.Rule, at btfsite.Site, format string, args ...any) findings.Detail {
	return o.InTypes.Report(r, at.Span(), format+mapdef.Refusal, append(args, o.Loader)...).Where("%s", at)
}

// RefuseReference is [Object.Refuse] at a relocation. The format says what is wrong with its target.
func (o *Object) RefuseReference(r *Reference, format string, args ...any) findings.Detail {
	from, to := "section", nameOf(r.Symbol)
	name := o.SectionName(r.From)
	if r.In != nil {
		from, name = "function", nameOf(r.In.Symbol)
	}
	if r.Symbol.Type == gabi.STT_SECTION {
		to = o.SectionName(r.Symbol.Section)
	}
	return o.Refuse(References, r.Entry, "the %s %s refers to %s, "+format, append([]any{from, name, to}, args...)...)
}

// RefuseUnloaded refuses a reference to what is in no section that the loader loads.
func (o *Object) RefuseUnloaded(r *Reference) {
	if section := o.SectionName(r.Symbol.Section); section != nil {
		o.RefuseReference(r, "but the section %s is not loaded", section)
	} else {
		o.RefuseReference(r, "which is in no section").Hint("compile with -fno-common, or give the variable a value")
	}
}

// NeedExt refuses the object if its .BTF.ext cannot be read.
func (o *Object) NeedExt() {
	if o.ExtFault != "" {
		o.RefuseSection(Unreadable, o.Section(btf.ExtSectionName), "it cannot be read: %s", o.ExtFault)
	}
}

// NeedOrder refuses BTF whose byte order is not the file's.
func (o *Object) NeedOrder() {
	if order := o.Spec.Header.Order; order != o.Order {
		o.RefuseSection(Unreadable, o.Section(btf.SectionName), "it is %s, but the file is %s", order, o.Order)
	}
}

// NeedKinds refuses the kinds that only a layout section describes, since no loader reads one.
func (o *Object) NeedKinds() {
	for t := range o.Spec.Types() {
		if !t.Kind().Known() {
			o.RefuseType(Unreadable, o.Site(t.ID), "the kind is unknown")
		}
	}
}

// NeedSymbols refuses an object that has no table of symbols, and reports whether it has one.
func (o *Object) NeedSymbols() bool {
	if o.SymbolTable == nil {
		o.Refuse(Symbols, rule.Span{}, "there is no table of symbols")
	}
	return o.SymbolTable != nil
}

// NeedVersion refuses a section that is no version of Linux.
func (o *Object) NeedVersion(s *elf.Section) {
	const size = 4
	if s.Size < size || s.Size > size && o.Loader != mapdef.Cilium {
		o.RefuseSection(Sections, s, "it has %s, not %d", text.Bytes(s.Size), size).Hint("leave it out: Linux has ignored it since 5.0")
	}
}

// Maps returns the maps of .maps, and refuses the definitions that the loader does.
func (o *Object) Maps() []mapdef.Map {
	section := o.Section(mapdef.Section)
	const perMap = 256 // in the list, and in what is made of it
	datasec := o.Datasec(mapdef.Section)
	if section == nil || !o.Hold(perMap*uint64(datasec.Vlen())) {
		return nil
	}
	if datasec.ID == btf.Void && (o.Loader == mapdef.Libbpf || o.Loader == mapdef.Cilium && section.Size > 0) {
		o.RefuseSection(mapdef.Rule, section, "it has no DATASEC to define its maps").Hint("compile the definitions with -g")
	}
	maps, found := mapdef.Read(o.Spec, o.Loader)
	o.InTypes.Add(found...)
	return maps
}

// StructOps returns the types of the variables in a section of struct_ops, which must be structs.
func (o *Object) StructOps(s *elf.Section) (structs []btf.TypeID) {
	section := o.Datasec(string(o.Name(s)))
	if section.ID == btf.Void {
		o.RefuseSection(Sections, s, "it has no DATASEC").Hint("compile it with -g")
	}
	for i := range section.Vlen() {
		var t btf.Type
		if v := o.Spec.Type(section.Entry(i).Var); v.Kind() == btf.KindVar {
			t = resolve.Bare(o.Spec, v.Target())
		}
		if t.Kind() != btf.KindStruct || t.Name() == 0 && o.Loader == mapdef.Libbpf {
			o.RefuseType(Sections, o.Site(section.ID).Item(i), "its type is %s, not a STRUCT with a name", o.Site(t.ID)).
				Hint("give it the type of the kernel's operations, such as struct tcp_congestion_ops")
		} else {
			structs = append(structs, t.ID)
		}
	}
	return structs
}

// OldMap refuses a symbol in a section "maps" that is too short for a struct bpf_map_def.
func (o *Object) OldMap(i int) {
	const size = 20
	if s := &o.Symbols[i]; s.Size < size {
		o.Refuse(mapdef.Rule, o.SymbolEntry(i), "the map %s has %s, not the %d of a struct bpf_map_def", nameOf(s), text.Bytes(s.Size), size)
	}
}

// Dangling says what a type refers to that does not exist, or nothing.
func (o *Object) Dangling(t btf.Type) string {
	var ofID, ofName string // the first of each
	eachReference(t, func(id btf.TypeID) {
		if id >= o.Spec.EndID() && ofID == "" {
			ofID = fmt.Sprintf("it refers to type %d, but the last is %d", id, o.Spec.EndID()-1)
		}
	}, func(name btf.NameOffset) {
		if !o.Spec.HasName(name) && ofName == "" {
			ofName = fmt.Sprintf("it has a name at offset %s, which is outside the strings", text.Number(name))
		}
	})
	return cmp.Or(ofID, ofName)
}

// eachReference visits the ids and the names in a type, without copying its record.
func eachReference(t btf.Type, id func(btf.TypeID), name func(btf.NameOffset)) {
	kind := t.Kind()
	if name(t.Name()); kind.HasTarget() {
		id(t.Target())
	} else if kind == btf.KindArray {
		id(t.Array().Index)
		id(t.Array().Element)
	}
	for i := uint32(0); kind.Layout().PerItem != 0 && i < t.Vlen(); i++ {
		switch {
		case kind.IsComposite():
			id(t.Member(i).Type)
			name(t.Member(i).Name)
		case kind.IsEnum():
			name(t.Enumerator(i).Name)
		case kind == btf.KindFuncProto:
			id(t.Param(i).Type)
			name(t.Param(i).Name)
		default:
			id(t.Entry(i).Var)
		}
	}
}
