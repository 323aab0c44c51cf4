package zxcheck

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

var noteRules = []*rule.Rule{noteName, unknownNote, noteOrder, lateNote, repeatedThread}

var (
	noteName = &rule.Rule{
		ID: "zircon.note-name", Severity: rule.Error, Source: formatSource + ", Note segments",
		Summary: "In a Zircon core, a note's name ends with a NUL.",
		Why:     "Fuchsia's reader compares names with their NUL, and so skips the note.",
		Hint:    "namesz must count the NUL",
	}
	unknownNote = &rule.Rule{
		ID: "zircon.unknown-note", Severity: rule.Warning, Source: formatSource + ", Note segments",
		Summary: "In a Zircon core, a note has one of Zircon's names.",
		Why:     "Readers skip other notes, and they are not checked.",
		Hint:    "the writer is newer than this checker, or the name is damaged",
	}
	noteOrder = &rule.Rule{
		ID: "zircon.note-order", Severity: rule.Error, Source: formatSource + ", Note ordering",
		Summary: "The notes of the process, and those of each thread, open with ZX_INFO_HANDLE_BASIC and then ZX_PROP_NAME, which a thread may lack.",
		Why:     "Nothing else says whose notes follow.",
		Hint:    "the writer dropped or reordered notes",
	}
	lateNote = &rule.Rule{
		ID: "zircon.late-process-note", Severity: rule.Warning, Source: formatSource + ", Process-wide notes",
		Summary: "Apart from remarks, the notes of the process precede those of its threads.",
		Why:     "Fuchsia's reader takes them anywhere, but one that stops at the first thread misses them.",
		Hint:    "the writer is not Fuchsia's, or the note was added afterwards",
	}
	repeatedThread = &rule.Rule{
		ID: "zircon.repeated-thread", Severity: rule.Error, Source: formatSource + ", Per-thread notes",
		Summary: "No two threads of a core have the same KOID.",
		Why:     "Threads are looked up by it.",
		Hint:    "the writer collected a thread twice",
	}
)

func (c *coreChecker) note(r *rule.Rule, index int, message string) {
	n := &c.Notes[index]
	if d := c.Report(r, n.Header, "%s", message); d.Listed() {
		d.Where("%s", corenote.NotePlace(index, n.Owner(), n.Type))
	}
}

func (c *coreChecker) notes() {
	own, opened, inThread := 0, true, false
	for i := range c.Notes {
		n := &c.Notes[i]
		r, of, known := zxdump.NoteRecord(n)
		if !known && core.Allocated(&c.Segments[n.Segment]) { // the process's own memory
			continue
		}
		if len(n.Name) == 0 || n.Name[len(n.Name)-1] != 0 {
			c.note(noteName, i, "the name has no NUL")
		} else if !known && !c.Partial {
			c.note(unknownNote, i, "Zircon has no note of this name")
		}

		ofProcess := known && of == zxdump.ProcessObject
		switch own++; {
		case own == 1 && (!ofProcess || !r.IsInfo(zxdump.TopicHandleBasic)):
			opened = false
			c.note(noteOrder, i, "the first note must be the process's ZX_INFO_HANDLE_BASIC")
		case own == 2 && opened && (!ofProcess || !r.IsProperty(zxdump.PropertyName)):
			c.note(noteOrder, i, "the second note must be the process's ZX_PROP_NAME")
		case known && !ofProcess && !inThread && !r.IsInfo(zxdump.TopicHandleBasic):
			c.note(noteOrder, i, "it belongs to no thread: none has opened with its ZX_INFO_HANDLE_BASIC")
		case ofProcess && inThread && opened && r.Kind != zxdump.RemarkRecord:
			c.note(lateNote, i, "it is the process's, but follows the notes of a thread")
		}
		inThread = inThread || (known && !ofProcess)
	}
	if own == 1 && opened && !c.Partial {
		c.note(noteOrder, 0, "the process's ZX_PROP_NAME must follow, but this is the only note")
	}
}

func (c *coreChecker) tasks() {
	p := c.process
	c.records(p.Records, zxdump.ProcessObject)
	parent, listed := p.KOID(), p.KOIDs(zxdump.TopicProcessThreads)
	slices.Sort(listed)
	seen := make(map[zxdump.KOID]bool, len(p.Threads))
	for _, t := range p.Threads {
		c.records(t.Records, zxdump.ThreadObject)
		report := func(r *rule.Rule, at rule.Span, format string, args ...any) {
			if d := c.Report(r, at, format, args...); d.Listed() {
				d.Where("%s", nameOf(t.Records, zxdump.ThreadObject))
			}
		}
		// The kernel no longer tells the name of a thread that has died.
		if _, named := t.Property(zxdump.PropertyName); named && !t.Records[1].IsProperty(zxdump.PropertyName) {
			report(noteOrder, t.Records[1].Header, "its second note is %s, not ZX_PROP_NAME", t.Records[1])
		}

		handle, _ := t.HandleBasic()
		_, isListed := slices.BinarySearch(listed, handle.KOID)
		switch at := handleFields(t.Records[0]); {
		case handle.KOID == 0:
		case seen[handle.KOID]:
			report(repeatedThread, at.koid, "an earlier thread has the same KOID")
		case len(listed) > 0 && !isListed && !hasDied(t):
			report(unlistedTask, at.koid, "the process does not list it")
		case handle.Related != 0 && parent != 0 && handle.Related != parent:
			report(relatedKOID, at.related, "its related KOID is %d, but its process is %d", handle.Related, parent)
		}
		seen[handle.KOID] = true
	}
	c.absentThreads(slices.DeleteFunc(listed, func(koid zxdump.KOID) bool { return seen[koid] }))
}

// hasDied reports whether the dump itself says why the process no longer lists a thread.
func hasDied(t *zxdump.Thread) bool {
	status, _ := t.Status()
	return status.State == zxdump.ThreadDead
}

func (c *coreChecker) absentThreads(absent []zxdump.KOID) {
	p := c.process
	// Without any thread, the process was dumped while it ran.
	if len(absent) == 0 || len(p.Threads) == 0 || c.Partial || c.Failed() {
		return
	}
	list := p.Records[slices.IndexFunc(p.Records, func(r zxdump.Record) bool { return r.IsInfo(zxdump.TopicProcessThreads) })]
	c.Report(absentTask, list.Header, "it lists %s that the core has no notes for, the first being %d", text.Count(len(absent), "thread"), absent[0]).
		Where("%s", nameOf(p.Records, zxdump.ProcessObject)).Hint("a thread that dies while the process is dumped leaves no notes")
}
