package libbpf

import (
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// The sections of externs, which exist only in BTF.
const (
	kconfigSection = ".kconfig"
	ksymsSection   = ".ksyms"
)

func (l *loader) name(offset btf.NameOffset) []byte { return objfile.Name(l.spec, offset) }

func isVisible(s elf.Symbol) bool { return s.Bind == gabi.STB_GLOBAL || s.Bind == gabi.STB_WEAK }

func isHidden(s *elf.Symbol) bool {
	return s.Visibility == gabi.STV_HIDDEN || s.Visibility == gabi.STV_INTERNAL
}

// repair fills in what a compiler leaves to the loader. Where libbpf would give up, it
// goes on, and what is then still missing is left for the kernel to judge.
func (l *loader) repair() {
	if l.file.Machine == gabi.EM_BPF {
		l.undefinedSymbols()
	}
	variables := l.file.Select(func(s elf.Symbol) bool { return isVisible(s) && s.Type == gabi.STT_OBJECT })
	functions := l.file.Select(func(s elf.Symbol) bool { return isVisible(s) && s.Type == gabi.STT_FUNC })
	ksyms := ksymLayout{loader: l, named: map[btf.TypeID]bool{}}
	for t := range l.spec.Types() {
		switch t.Kind() {
		case btf.KindFunc:
			if s := functions.Named(l.name(t.Name())); s != nil && isHidden(s) && t.Linkage() == btf.Global {
				l.record(t.ID).Linkage = btf.Static
			}
		case btf.KindDatasec:
			switch string(l.name(t.Name())) {
			case kconfigSection:
				l.kconfig(t.ID)
			case ksymsSection:
				ksyms.layOut(t.ID)
			default:
				l.dataSection(t, variables)
			}
		}
	}
}

// undefinedSymbols reports those that libbpf cannot resolve, for want of a declaration.
func (l *loader) undefinedSymbols() {
	undefined := l.file.Select(func(s elf.Symbol) bool {
		return isVisible(s) && s.Section == gabi.SHN_UNDEF && s.Type == gabi.STT_NOTYPE && len(s.Name) > 0
	})
	declared := map[*elf.Symbol]bool{}
	for t := range l.spec.Types() {
		if t.Kind() != btf.KindVar && t.Kind() != btf.KindFunc {
			continue
		}
		s := undefined.Named(l.name(t.Name()))
		if s != nil && !declared[s] && t.Linkage() != btf.Extern {
			l.Report(unmatchedSymbol, l.site(t.ID).Span(), "its symbol is undefined, but it is not extern, so libbpf refuses the object").
				Where("%s", l.site(t.ID)).Hint("gcc 12 does not mark externs in BTF: use a newer gcc, or clang")
		}
		declared[s] = true
	}
	for _, s := range undefined {
		if !declared[undefined.Named(s.Name)] {
			l.Report(unmatchedSymbol, rule.Span{}, "the undefined symbol %s has no VAR or FUNC, so libbpf refuses the object", text.Name(s.Name)).
				Hint("declare it in C, so that it gets BTF; a compiler may also call a library function of its own accord, which BPF does not have")
		}
	}
}

// dataSection gives a DATASEC its size and its global variables their offsets, unless a
// linker has done so, and sorts the entries.
func (l *loader) dataSection(t btf.Type, variables objfile.Symbols) {
	section, unplaced := l.record(t.ID), t.Size() == 0
	if index, ok := l.file.SectionNamed(l.name(t.Name())); ok && unplaced {
		section.Size = uint32(l.file.Sections[index].Size)
	}
	for i := range t.Vlen() {
		v := l.spec.Type(t.Entry(i).Var)
		if v.Kind() != btf.KindVar || v.Linkage() == btf.Static {
			continue
		}
		at := l.site(t.ID).Item(i)
		if v.Linkage() == btf.Extern {
			l.Report(unmatchedSymbol, at.Span(), "the variable is extern, but not in %s or %s, so libbpf refuses the object", kconfigSection, ksymsSection).
				Where("%s", at).Hint("link the object with the one that defines it, by bpftool gen object, and check the result")
			continue
		}
		symbol := variables.Named(l.name(v.Name()))
		if symbol == nil {
			l.Report(unmatchedSymbol, at.Span(), "the variable is global but has no symbol, so libbpf refuses the object").Where("%s", at)
			continue
		}
		if unplaced {
			section.Entries[i].Offset = uint32(symbol.Value)
		}
		if isHidden(symbol) {
			l.record(v.ID).Linkage = btf.Static
		}
	}
	l.sortEntries(t.ID)
}

func (l *loader) sortEntries(id btf.TypeID) {
	section := l.record(id)
	before, origins := slices.Clone(section.Entries), make([]uint32, len(section.Entries))
	for i := range origins {
		origins[i] = uint32(i)
	}
	slices.SortStableFunc(origins, func(a, b uint32) int { return cmp.Compare(before[a].Offset, before[b].Offset) })
	for i, origin := range origins {
		section.Entries[i] = before[origin]
	}
	l.origins[id] = origins
}

// kconfig lays out the options of the kernel's configuration. libbpf also orders them
// by alignment, which saves padding but changes no verdict.
func (l *loader) kconfig(id btf.TypeID) {
	const align = 8
	section := l.record(id)
	var end uint64
	for i := range section.Entries {
		e := &section.Entries[i]
		end += cursor.Padding(end, align)
		e.Offset, end = uint32(end), end+uint64(e.Size)
		if v := l.record(e.Var); v != nil && v.Kind == btf.KindVar {
			v.Linkage = btf.Global
		}
	}
	section.Size = uint32(end)
}

// A ksymLayout makes an int of each symbol of the kernel, whose real type the kernel
// need not be told, and may be void or a function.
type ksymLayout struct {
	*loader
	integer  btf.TypeID
	searched bool                // for integer, which stays void if there is none
	dummy    btf.TypeID          // the VAR that stands for every function
	named    map[btf.TypeID]bool // the prototypes whose parameters were given names
}

func (k *ksymLayout) layOut(id btf.TypeID) {
	const size = 4
	if !k.searched {
		isInt := func(r btf.Record) bool { return r.Kind == btf.KindInt && r.Int.Bits == 8*size }
		k.integer, k.searched = btf.TypeID(slices.IndexFunc(k.model.Types, isInt)+1), true
	}
	entries := k.record(id).Entries
	for i := range entries {
		e := &entries[i]
		e.Offset, e.Size = size*uint32(i), size
		switch symbol := k.record(e.Var); {
		case symbol == nil:
		case symbol.Kind == btf.KindVar:
			symbol.Linkage, symbol.Target = btf.Global, k.integer
		case symbol.Kind == btf.KindFunc:
			symbol.Linkage = btf.Global
			e.Var = k.function(symbol.Target)
		}
	}
	k.record(id).Size = size * uint32(len(entries))
}

// function names the parameters of an extern's prototype, and returns the VAR that
// takes the extern's place.
func (k *ksymLayout) function(prototype btf.TypeID) btf.TypeID {
	if k.dummy == btf.Void {
		k.dummy = k.add("dummy_ksym", btf.Record{Kind: btf.KindVar, Target: k.integer, Linkage: btf.Global})
	}
	if proto := k.record(prototype); proto != nil && !k.named[prototype] {
		k.named[prototype] = true
		for i, p := range proto.Params {
			if p.Name == 0 && p.Type != btf.Void {
				proto.Params[i].Name = k.record(k.dummy).Name
			}
		}
	}
	return k.dummy
}
