package libbpf

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/nameindex"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/resolve"
)

// externs finds the declaration of each undefined symbol, and lays out their sections.
func (l *loader) externs() {
	kconfig, ksyms := l.Datasec(loading.KconfigSection), l.Datasec(loading.KsymsSection)
	homes := map[btf.TypeID]btf.Type{}
	undefined := l.Finder(loading.IsExtern)
	for _, section := range []btf.Type{ksyms, kconfig} {
		for i := range section.Vlen() {
			t := l.Spec.Type(section.Entry(i).Var)
			if undefined(l.TypeName(t)) != nil {
				homes[t.ID] = section
			} else if l.SymbolTable != nil {
				l.RefuseType(loading.Symbols, l.Site(section.ID).Item(i), "the extern has no undefined symbol").
					Hint("gcc declares externs that the code does not use: leave those out")
			}
		}
	}
	declarations := nameindex.New(int(l.Spec.EndID()), func(id int) []byte {
		if t := l.Spec.Type(btf.TypeID(id)); t.Kind() == btf.KindVar || t.Kind() == btf.KindFunc {
			return l.TypeName(t)
		}
		return nil
	})
	for i := range l.Symbols {
		s := &l.Symbols[i]
		if !loading.IsExtern(s) || len(s.Name) == 0 {
			continue
		}
		if id, ok := declarations.First(s.Name); ok {
			l.declaration(l.Spec.Type(btf.TypeID(id)), homes[btf.TypeID(id)])
		} else {
			l.Refuse(loading.Symbols, l.SymbolEntry(i), "the undefined symbol %s has no VAR or FUNC", text.Name(s.Name)).Hint(loading.UndefinedHint)
		}
	}
	if kconfig.ID != btf.Void {
		l.edit.LayOut(kconfig)
		l.edit.Define(kconfig)
	}
	if ksyms.ID != btf.Void {
		l.ksyms(ksyms)
	}
}

// declaration judges the VAR or FUNC of an undefined symbol, whose DATASEC may be void.
func (l *loader) declaration(t, section btf.Type) {
	switch at := l.Site(t.ID); {
	case t.Linkage() != btf.Extern:
		l.RefuseType(loading.Symbols, at, "its symbol is undefined, but it is not extern").Hint("gcc 12 does not mark externs in BTF: use a newer gcc, or clang")
	case section.ID == btf.Void:
		l.RefuseType(loading.Symbols, at, "it is extern, but not in %s or %s", loading.KconfigSection, loading.KsymsSection).Hint(loading.UndefinedHint)
	case string(l.TypeName(section)) == loading.KconfigSection && !l.isOption(t.Target()):
		l.RefuseType(loading.Symbols, at, "%s cannot hold an option of the kernel's configuration", l.Site(t.Target())).
			Hint("use an integer, bool, enum libbpf_tristate, or an array of char with a length")
	}
}

// isOption reports whether libbpf can fill a type in from the kernel's configuration.
func (l *loader) isOption(id btf.TypeID) bool {
	switch t := resolve.Bare(l.Spec, id); t.Kind() {
	case btf.KindInt:
		size := t.Size()
		return size == 1 || t.Int().Encoding&btf.Bool == 0 && (size == 2 || size == 4 || size == 8)
	case btf.KindEnum, btf.KindEnum64:
		return string(l.TypeName(t)) == "libbpf_tristate" && (t.Size() == 4 || t.Kind() == btf.KindEnum64)
	case btf.KindArray:
		element := resolve.Bare(l.Spec, t.Array().Element)
		return t.Array().Count > 0 && element.Kind() == btf.KindInt && element.Size() == 1 && element.Int().Encoding&btf.Bool == 0
	}
	return false
}

// ksyms makes an int of each symbol of the kernel, whose real type the kernel need not be
// told, and may be void or a function.
func (l *loader) ksyms(t btf.Type) {
	const size = 4
	var integer, dummy btf.TypeID // the first int, and the VAR that stands for every function
	for t := range l.Spec.Types() {
		if t.Kind() == btf.KindInt && t.Int().Bits == 8*size {
			integer = t.ID
			break
		}
	}
	named := map[btf.TypeID]bool{}
	entries := l.edit.Change(t).Entries
	for i := range entries {
		entries[i].Size = size
		switch symbol := l.Spec.Type(entries[i].Var); symbol.Kind() {
		case btf.KindVar:
			*l.edit.Change(symbol) = btf.Record{Kind: btf.KindVar, Name: symbol.Name(), Target: integer, Linkage: btf.Global}
		case btf.KindFunc:
			if dummy == btf.Void {
				dummy = l.edit.Add("dummy_ksym", btf.Record{Kind: btf.KindVar, Target: integer, Linkage: btf.Global})
			}
			l.edit.Change(symbol).Linkage, entries[i].Var = btf.Global, dummy
			if !named[symbol.Target()] {
				named[symbol.Target()] = true
				l.edit.NameParams(l.Spec.Type(symbol.Target()), l.edit.Record(dummy).Name)
			}
		}
	}
	l.edit.LayOut(t)
}
