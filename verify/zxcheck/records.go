package zxcheck

import (
	"bytes"
	"cmp"
	gabi "debug/elf"
	"encoding/json"
	"fmt"
	"math/bits"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

var recordRules = []*rule.Rule{badHandle, repeatedRecord, recordSize, oversized, unknownRecord, systemJSON}

var (
	badHandle = &rule.Rule{
		ID: "zircon.handle", Severity: rule.Error, Source: abiSource,
		Summary: "A task's ZX_INFO_HANDLE_BASIC has a KOID other than 0, and the object type of that task.",
		Why:     "It is all that identifies the task. Fuchsia's reader refuses a wrong type, and a KOID of 0 in all but a thread.",
		Hint:    "the writer asked about the wrong handle, or ignored a failed system call",
	}
	repeatedRecord = &rule.Rule{
		ID: "zircon.repeated-record", Severity: rule.Error, Source: readerSource,
		Summary: "Apart from remarks, a task has each note or member at most once.",
		Why:     "The two may disagree. Fuchsia's reader refuses a second topic, property or state; of dates it keeps the last, and of the kernel's and the system's notes the first.",
		Hint:    "the records of two tasks have run together, because the second lost its ZX_INFO_HANDLE_BASIC",
	}
	recordSize = &rule.Rule{
		ID: "zircon.record-size", Severity: rule.Error, Source: abiSource,
		Summary: "A known topic, property, state or date has at least the size of its struct, and a list is whole structs.",
		Why:     "A reader that casts the record takes the missing fields from whatever follows.",
		Hint:    "the type may have the wrong version in its top four bits, or e_machine may be wrong",
	}
	oversized = &rule.Rule{
		ID: "zircon.oversized-record", Severity: rule.Warning, Source: writerSource,
		Summary: "A record has the size of its struct or, for a topic, of the first power of two from 32 that holds it.",
		Why:     "The rest is not checked, and may mean that the struct is not the one that its type names.",
		Hint:    "the type may have the wrong version in its top four bits, or the kernel is newer than this checker",
	}
	unknownRecord = &rule.Rule{
		ID: "zircon.unknown-record", Severity: rule.Warning, Source: abiSource,
		Summary: "A record has a known topic and version, property or kind of state.",
		Why:     "Others are allowed, but are not checked.",
		Hint:    "the kernel is probably newer than this checker",
	}
	systemJSON = &rule.Rule{
		ID: "zircon.system-json", Severity: rule.Error, Source: writerSource,
		Summary: "ZirconSystem.json is one JSON object.",
		Why:     "Readers get the system's version and page size from it.",
		Hint:    "the text is cut, or was written with a NUL at its end",
	}
)

// A recordChecker judges the records of tasks, in cores and in archives alike.
type recordChecker struct {
	findings.List
	machine gabi.Machine
	sorted  []*zxdump.Record // reused for each task
}

func nameOf(records zxdump.Records, of zxdump.ObjectType) string {
	if koid := records.KOID(); koid != 0 {
		return fmt.Sprint(of, " ", koid)
	}
	return "a " + of.String()
}

func dataSpan(r zxdump.Record) rule.Span { return r.Header.Field(r.Header.Length, int64(len(r.Data))) }

type handleSpans struct{ koid, objectType, related rule.Span }

// handleFields returns where the fields of a whole ZX_INFO_HANDLE_BASIC lie.
func handleFields(r zxdump.Record) handleSpans {
	data := dataSpan(r)
	return handleSpans{data.Field(0, 8), data.Field(12, 4), data.Field(16, 8)}
}

func (c *recordChecker) records(records zxdump.Records, of zxdump.ObjectType) {
	place := func(d findings.Detail) {
		if d.Listed() {
			d.Where("%s", nameOf(records, of))
		}
	}
	c.sorted = c.sorted[:0]
	for i := range records {
		r := &records[i]
		if r.Kind == zxdump.RemarkRecord {
			continue
		}
		c.sorted = append(c.sorted, r)
		if r.Kind == zxdump.SystemRecord {
			place(c.system(*r))
		} else {
			place(c.size(r))
		}
		if r.IsInfo(zxdump.TopicHandleBasic) {
			place(c.handle(records[i:i+1], of))
		}
	}
	slices.SortFunc(c.sorted, func(a, b *zxdump.Record) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Header.Offset, b.Header.Offset))
	})
	for i := 1; i < len(c.sorted); i++ {
		if first, r := c.sorted[i-1], c.sorted[i]; first.Kind == r.Kind && first.Type == r.Type {
			place(c.Report(repeatedRecord, r.Header, "it has %s a second time", r))
		}
	}
}

