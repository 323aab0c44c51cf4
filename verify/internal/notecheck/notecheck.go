// Package notecheck holds the rules of ELF notes, which are the same in a core and in a
// kdump file.
package notecheck

import (
	"bytes"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const noteSource = "System V gABI, Note Section"

// Rules returns the rules.
func Rules() []*rule.Rule {
	return []*rule.Rule{noNotes, unknownNote, noteName, notePadding, finalPad, infoLine}
}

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
	infoLine = &rule.Rule{
		ID: "core.vmcoreinfo-line", Severity: rule.Warning, Source: "Linux, Documentation/admin-guide/kdump/vmcoreinfo.rst",
		Summary: "Each line of VMCOREINFO is KEY=value.",
		Why:     "makedumpfile, crash and drgn find the kernel's release, symbols and page tables through these lines.",
		Hint:    "the crash overwrote the note, or the kernel had more to say than its one page for it holds",
	}
)

// Place names the note with the given index in a finding.
func Place(d findings.Detail, notes []core.Note, index int) {
	if n := &notes[index]; d.Listed() {
		d.Where("%s", corenote.NotePlace(index, n.Owner(), n.Type))
	}
}

// None reports a dump without notes. The field at claim is what should have led to some.
func None(list *findings.List, claim rule.Span, message string) {
	list.Report(noNotes, claim, "%s", message)
}

// Notes checks the notes of a producer, which are only some of them if partial is set.
func Notes(list *findings.List, notes []core.Note, producer core.Producer, partial bool) {
	padsWithZeros := producer == core.Linux || producer == core.GDB || producer == core.Zircon
	for i := range notes {
		n := &notes[i]
		report := func(r *rule.Rule, at rule.Span, message string) { Place(list.Report(r, at, "%s", message), notes, i) }
		switch owner := n.Owner(); {
		case producer == core.Zircon || producer == core.Delve || partial: // Zircon has its own rules about names
		case len(n.Name) > 0 && len(owner) == len(n.Name):
			report(noteName, n.Header, "the name has no NUL")
		case !knownOwner(owner):
			report(unknownNote, n.Header, "no known producer uses this name")
		case string(owner) == corenote.InfoOwner:
			Info(list, n.DescSpan().Offset, n.Desc)
		}
		switch {
		case !padsWithZeros || partial: // a damaged size makes padding of what follows
		case !cursor.AllZero(n.NamePad[:]):
			report(notePadding, n.Header, "the padding after the name is not zero")
		case !cursor.AllZero(n.DescPad[:]):
			report(notePadding, rule.Span{Offset: n.DescSpan().End(), Length: 1}, "the padding after the payload is not zero")
		}
		if n.Unpadded && producer != core.Delve {
			report(finalPad, n.Header, "the segment ends before the note's padding does")
		}
	}
}

// Info checks the text of VMCOREINFO that lies at an offset, up to its first bad line.
func Info(list *findings.List, offset int64, info corenote.Info) {
	number := 0
	for line := range info.Lines() {
		if number++; !line.Sound() {
			at := rule.Span{Offset: offset + int64(line.Offset), Length: int64(max(len(line.Text), 1))}
			list.Report(infoLine, at, "line %d is %s, not KEY=value", number, text.Name(line.Text)).Where(corenote.InfoOwner)
			return
		}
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
