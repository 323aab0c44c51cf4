package elf

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var (
	badIdent = &rule.Rule{
		ID: "elf.ident", Severity: rule.Error, Fatal: true,
		Summary: "An ELF file starts with the magic, a known class and byte order, and version 1.",
		Why:     "These bytes say how every other field is to be read.",
		Source:  "System V gABI, ELF Identification",
		Hint:    "the start of the file was overwritten, or this is not ELF",
	}
	truncated = &rule.Rule{
		ID: "elf.truncated", Severity: rule.Error, Fatal: true,
		Summary: "The ELF header, and an object's section table and the sections in use, lie inside the file.",
		Why:     "The section table usually comes last, so without it no section can be found.",
		Source:  "System V gABI, ELF Header and Sections",
		Hint:    "the file is incomplete: look for a full disk, a size limit or an interrupted transfer",
	}
	badSections = &rule.Rule{
		ID: "elf.section-table", Severity: rule.Error, Fatal: true,
		Summary: "An object's section headers have the size of their class, and their names lie in the name table.",
		Why:     "Sections are found by name.",
		Source:  "System V gABI, Sections",
		Hint:    "the file is damaged, or a tool rewrote it wrongly: build it again",
	}
	badSymbols = &rule.Rule{
		ID: "elf.symbol-table", Severity: rule.Error, Fatal: true,
		Summary: "A symbol table is whole symbols, whose names lie in the string table that it links to.",
		Why:     "A BPF loader takes the offsets of variables from their symbols.",
		Source:  "System V gABI, Symbol Table",
		Hint:    "the file is damaged, or a tool rewrote it wrongly: build it again",
	}
)

// Rules returns the rules under which this package refuses a file.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{badIdent, truncated, badSections, badSymbols})
}
