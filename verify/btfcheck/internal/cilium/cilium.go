// Package cilium models how cilium/ebpf 0.22 opens an object. It decodes the types that it
// needs, and writes new BTF for each map and each program, with only what that one reaches.
// So a fault elsewhere does no harm, and what its own types cannot express is lost.
package cilium

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

const structOpsSection = ".struct_ops.link"

type loader struct {
	*loading.Object
	graph  loading.Graph
	pieces []loading.Piece
	// decoded are the types that are read, beside those that are handed over.
	decoded []btf.TypeID
}

// Open makes the demands and repairs of cilium/ebpf.
func Open(o *loading.Object) loading.Handover {
	l := loader{Object: o}
	l.graph = l.newGraph()
	l.framing()
	l.NeedExt()
	if l.NeedSymbols() {
		l.sections()
		l.maps()
		l.dataSections()
		l.externs()
		l.references()
	}
	if l.readsExt() {
		l.programs()
	}
	if !l.decode() {
		l.pieces = nil
	}
	return l.graph.Pieces(l.pieces)
}

// hand notes that the kernel gets the types that a map or program reaches.
func (l *loader) hand(needs kernel.Feature, what string, name text.Name, roots ...btf.TypeID) {
	const pieceSize, rootSize = 256, 32 // with the copies that are made of the roots
	if roots = slices.DeleteFunc(roots, func(id btf.TypeID) bool { return id == btf.Void }); len(roots) > 0 && l.Hold(pieceSize+uint64(len(roots))*rootSize) {
		l.pieces = append(l.pieces, loading.Piece{Purpose: fmt.Sprintf(" for the %s %s", what, name), Roots: roots, Needs: needs})
	}
}

func (l *loader) sections() {
	hasCode := map[*elf.Section]bool{}
	for _, f := range l.Functions {
		hasCode[&l.Sections[f.Section]] = true
	}
	for name, s := range l.AllSections() {
		switch {
		case loading.HasPrefix(name, "version"):
			l.NeedVersion(s)
		case loading.IsCode(s) && !hasCode[s]:
			l.RefuseSection(loading.Symbols, s, "no symbol starts a function in it")
		case string(name) == ".struct_ops" && s.Size > 0:
			l.RefuseSection(loading.Sections, s, "only %s is supported", structOpsSection).Hint("move the variables there")
		}
	}
	if s := l.Section(structOpsSection); s != nil && s.Size > 0 {
		for _, id := range l.StructOps(s) {
			l.hand(kernel.Vars, "map of", l.TypeName(l.Spec.Type(id)), id)
		}
	}
}

// isVariable reports whether a symbol counts in a section of data or of maps.
func isVariable(s *elf.Symbol) bool {
	return len(s.Name) > 0 && (s.Type == gabi.STT_OBJECT || s.Type == gabi.STT_NOTYPE)
}

func (l *loader) maps() {
	inMaps := func(s *elf.Symbol) bool { return isVariable(s) && string(l.SectionName(s.Section)) == mapdef.Section }
	var content []byte
	if s := l.Section(mapdef.Section); s != nil {
		content = l.Read(s)
	}
	symbol, defined := l.Finder(inMaps), map[*elf.Symbol]bool{}
	for _, m := range l.Maps() {
		s := symbol(m.Name)
		if s == nil {
			l.RefuseType(loading.Symbols, l.Site(m.Var.ID), "the map has no symbol")
			continue
		}
		own := content[min(s.Value, uint64(len(content))):]
		if own = own[:min(s.Size, uint64(len(own)))]; l.Spend(limit.Steps(len(own))) && bytes.Count(own, []byte{0}) < len(own) {
			l.RefuseType(mapdef.Rule, l.Site(m.Var.ID), "the map is initialised with more than references").Hint("only the field values can be initialised")
		}
		defined[s], l.decoded = true, append(l.decoded, m.Var.ID)
		for d := m.Definition; d != nil; d = d.Inner {
			l.hand(kernel.Vars, "map", m.Name, d.Key, d.Value)
		}
	}
	for i := range l.Symbols {
		switch s := &l.Symbols[i]; {
		case isVariable(s) && loading.HasPrefix(l.SectionName(s.Section), "maps"):
			l.OldMap(i)
		case inMaps(s) && !defined[s] && !l.InTypes.Failed() && !l.InFile.Failed():
			l.Refuse(mapdef.Rule, l.SymbolEntry(i), "the symbol %s in .maps has no VAR to define it", text.Name(s.Name))
		}
	}
}

// programs hands over the functions of each, after the types whose local ids they ask for.
func (l *loader) programs() {
	l.LinkPrograms()
	for all := range l.Programs() {
		var local, functions []btf.TypeID
		for _, f := range all {
			local, functions = append(local, f.LocalTypes...), append(functions, f.Type)
		}
		l.hand(kernel.Funcs, "program", all[0].Name, append(local, functions...)...)
	}
}

// isLoaded reports whether a section is of a sort that is loaded.
func (l *loader) isLoaded(i gabi.SectionIndex) bool {
	name := l.SectionName(i)
	return isData(name) || isMaps(name) || string(name) == structOpsSection || name != nil && loading.IsCode(&l.Sections[i])
}

func isMaps(section text.Name) bool {
	return string(section) == mapdef.Section || loading.HasPrefix(section, "maps")
}

func (l *loader) references() {
	for i := range l.References {
		r := &l.References[i]
		switch s := r.Symbol; {
		case !l.isLoaded(r.From):
		case s.Section == gabi.SHN_UNDEF:
			if r.In != nil && !loading.IsExtern(s) {
				l.RefuseReference(r, "which is undefined, but static or of a type").Hint("the symbol of an extern must be global or weak, and NOTYPE")
			}
		case !l.isLoaded(s.Section):
			l.RefuseUnloaded(r)
		case r.In == nil:
			if string(l.SectionName(r.From)) == mapdef.Section && s.Type != gabi.STT_FUNC && s.Type != gabi.STT_OBJECT {
				l.RefuseReference(r, "which is no global map or program").Hint("make it global")
			}
		case isMaps(l.SectionName(s.Section)) && s.Bind != gabi.STB_GLOBAL:
			l.RefuseReference(r, "where the map is static or weak").Hint("make it global")
		case l.InCode(s) && s.Bind == gabi.STB_LOCAL && s.Type != gabi.STT_SECTION:
			l.RefuseReference(r, "which is static, and not to its section").Hint("make it global")
		case l.InCode(s) && r.Opcode == loading.WideLoad && s.Bind == gabi.STB_WEAK:
			l.RefuseReference(r, "and takes its address, but it is weak").Hint("make it static")
		}
	}
}
