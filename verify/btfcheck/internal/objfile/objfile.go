// Package objfile finds the sections and symbols of an ELF object by name, as BTF
// refers to them. It sorts them once and copies no name, so that many long names cost
// neither quadratic time nor memory.
package objfile

import (
	"bytes"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// maxName is how much of a name package elf reads.
const maxName = 1024

// A File is an object with its symbols.
type File struct {
	*elf.Object
	// Symbols are sorted by name.
	Symbols  []elf.Symbol
	sections []gabi.SectionIndex // sorted by name
}

// Index reads the object's symbols. The error is the ELF reader's.
func Index(object *elf.Object) (*File, error) {
	symbols, err := object.Symbols()
	if err != nil {
		return nil, err
	}
	f := &File{Object: object, Symbols: symbols, sections: make([]gabi.SectionIndex, len(object.Sections))}
	for i := range f.sections {
		f.sections[i] = gabi.SectionIndex(i)
	}
	slices.SortStableFunc(f.sections, func(a, b gabi.SectionIndex) int { return bytes.Compare(f.sectionName(a), f.sectionName(b)) })
	slices.SortStableFunc(f.Symbols, func(a, b elf.Symbol) int { return bytes.Compare(a.Name, b.Name) })
	return f, nil
}

func (f *File) sectionName(i gabi.SectionIndex) []byte { return f.Name(&f.Sections[i]) }

// Name returns a name of the BTF, cut as the object's own names are.
func Name(spec *btf.Spec, offset btf.NameOffset) []byte { return spec.Name(offset, maxName) }

// SectionNamed returns the index of the first section of a name that is not empty.
func (f *File) SectionNamed(name []byte) (_ gabi.SectionIndex, ok bool) {
	i, ok := slices.BinarySearchFunc(f.sections, name, func(i gabi.SectionIndex, name []byte) int { return bytes.Compare(f.sectionName(i), name) })
	if !ok || len(name) == 0 {
		return 0, false
	}
	return f.sections[i], true
}

// Select returns the symbols that pass a test.
func (f *File) Select(keep func(elf.Symbol) bool) Symbols {
	var selected Symbols
	for i := range f.Symbols {
		if keep(f.Symbols[i]) {
			selected = append(selected, &f.Symbols[i])
		}
	}
	return selected
}

// Symbols are some of a file's symbols, sorted by name.
type Symbols []*elf.Symbol

// Named returns the first symbol of a name, or nil.
func (s Symbols) Named(name []byte) *elf.Symbol {
	i, ok := slices.BinarySearchFunc(s, name, func(symbol *elf.Symbol, name []byte) int { return bytes.Compare(symbol.Name, name) })
	if !ok {
		return nil
	}
	return s[i]
}
