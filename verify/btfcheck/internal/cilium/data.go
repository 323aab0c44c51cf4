package cilium

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/resolve"
)

func isData(section text.Name) bool {
	return string(section) == ".bss" || loading.HasPrefix(section, ".data", ".rodata")
}

// dataSections makes a map of each section of data that has a variable or is referred to.
func (l *loader) dataSections() {
	used := map[gabi.SectionIndex]bool{}
	for i := range l.Symbols {
		if s := &l.Symbols[i]; isVariable(s) {
			used[s.Section] = true
		}
	}
	for _, r := range l.References {
		if l.isLoaded(r.From) {
			used[r.Symbol.Section] = true
		}
	}
	variable := l.FinderBySection(isVariable)
	for t := range l.Datasecs() {
		index, ok := l.SectionNamed(l.TypeName(t))
		if ok && used[index] && isData(l.TypeName(t)) {
			used[index] = false
			if at, fault := l.firstFault(t.ID); fault != "" {
				l.withoutBTF(loading.Unreadable, at, fault)
			} else if l.place(t, func(name []byte) *elf.Symbol { return variable(index, name) }) {
				l.handSection(t)
			}
		}
	}
}

// withoutBTF warns of a fault in a section of data, which cilium/ebpf passes over in silence.
func (l *loader) withoutBTF(r *rule.Rule, at btfsite.Site, fault string) {
	l.InTypes.ReportAs(rule.Warning, r, at.Span(), "%s, so %s loads a section of data without BTF", fault, l.Loader).Where("%s", at)
}

// place gives a DATASEC its size and all its variables their offsets, unless a linker has
// done so. It does not sort them.
func (l *loader) place(t btf.Type, variable func([]byte) *elf.Symbol) (ok bool) {
	unplaced := t.Size() == 0
	if unplaced {
		l.graph.SizeSection(t)
	}
	entries := l.graph.Change(t).Entries
	for i := range t.Vlen() {
		at, v := l.Site(t.ID).Item(i), l.Spec.Type(t.Entry(i).Var)
		symbol := variable(l.TypeName(v))
		if unplaced && symbol == nil {
			l.withoutBTF(loading.Symbols, at, "the variable has no symbol")
			return false
		} else if unplaced {
			entries[i].Offset = uint32(symbol.Value)
		}
		switch e := entries[i]; {
		case v.Kind() != btf.KindVar:
			l.RefuseType(loading.Sections, at, "the entry is %s, not a VAR", l.Site(e.Var))
		case symbol == nil || !loading.IsVisible(symbol) || loading.IsHidden(symbol):
		case uint64(e.Offset) != symbol.Value || uint64(e.Size) != symbol.Size:
			l.RefuseType(loading.Symbols, at, "the entry has %s at offset %s, but the symbol %s at %s",
				text.Bytes(e.Size), text.Number(e.Offset), text.Number(symbol.Size), text.Number(symbol.Value)).
				Hint("a compiler gives such sizes to a variable that ends in a flexible array: give that a length")
		}
	}
	return true
}

// handSection puts the modifiers of the variables first, since older kernels stumble over
// one that a DATASEC reaches after a pointer.
func (l *loader) handSection(t btf.Type) {
	var roots []btf.TypeID
	for i := range t.Vlen() {
		if v := l.Spec.Type(t.Entry(i).Var); v.Kind() == btf.KindVar && l.Spec.Type(v.Target()).Kind().IsModifier() {
			roots = append(roots, v.Target())
		}
	}
	l.hand(kernel.Vars, "section", l.TypeName(t), append(roots, t.ID)...)
}

// externs judges .ksyms, which the kernel never sees, and makes a map of .kconfig.
func (l *loader) externs() {
	ksyms := l.Datasec(loading.KsymsSection)
	l.decoded = append(l.decoded, ksyms.ID)
	for i := range ksyms.Vlen() {
		if t := l.Spec.Type(ksyms.Entry(i).Var); t.Kind() != btf.KindFunc && (t.Kind() != btf.KindVar || t.Target() != btf.Void) {
			l.RefuseType(loading.Symbols, l.Site(ksyms.ID).Item(i), "a variable of the kernel cannot have a type, nor be const").
				Hint("declare it as extern void, and read it with bpf_probe_read_kernel")
		}
	}
	kconfig := l.Datasec(loading.KconfigSection)
	if kconfig.ID == btf.Void {
		return
	}
	symbol := l.Finder(func(s *elf.Symbol) bool { return s.Section == gabi.SHN_UNDEF })
	for i := range kconfig.Vlen() {
		at, v := l.Site(kconfig.ID).Item(i), l.Spec.Type(kconfig.Entry(i).Var)
		var element btf.Type
		if v.Kind() == btf.KindVar {
			element, _ = resolve.Element(l.Spec, v.Target())
		}
		if element.Kind() != btf.KindInt && !element.Kind().IsEnum() {
			l.RefuseType(loading.Symbols, at, "the option is no integer or enum, nor an array of those").Hint("give it the type that the option has")
		} else if s := symbol(l.TypeName(v)); s != nil && s.Bind == gabi.STB_WEAK {
			l.RefuseType(loading.Symbols, at, "the option is weak").Hint("only libbpf lets an option be missing")
		}
	}
	l.graph.LayOut(kconfig)
	l.graph.Define(kconfig)
	l.handSection(kconfig)
}
