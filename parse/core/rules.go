package core

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var (
	notCore = &rule.Rule{
		ID: "core.type", Severity: rule.Error, Fatal: true,
		Summary: "A core's e_type is ET_CORE.",
		Why:     "The segments of a program or a library describe what to load, not what was in memory.",
		Source:  "System V gABI, ELF Header",
		Hint:    "give the dump, not the program",
	}
	programTable = &rule.Rule{
		ID: "core.program-table", Severity: rule.Error, Fatal: true,
		Summary: "A core has program headers of its class's size, which start after the ELF header.",
		Why:     "They are the only way to the notes and the memory.",
		Source:  "System V gABI, ELF Header and Program Header",
		Hint:    "the ELF header is damaged, or the producer died before it went back to complete it",
	}
	extendedCount = &rule.Rule{
		ID: "core.extended-count", Severity: rule.Error, Fatal: true,
		Summary: "If e_phnum is PN_XNUM, a SHT_NULL section header 0 holds the number of program headers in sh_info.",
		Why:     "Without that number no reader knows where the program headers end.",
		Source:  "Linux, elf(5), e_phnum",
		Hint:    "the producer mishandles 65,535 or more segments, or the ELF header is damaged",
	}
	truncated = &rule.Rule{
		ID: "core.truncated", Severity: rule.Error, Fatal: true,
		Summary: "The program headers, the section headers and every segment's bytes lie inside the file.",
		Why:     "Most tools open a cut core without a word, and then cannot read the stack, which comes last.",
		Source:  "System V gABI, Program Header",
		Hint:    "the dump was interrupted: check ulimit -c, the collector's size limit and the free disk space",
	}
	noteBounds = &rule.Rule{
		ID: "core.note-bounds", Severity: rule.Error, Fatal: true,
		Summary: "Notes fill their segment exactly.",
		Why:     "A note's sizes are the only way to the next one, so all notes after a bad one are lost.",
		Source:  "System V gABI, Note Section",
		Hint:    "a size is damaged, or the producer pads notes to other than 4 bytes",
	}
	noteOverlap = &rule.Rule{
		ID: "core.note-overlap", Severity: rule.Error, Fatal: true,
		Summary: "A PT_NOTE shares no bytes with the ELF header, the program headers or another PT_NOTE.",
		Why:     "Bytes that are something else cannot also be notes, and notes that are read twice make threads appear twice.",
		Source:  "System V gABI, Program Header",
		Hint:    "the segment's p_offset is wrong, or e_phnum or the size of the PT_NOTE before it is too large",
	}
)

// Rules returns the rules under which this package refuses a core, beyond those of
// package elf.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{notCore, programTable, extendedCount, truncated, noteBounds, noteOverlap})
}