func (c *recordChecker) handle(only zxdump.Records, of zxdump.ObjectType) (none findings.Detail) {
	switch handle, whole := only.HandleBasic(); {
	case !whole:
	case handle.KOID == 0:
		return c.Report(badHandle, handleFields(only[0]).koid, "its KOID is 0, which no object has")
	case handle.Type != of:
		return c.Report(badHandle, handleFields(only[0]).objectType, "its object type is %d (%s), not %d", handle.Type, handle.Type, of)
	}
	return none
}

func (c *recordChecker) system(r zxdump.Record) (none findings.Detail) {
	if !json.Valid(r.Data) {
		return c.Report(systemJSON, dataSpan(r), "%s is not JSON", r)
	}
	if bytes.TrimSpace(r.Data)[0] != '{' {
		return c.Report(systemJSON, dataSpan(r), "%s is JSON, but not an object", r)
	}
	return none
}

// A shape is what the size of a record can be.
type shape struct {
	size    int // of the struct; 0 if it is not known
	largest int // another size that writers give it
	list    bool
}

func (c *recordChecker) size(r *zxdump.Record) (none findings.Detail) {
	shape, size := c.shapeOf(r), len(r.Data)
	switch {
	case shape.size == 0 && r.Kind == zxdump.StateRecord && c.machine == gabi.EM_AARCH64:
		// Every thread has an SVE state there, whose number is not published.
	case shape.size == 0:
		return c.Report(unknownRecord, r.Header, "%s is not known, so it is not checked", r)
	case shape.list && size%shape.size != 0:
		return c.Report(recordSize, r.Header, "%s has %s, not a multiple of an entry's %d", r, text.Bytes(size), shape.size)
	case shape.list:
	case size < shape.size:
		return c.Report(recordSize, r.Header, "%s has %s, but its struct takes %d", r, text.Bytes(size), shape.size)
	case size > shape.size && size != shape.largest:
		return c.Report(oversized, r.Header, "%s has %s, but its struct takes only %d", r, text.Bytes(size), shape.size)
	}
	return none
}

func (c *recordChecker) shapeOf(r *zxdump.Record) shape {
	const smallestBuffer, nameSize, wordSize = 32, 32, 8
	switch r.Kind {
	case zxdump.InfoRecord, zxdump.KernelRecord:
		// The writer doubles its buffer until the struct fits, and stores all of it.
		size, list := zxdump.Topic(r.Type).Size()
		return shape{size, 1 << bits.Len(uint(max(size, smallestBuffer)-1)), list}
	case zxdump.StateRecord:
		return stateShape(c.machine, zxdump.State(r.Type))
	case zxdump.PropertyRecord:
		switch zxdump.Property(r.Type) {
		case zxdump.PropertyName:
			return shape{size: nameSize}
		case zxdump.PropertyDebugAddr, zxdump.PropertyVDSOBaseAddress, zxdump.PropertyBreakOnLoad, zxdump.PropertyHWTraceContextID:
			return shape{size: wordSize}
		}
		return shape{}
	}
	return shape{size: wordSize} // the date
}

func stateShape(machine gabi.Machine, kind zxdump.State) shape {
	var sizes [zxdump.StateSingleStep + 1]shape
	switch machine {
	case gabi.EM_X86_64:
		sizes = [...]shape{{size: 160}, {size: 160}, {size: 2120}, {}, {size: 48}, {size: 4}}
	case gabi.EM_AARCH64:
		sizes = [...]shape{{size: 280}, {size: 4}, {size: 520, largest: 560}, {}, {size: 528}, {size: 4}}
	case gabi.EM_RISCV:
		sizes = [...]shape{{size: 256}, {size: 528}, {size: 544}, {}, {size: 4}, {size: 4}}
	}
	if kind > zxdump.StateSingleStep {
		return shape{}
	}
	return sizes[kind]
}
