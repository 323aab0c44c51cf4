// Package aya models how aya 0.13 opens an object. It hands the kernel all of the BTF, with
// the repairs that Rust's needs, and knows no externs.
package aya

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

type loader struct {
	*loading.Object
	edit *loading.Edit
}

// Open makes aya's demands and repairs.
func Open(o *loading.Object) loading.Handover {
	l := loader{o, o.Edit()}
	l.NeedOrder()
	l.NeedKinds()
	l.NeedExt()
	l.sections()
	if l.NeedSymbols() {
		l.symbols()
	}
	l.LinkPrograms()
	if l.Spec.EndID() == 1 {
		return func(kernel.Version) ([]rule.Finding, error) { return nil, nil }
	}
	l.repair()
	if l.Spec.Header.Len > headerSize {
		return l.garbled
	}
	return l.edit.Whole
}

// headerSize is all that aya keeps of the header, whatever hdr_len says.
const headerSize = 24

// garbled hands over BTF whose header has lost its end.
func (l *loader) garbled(version kernel.Version) ([]rule.Finding, error) {
	data, size := l.Spec.Bytes(), l.Spec.Header.Len
	refusal := kernel.Load(slices.Concat(data[:headerSize], data[size:]), l.Spec.Header.Order, version, l.Limits)
	if refusal == nil {
		return nil, nil
	}
	if refusal.Errno != "" { // and not a limit
		refusal.Span, refusal.Where = rule.Span{Offset: 4, Length: 4}, ""
		refusal.Message = fmt.Sprintf("the header has %s, of which aya hands over only %d, so that all after them is out of place", text.Bytes(size), headerSize)
		refusal.Hint = "bpftool gen object writes such a header from version 7.8 on: link with an older one, or with bpf-linker"
	}
	return []rule.Finding{*refusal}, nil
}

func (l *loader) sections() {
	if s := l.Section("version"); s != nil {
		l.NeedVersion(s)
	}
	if s := l.Section("license"); s != nil {
		if license := l.Read(s); len(license) < 2 || bytes.IndexByte(license, 0) != len(license)-1 {
			l.RefuseSection(loading.Sections, s, "it is not a text with one NUL, at its end").Hint(`give the array no length: char LICENSE[] = "GPL"`)
		}
	}
	for name, s := range l.AllSections() {
		if s.Size == 0 && loading.HasPrefix(name, ".data", ".rodata", ".bss") {
			l.InFile.ReportAs(rule.Warning, loading.Sections, s.Header, "it is empty, but aya makes a map of it, which Linux refuses after it has taken the BTF").
				Where("section %s", name).Hint("the GNU assembler always adds such sections: take them out with objcopy")
		}
		if loading.IsCode(s) && !loading.HasPrefix(name, loading.TextSection) && !isProgramSection(string(name)) {
			l.RefuseSection(loading.Sections, s, "the name gives no type of program").Hint(`aya knows fewer names than libbpf: it has "classifier" for "tc", and no "?"`)
		}
	}
}

// symbols checks that maps have symbols, and that those of functions cover the code.
func (l *loader) symbols() {
	inMaps := l.Finder(func(s *elf.Symbol) bool { return string(l.SectionName(s.Section)) == mapdef.Section })
	for _, m := range l.Maps() {
		if inMaps(m.Name) == nil {
			l.RefuseType(loading.Symbols, l.Site(m.Var.ID), "the map has no symbol")
		}
	}
	hasSymbol, covered := map[gabi.SectionIndex]bool{}, map[gabi.SectionIndex]uint64{}
	for i, s := range l.Symbols {
		if hasSymbol[s.Section] = true; loading.HasPrefix(l.SectionName(s.Section), "maps") {
			l.OldMap(i)
		}
	}
	l.aliases()
	for _, f := range l.Functions {
		if f.Value == covered[f.Section] {
			covered[f.Section] += f.Size
		}
	}
	for i := range gabi.SectionIndex(len(l.Sections)) {
		switch s := &l.Sections[i]; {
		case !hasSymbol[i] && loading.HasPrefix(l.Name(s), "maps", mapdef.Section):
			l.RefuseSection(loading.Symbols, s, "it is for maps, but has no symbol")
		case !loading.IsCode(s):
		case !hasSymbol[i], loading.HasPrefix(l.Name(s), loading.TextSection) && covered[i] < s.Size:
			l.RefuseSection(loading.Symbols, s, "no symbol starts a function at its byte %s", text.Number(covered[i]))
		}
	}
}

// aliases refuses a second name for a function that is no program.
func (l *loader) aliases() {
	for i := range l.Symbols {
		s := &l.Symbols[i]
		if f := l.FunctionOf(s); f != nil && f.Symbol != s && !l.IsProgram(f) {
			l.Refuse(loading.Symbols, l.SymbolEntry(i), "the symbol %s is a second name of the function %s", text.Name(s.Name), text.Name(f.Name)).
				Hint("take the alias out, or keep the compiler from merging functions")
		}
	}
}

func (l *loader) repair() {
	// aya numbers the parameters that it names, but the kernel does not mind a name twice.
	param := l.edit.AddName("param")
	variable := l.Finder(func(s *elf.Symbol) bool { return s.Bind != gabi.STB_LOCAL || s.Type == gabi.STT_OBJECT })
	for t := range l.Spec.Types() {
		switch t.Kind() {
		case btf.KindPtr:
			if t.Name() != 0 {
				l.edit.Change(t).Name = 0
			}
		case btf.KindFwd, btf.KindArray:
			if t.Size() != 0 {
				l.edit.Change(t).Size = 0
			}
		case btf.KindFuncProto:
			l.edit.NameParams(t, param)
		case btf.KindFunc:
			switch string(l.TypeName(t)) {
			case "memset", "memcpy", "memmove", "memcmp":
				if t.Linkage() == btf.Global {
					l.edit.Change(t).Linkage = btf.Static
				}
			}
		case btf.KindDatasec:
			if name := l.TypeName(t); bytes.ContainsRune(name, '/') {
				l.edit.Change(t).Name = l.edit.AddName(strings.ReplaceAll(string(name), "/", "."))
			}
			if t.Size() == 0 && !l.edit.PlaceGlobals(t, variable) {
				l.edit.LayOut(t)
				l.edit.Define(t)
			}
		}
	}
}
