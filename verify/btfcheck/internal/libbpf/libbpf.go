// Package libbpf models how libbpf 1.7 opens an object. It hands the kernel all of the BTF,
// changed as little as it can.
package libbpf

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

type loader struct {
	*loading.Object
	edit *loading.Edit
	// needsBTF is set if the object has maps or struct_ops, which mean nothing without.
	needsBTF bool
}

// Open makes libbpf's demands and repairs.
func Open(o *loading.Object) loading.Handover {
	l := loader{Object: o, edit: o.Edit()}
	l.NeedSymbols()
	l.NeedKinds()
	l.types()
	l.externs()
	l.dataSections()
	l.functions()
	l.sections()
	if l.needsBTF {
		l.NeedExt()
	}
	l.references(l.maps())
	l.LinkPrograms()
	return l.edit.Whole
}

// types refuses BTF whose ids or names lead nowhere, be they needed or not.
func (l *loader) types() {
	for t := range l.Spec.Types() {
		fault := l.Dangling(t)
		if fault == "" && t.Kind() == btf.KindFunc && l.Spec.Type(t.Target()).Kind() != btf.KindFuncProto {
			fault = "its type is no FUNC_PROTO"
		}
		if fault != "" {
			l.InTypes.Report(loading.Unreadable, l.Site(t.ID).Span(), "%s, so libbpf cannot read the BTF", fault).Where("%s", l.Site(t.ID))
			return
		}
	}
}

// dataSections places the variables of each DATASEC and sorts them, and makes hidden ones static.
func (l *loader) dataSections() {
	variable := l.Finder(func(s *elf.Symbol) bool { return loading.IsVisible(s) && s.Type == gabi.STT_OBJECT })
	for t := range l.Datasecs() {
		if name := string(l.TypeName(t)); name == loading.KconfigSection || name == loading.KsymsSection {
			continue // they are laid out in order
		}
		if !l.edit.PlaceGlobals(t, variable) {
			l.edit.LayOut(t)
		}
		l.edit.Sort(t)
		for i := range t.Vlen() {
			v := l.Spec.Type(t.Entry(i).Var)
			if s := variable(l.TypeName(v)); v.Kind() == btf.KindVar && v.Linkage() == btf.Global && s != nil && loading.IsHidden(s) {
				l.edit.Change(v).Linkage = btf.Static
			}
		}
	}
}

// functions refuses static programs, and makes hidden functions static that are no programs.
func (l *loader) functions() {
	for i := range l.Functions {
		if f := &l.Functions[i]; f.Bind == gabi.STB_LOCAL && l.IsProgram(f) {
			l.Refuse(loading.Symbols, f.Entry, "the program %s is static", text.Name(f.Name)).Hint("make it global or, if it is only called, take off its SEC()")
		}
	}
	hidden := l.Finder(func(s *elf.Symbol) bool {
		return loading.IsVisible(s) && s.Type == gabi.STT_FUNC && loading.IsHidden(s) && string(l.SectionName(s.Section)) == loading.TextSection
	})
	for t := range l.Spec.Types() {
		if t.Kind() == btf.KindFunc && t.Linkage() == btf.Global && hidden(l.TypeName(t)) != nil {
			l.edit.Change(t).Linkage = btf.Static
		}
	}
}

func (l *loader) sections() {
	seen := map[string]bool{}
	for name, s := range l.AllSections() {
		switch string(name) {
		case "version":
			l.NeedVersion(s)
		case "maps":
			l.RefuseSection(mapdef.Rule, s, "maps of this old form are not supported since libbpf 1.0")
		case mapdef.Section:
			l.needsBTF = true
		default:
			if isStructOps(name) && s.Size > 0 && !seen[string(name)] {
				seen[string(name)], l.needsBTF = true, true
				l.StructOps(s)
			}
		}
	}
}

func isStructOps(section text.Name) bool {
	switch string(section) {
	case ".struct_ops", ".struct_ops.link", "?.struct_ops", "?.struct_ops.link":
		return true
	}
	return false
}

// arenaSection holds the variables that live in a map of the type arena.
const arenaSection = ".addr_space.1"

func (l *loader) maps() []mapdef.Map {
	all := l.Maps()
	arenas := 0
	for _, m := range all {
		at := l.Site(m.Var.ID)
		if l.edit.Record(m.Var.ID).Linkage != btf.Global {
			l.RefuseType(mapdef.Rule, at, "the map is static, hidden or extern").Hint("make it global; bpftool gen object resolves an extern")
		}
		if m.Type == mapdef.Arena {
			if arenas++; arenas > 1 {
				l.RefuseType(mapdef.Rule, at, "this is a second map of the type arena").Hint("an object can have only one")
			}
		}
	}
	if s := l.Section(arenaSection); s != nil && s.Size > 0 && arenas == 0 && l.Section(mapdef.Section) != nil {
		l.RefuseSection(mapdef.Rule, s, "there is no map of the type arena to hold these variables").Hint("define one in .maps")
	}
	return all
}
