package loading

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

// SizeSection gives a DATASEC the size of its section. If there is none, it refuses the object.
func (e *Edit) SizeSection(t btf.Type) (ok bool) {
	o := e.object
	index, ok := o.SectionNamed(o.TypeName(t))
	switch name := string(o.TypeName(t)); {
	case name == KconfigSection || name == KsymsSection:
		o.RefuseType(Symbols, o.Site(t.ID), "the externs of %s are not supported", name).Hint("libbpf resolves them")
	case !ok:
		o.RefuseType(Sections, o.Site(t.ID), "the object has no section %s to take the size from", text.Name(name)).
			Hint("the section was removed or renamed, or holds only externs")
	case o.Sections[index].Size == 0 && o.Loader == mapdef.Libbpf:
		o.RefuseType(Sections, o.Site(t.ID), "the section is empty").Hint("it holds only variables of size 0")
	default:
		e.Change(t).Size = uint32(o.Sections[index].Size)
		return true
	}
	return false
}

// PlaceGlobals gives a DATASEC its size and its global variables the offsets of their
// symbols, unless a linker has done so. It reports whether all that it needs is there.
func (e *Edit) PlaceGlobals(t btf.Type, symbolOf func(name []byte) *elf.Symbol) (ok bool) {
	o, unplaced := e.object, t.Size() == 0
	if unplaced && !e.SizeSection(t) || o.SymbolTable == nil {
		return false
	}
	entries, ok := e.Change(t).Entries, true
	for i := range t.Vlen() {
		at, v := o.Site(t.ID).Item(i), o.Spec.Type(t.Entry(i).Var)
		switch symbol := symbolOf(o.TypeName(v)); {
		case v.Kind() != btf.KindVar:
			o.RefuseType(Sections, at, "the entry is %s, not a VAR", o.Site(t.Entry(i).Var)).Hint("an extern function belongs in .ksyms")
		case v.Linkage() == btf.Static, v.Linkage() == btf.Extern && o.Loader == mapdef.Libbpf:
		case symbol == nil:
			o.RefuseType(Symbols, at, "the variable is global but has no global symbol")
			ok = false
		case unplaced:
			entries[i].Offset = uint32(symbol.Value)
		}
	}
	return ok
}

// LayOut puts the entries of a DATASEC end to end. Loaders also align them, which changes
// no verdict. It also serves a section that a loader gives up on, so that the kernel does
// not take offence at the same cause.
func (e *Edit) LayOut(t btf.Type) {
	section := e.Change(t)
	section.Size = 0
	for i := range section.Entries {
		section.Entries[i].Offset = section.Size
		section.Size += section.Entries[i].Size
	}
}

// Define makes the VARs of a DATASEC global, as a loader does with externs that it fills in.
func (e *Edit) Define(t btf.Type) {
	for i := range t.Vlen() {
		if v := e.object.Spec.Type(t.Entry(i).Var); v.Kind() == btf.KindVar {
			e.Change(v).Linkage = btf.Global
		}
	}
}

// NameParams gives a name to each parameter of a prototype that has none.
func (e *Edit) NameParams(t btf.Type, name btf.NameOffset) {
	for i := uint32(0); t.Kind() == btf.KindFuncProto && i < t.Vlen() && e.err == nil; i++ {
		if p := t.Param(i); p.Name == 0 && p.Type != btf.Void {
			e.Change(t).Params[i].Name = name
		}
	}
}

// Sort orders the entries of a DATASEC by their offsets.
func (e *Edit) Sort(t btf.Type) {
	section := e.Change(t)
	before, origins := slices.Clone(section.Entries), make([]uint32, len(section.Entries))
	for i := range origins {
		origins[i] = uint32(i)
	}
	slices.SortFunc(origins, func(a, b uint32) int {
		return cmp.Or(cmp.Compare(before[a].Offset, before[b].Offset), cmp.Compare(a, b))
	})
	for i, origin := range origins {
		section.Entries[i] = before[origin]
	}
	if e.err == nil {
		e.origins[t.ID] = origins
	}
}
