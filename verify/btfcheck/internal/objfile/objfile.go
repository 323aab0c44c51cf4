// Package objfile finds the sections and symbols of an ELF object by name, as BTF
// refers to them, and reads its relocations.
package objfile

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/nameindex"
)

// maxName is how much of a name package elf reads.
const maxName = 1024

// A File is an object with its symbols.
type File struct {
	*elf.Object
	// Symbols are in the order of their table, without the null symbol that leads it.
	Symbols []elf.Symbol
	// SymbolTable is nil if the object was stripped of it.
	SymbolTable *elf.Section
	sections    nameindex.Index
}

// Index reads the object's symbols. The error is the ELF reader's.
func Index(object *elf.Object) (*File, error) {
	symbols, err := object.Symbols()
	if err != nil {
		return nil, err
	}
	sections := nameindex.New(len(object.Sections), func(i int) []byte { return object.Name(&object.Sections[i]) })
	f := &File{Object: object, Symbols: symbols, sections: sections}
	if i := slices.IndexFunc(object.Sections, func(s elf.Section) bool { return s.Type == gabi.SHT_SYMTAB }); i >= 0 {
		f.SymbolTable = &object.Sections[i]
	}
	return f, nil
}

// SymbolEntry returns where Symbols[i] lies in the file.
func (f *File) SymbolEntry(i int) rule.Span {
	size := int64(f.SymbolTable.Size) / int64(len(f.Symbols)+1)
	return rule.Span{Offset: int64(f.SymbolTable.Offset) + int64(i+1)*size, Length: size}
}

// Name returns a name of the BTF, cut as the object's own names are.
func Name(spec *btf.Spec, offset btf.NameOffset) []byte { return spec.Name(offset, maxName) }

// SectionNamed returns the index of the first section of a name that is not empty.
func (f *File) SectionNamed(name []byte) (_ gabi.SectionIndex, ok bool) {
	i, ok := f.sections.First(name)
	return gabi.SectionIndex(i), ok
}

// Finder returns a function that finds the first symbol of a name among those that pass
// a test, or nil.
func (f *File) Finder(keep func(*elf.Symbol) bool) func(name []byte) *elf.Symbol {
	index := nameindex.New(len(f.Symbols), func(i int) []byte {
		if !keep(&f.Symbols[i]) {
			return nil
		}
		return f.Symbols[i].Name
	})
	return func(name []byte) *elf.Symbol {
		if i, ok := index.First(name); ok {
			return &f.Symbols[i]
		}
		return nil
	}
}

// FinderBySection is [File.Finder] for a symbol in a given section.
func (f *File) FinderBySection(keep func(*elf.Symbol) bool) func(gabi.SectionIndex, []byte) *elf.Symbol {
	var key []byte
	keyOf := func(section gabi.SectionIndex, name []byte) []byte {
		return append(binary.AppendUvarint(key[:0], uint64(section)), name...)
	}
	index := nameindex.New(len(f.Symbols), func(i int) []byte {
		if s := &f.Symbols[i]; keep(s) {
			key = keyOf(s.Section, s.Name)
			return key
		}
		return nil
	})
	return func(section gabi.SectionIndex, name []byte) *elf.Symbol {
		if i, ok := index.First(bytes.Clone(keyOf(section, name))); ok {
			return &f.Symbols[i]
		}
		return nil
	}
}

// Select returns the symbols that pass a test.
func (f *File) Select(keep func(elf.Symbol) bool) (selected []*elf.Symbol) {
	for i := range f.Symbols {
		if keep(f.Symbols[i]) {
			selected = append(selected, &f.Symbols[i])
		}
	}
	return selected
}
