package btfcases

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// label adds a symbol without a size at the start of a section, and returns its name.
func (o *object) label(name string, section gabi.SectionIndex, bind gabi.SymBind, t gabi.SymType) string {
	o.symbols = append(o.symbols, elf.Symbol{Name: []byte(name), Bind: bind, Type: t, Section: section})
	return name
}

// sectionSymbol adds the symbol through which a compiler refers to what is static, and returns its empty name.
func (o *object) sectionSymbol(section gabi.SectionIndex) string {
	return o.label("", section, gabi.STB_LOCAL, gabi.STT_SECTION)
}

// loadedSymbols have a binding or a type that not every loader looks for.
func loadedSymbols(k linux) {
	ok, refused, unfit := loads(), fails(loaderSymbol), fails(loaderReference)
	variable := func(bind gabi.SymBind, t gabi.SymType, size uint64) func(*object) {
		return func(o *object) {
			o.Datasec(".data", 0, o.global("n", 0))
			s := o.symbol("n")
			s.Bind, s.Type, s.Size = bind, t, size
		}
	}
	k.object("symbol-local", "a global variable's symbol is local", variable(gabi.STB_LOCAL, gabi.STT_OBJECT, 4), refused, ok, ok)
	k.object("symbol-untyped", "a global variable's symbol has no type", variable(gabi.STB_GLOBAL, gabi.STT_NOTYPE, 4), refused, ok, ok)
	k.object("symbol-untyped-larger", "a symbol without a type is larger than its variable", variable(gabi.STB_GLOBAL, gabi.STT_NOTYPE, 8), nil, refused)
	k.object("symbol-local-larger", "a local symbol is larger than its variable", variable(gabi.STB_LOCAL, gabi.STT_OBJECT, 8), nil, ok)
	k.object("symbol-hidden-larger", "a hidden symbol is larger than its variable", func(o *object) {
		variable(gabi.STB_GLOBAL, gabi.STT_OBJECT, 8)(o)
		o.symbol("n").Visibility = gabi.STV_HIDDEN
	}, nil, ok)

	undefined := func(name string, bind gabi.SymBind, t gabi.SymType) func(*object) {
		return func(o *object) { o.label(name, gabi.SHN_UNDEF, bind, t) }
	}
	typed := undefined("elsewhere", gabi.STB_GLOBAL, gabi.STT_OBJECT)
	k.object("undefined-local", "an undefined symbol is local, and so no extern", undefined("elsewhere", gabi.STB_LOCAL, gabi.STT_NOTYPE), ok, ok)
	k.object("undefined-unnamed", "an undefined symbol has no name, and so is no extern", undefined("", gabi.STB_GLOBAL, gabi.STT_NOTYPE), ok, ok)
	k.object("undefined-typed", "an undefined symbol has a type, and so is no extern", typed, ok, ok)
	k.object("undefined-typed-used", "code uses an undefined symbol that has a type", func(o *object) { typed(o); o.load("elsewhere") }, unfit, unfit)
	k.object("undefined-typed-in-data", "data points to an undefined symbol that has a type", func(o *object) {
		typed(o)
		o.references = []reference{{dataSection, 0, "elsewhere"}}
	}, ok, ok)
	k.object("symbol-past-sections", "code uses a symbol in the section one past the last", func(o *object) {
		const tables = 3 // of relocations, symbols and names
		o.load(o.label("helper", extSection+tables+1, gabi.STB_GLOBAL, gabi.STT_OBJECT))
	}, unfit, unfit)
}

// linkedData has the size and the offsets that a linker fills in.
func linkedData(k linux) {
	ok, refused := loads(), fails(loaderSymbol)
	linked := func(section string, edit func(*object)) func(*object) {
		return func(o *object) {
			earlier, later := o.global("earlier", 0), o.global("later", 4)
			later.Offset = 4
			o.Datasec(section, 8, earlier, later)
			edit(o)
		}
	}
	k.object("linked-symbol-stripped", "a variable that a linker has placed has lost its symbol", linked(".data", func(o *object) { o.strip("later") }), refused, ok, ok)
	k.object("linked-symbol-moved", "a variable's symbol is not where a linker has placed it", linked(".data", func(o *object) {
		o.symbol("earlier").Value, o.symbol("later").Value = 4, 0
	}), ok, refused, ok)
	k.object("linked-section-gone", "a DATASEC that has its size has no section", linked(".gone", func(*object) {}), ok, ok, ok)
}
