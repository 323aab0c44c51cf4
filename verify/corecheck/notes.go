package corecheck

import (
	"bytes"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const noteSource = "System V gABI, Note Section"

var noteRules = []*rule.Rule{noNotes, unknownNote, noteName, notePadding, finalPad}

var (
	noNotes = &rule.Rule{
		ID: "core.no-notes", Severity: rule.Warning, Source: "Linux, core(5)",
		Summary: "A core has notes.",
		Why:     "Without them there are no threads and no registers, and so no backtrace.",
		Hint:    "the file is a bare memory image, or a tool dropped its PT_NOTE",
	}
	unknownNote = &rule.Rule{
		ID: "core.unknown-note", Severity: rule.Warning, Source: noteSource,
		Summary: "A note's name is that of a known producer.",
		Why:     "Other names are allowed, but debuggers skip such notes, and they are not checked.",
		Hint:    "a tool added a note of its own, or the name is damaged",
	}
	noteName = &rule.Rule{
		ID: "core.note-name", Severity: rule.Warning, Source: noteSource,
		Summary: "A note's name ends with a NUL, unless Delve wrote the core.",
		Why:     "Readers that compare the name with its NUL do not recognise the note.",
		Hint:    "namesz must count the NUL",
	}
	notePadding = &rule.Rule{
		ID: "core.note-padding", Severity: rule.Warning, Source: noteSource,
		Summary: "Notes from Linux, gdb and Zircon are padded with zeros.",
		Why:     "These producers write nothing else, so other bytes mean that a size is too small or the notes were changed.",
		Hint:    "check the note's namesz and descsz",
	}
	finalPad = &rule.Rule{
		ID: "core.note-unpadded", Severity: rule.Warning, Source: noteSource,
		Summary: "The last note of a segment is padded like the others, unless Delve wrote the core.",
		Why:     "Some readers drop a note whose padding passes the end of the segment.",
		Hint:    "the producer should round p_filesz up to a multiple of 4",
	}
)

func (c *checker) notes() {
	if len(c.Notes) == 0 && !c.Partial {
		c.Report(noNotes, c.HeaderFields().Phnum, "no PT_NOTE has any notes, so the core describes no thread")
	}
	padsWithZeros := c.producer == core.Linux || c.producer == core.GDB || c.producer == core.Zircon
	for i := range c.Notes {
		n := &c.Notes[i]
		if c.producer != core.Zircon { // it has its own rules about names
			c.name(i, n)
		}
		switch {
		case !padsWithZeros || c.Partial: // a damaged size makes padding of what follows
		case !cursor.AllZero(n.NamePad[:]):
			c.note(c.Report(notePadding, n.Header, "the padding after the name is not zero"), i)
		case !cursor.AllZero(n.DescPad[:]):
			c.note(c.Report(notePadding, rule.Span{Offset: n.DescSpan().End(), Length: 1}, "the padding after the payload is not zero"), i)
		}
		if n.Unpadded && c.producer != core.Delve {
			c.note(c.Report(finalPad, n.Header, "the segment ends before the note's padding does"), i)
		}
	}
}

func (c *checker) name(i int, n *core.Note) {
	switch owner := n.Owner(); {
	case c.producer == core.Delve || c.Partial:
	case len(n.Name) > 0 && len(owner) == len(n.Name):
		c.note(c.Report(noteName, n.Header, "the name has no NUL"), i)
	case !knownOwner(owner):
		c.note(c.Report(unknownNote, n.Header, "no known producer uses this name"), i)
	}
}

func knownOwner(owner []byte) bool {
	switch string(owner) {
	case "", "CORE", "LINUX", "GNU", "GDB", "QEMU", "FreeBSD", "Xen", "ERASEINFO":
		return true
	}
	return slices.ContainsFunc([]string{"NetBSD-CORE", "OpenBSD", "VMCOREINFO", "SPU/"}, func(prefix string) bool {
		return bytes.HasPrefix(owner, []byte(prefix))
	})
}
