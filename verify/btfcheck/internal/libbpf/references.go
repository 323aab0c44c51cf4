package libbpf

import (
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

// references judges the relocations of code, .maps and struct_ops. libbpf ignores those of data.
func (l *loader) references(maps []mapdef.Map) {
	hasArena := slices.ContainsFunc(maps, func(m mapdef.Map) bool { return m.Type == mapdef.Arena })
	placed := l.placeMaps(maps)
	for i := range l.References {
		r := &l.References[i]
		switch from := l.SectionName(r.From); {
		case r.In != nil:
			l.fromCode(r, hasArena)
		case string(from) == mapdef.Section:
			l.fromMap(r, placed)
		case isStructOps(from) && !l.InCode(r.Symbol):
			l.RefuseReference(r, "which is no program").Hint("of the pointers in a struct of operations, only those to functions can be initialised")
		}
	}
}

func (l *loader) fromCode(r *loading.Reference, hasArena bool) {
	switch section := l.SectionName(r.Symbol.Section); {
	case r.Opcode != loading.Call && r.Opcode != loading.WideLoad:
		l.RefuseReference(r, "from an instruction that is neither a call nor a 16-byte load").Hint("the compiler or the inline assembly is at fault")
	case loading.IsExtern(r.Symbol):
	case string(section) == loading.TextSection:
	case r.Opcode == loading.Call:
		l.RefuseReference(r, "and calls it, but it is not in .text").Hint("take the SEC() off a function that is called")
	case string(section) == mapdef.Section, string(section) == ".jumptables", string(section) == arenaSection && hasArena:
	case !l.isData(r.Symbol, section):
		l.RefuseUnloaded(r)
	}
}

// isData reports whether a symbol's section becomes a map.
func (l *loader) isData(s *elf.Symbol, name text.Name) bool {
	is := func(stem string, t gabi.SectionType) bool {
		return (string(name) == stem || loading.HasPrefix(name, stem+".")) && l.Sections[s.Section].Type == t && l.Sections[s.Section].Size > 0
	}
	return is(".data", gabi.SHT_PROGBITS) || is(".rodata", gabi.SHT_PROGBITS) || is(".bss", gabi.SHT_NOBITS)
}

// A placedMap is a map with its offset in .maps.
type placedMap struct {
	mapdef.Map
	offset uint64
}

func (l *loader) placeMaps(maps []mapdef.Map) (placed []placedMap) {
	symbol := l.Finder(func(s *elf.Symbol) bool { return string(l.SectionName(s.Section)) == mapdef.Section })
	for _, m := range maps {
		if s := symbol(m.Name); s != nil {
			placed = append(placed, placedMap{m, s.Value})
		}
	}
	slices.SortFunc(placed, func(a, b placedMap) int { return cmp.Compare(a.offset, b.offset) })
	return placed
}

// fromMap judges a map or program with which another map is filled.
func (l *loader) fromMap(r *loading.Reference, maps []placedMap) {
	const hint = "only the field values can be initialised: with maps in a map of maps, and with programs in an array of programs"
	after, _ := slices.BinarySearchFunc(maps, r.Offset+1, func(m placedMap, offset uint64) int { return cmp.Compare(m.offset, offset) })
	if after == 0 {
		if !l.InTypes.Failed() && !l.InFile.Failed() { // or else the map has been refused
			l.RefuseReference(r, "from a place that no VAR defines").Hint("compile all the definitions with -g")
		}
		return
	}
	m, section := maps[after-1], string(l.SectionName(r.Symbol.Section))
	holdsMaps := m.Type == mapdef.ArrayOfMaps || m.Type == mapdef.HashOfMaps
	switch {
	case m.FirstSlot == 0 || r.Offset-m.offset < m.FirstSlot:
		l.RefuseReference(r, "from outside the field values of the map %s", text.Name(m.Name)).Hint(hint)
	case m.Type == mapdef.HashOfMaps && m.KeySize != 4:
		l.RefuseType(mapdef.Rule, l.Site(m.Var.ID), "the hash of maps is initialised, but its key has %s, not 4", text.Bytes(m.KeySize)).
			Hint("fill it once it is loaded")
	case holdsMaps && section == mapdef.Section && r.Symbol.Type != gabi.STT_SECTION:
	case m.Type == mapdef.ProgArray && l.InCode(r.Symbol) && section != loading.TextSection:
	default:
		l.RefuseReference(r, "which the map %s cannot hold", text.Name(m.Name)).Hint(hint)
	}
}
