package coreshow

import (
	"bytes"
	gabi "debug/elf"
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// zirconTasks returns the process of a Zircon core, or nil if it can only be shown as ELF.
func zirconTasks(f *core.File, producer core.Producer) *zxdump.Holder {
	tasks := &zxdump.Holder{Limits: parse.Limits{Metadata: math.MaxInt64}} // the file has been held to the limits
	if producer != core.Zircon || f.Class != gabi.ELFCLASS64 || f.Order != parse.LittleEndian || tasks.Add(zxdump.FromCore(f)) != nil {
		return nil
	}
	return tasks
}

// system returns the description of the system on one line, if it is JSON.
func system(tasks *zxdump.Holder) (_ []byte, ok bool) {
	var compact bytes.Buffer
	data, _ := tasks.System()
	err := json.Compact(&compact, data)
	return compact.Bytes(), err == nil
}

// mappingNames returns the names of a process's mappings by address.
func mappingNames(p *zxdump.Process) map[uint64]string {
	names := map[uint64]string{}
	regions, _ := p.Maps()
	for _, r := range regions {
		if r.Type == zxdump.Mapping {
			names[r.Base] = r.Name
		}
	}
	return names
}

func remarks(records zxdump.Records) iter.Seq[zxdump.Record] {
	return func(yield func(zxdump.Record) bool) {
		for _, r := range records {
			if r.Kind == zxdump.RemarkRecord && !yield(r) {
				return
			}
		}
	}
}

// maxIndent bounds the indentation of the tree, which a long chain of jobs would make quadratic.
const maxIndent = 32

// TasksText writes the tree of jobs and processes, with threads, registers and memory maps.
// Any exceptions come first.
func TasksText(out *emit.Text, tasks *zxdump.Holder) {
	for c := range crashes(tasks.Root()) {
		if out.Stopped() {
			return
		}
		c.text(out)
	}
	if description, ok := system(tasks); ok {
		out.Line("system: %s", description)
	}
	root, hidden := tasks.Root(), 0
	if root.KOID() == 0 {
		hidden = 1
	}
	for depth, task := range root.All() {
		if out.Stopped() {
			return
		}
		if depth -= hidden; depth >= 0 {
			indented(out, min(depth, maxIndent), func() { taskText(out, task, depth) })
		}
	}
}

func indented(out *emit.Text, depth int, body func()) {
	if depth == 0 {
		body()
	} else {
		out.Indented(func() { indented(out, depth-1, body) })
	}
}

func taskText(out *emit.Text, task zxdump.Task, depth int) {
	handle, _ := task.HandleBasic()
	heading := func(of zxdump.ObjectType, details ...string) {
		if depth > maxIndent {
			details = append(details, fmt.Sprint("at depth ", depth))
		}
		out.Line("%s", strings.Join(append([]string{fmt.Sprintf("%s %d %q", of, handle.KOID, task.Name())}, details...), ", "))
	}
	remarksText := func(records zxdump.Records) {
		for r := range remarks(records) {
			out.Line("remark %s: %s", r.Label, text.Bytes(len(r.Data)))
		}
	}
	switch task := task.(type) {
	case *zxdump.Job:
		heading(zxdump.JobObject)
		out.Indented(func() {
			groupsText(out, jobGroups(task))
			remarksText(task.Records)
		})
	case *zxdump.Process:
		details := []string{machineName(task.Machine)}
		if date, ok := task.Date(); ok {
			details = append(details, "dumped "+date.Format(time.RFC3339))
		}
		heading(zxdump.ProcessObject, details...)
		out.Indented(func() {
			groupsText(out, processGroups(task))
			remarksText(task.Records)
			memoryText(out, task)
			handlesText(out, task)
		})
	case *zxdump.Thread:
		heading(zxdump.ThreadObject)
		out.Indented(func() {
			groupsText(out, threadGroups(task))
			registersText(out, task)
		})
	}
}

func memoryText(out *emit.Text, p *zxdump.Process) {
	names := mappingNames(p)
	section(out, "memory:", slices.Values(p.Segments), func(s zxdump.Segment) {
		line := fmt.Sprintf("%s-%s %s  %s", address{s.Addr, 8}, address{s.Addr + s.Size, 8}, corenote.Permissions(s.Flags), presence(s.Size, s.Dumped, s.Missing))
		if name := names[s.Addr]; name != "" {
			line += fmt.Sprintf("  %q", name)
		}
		out.Line("%s", line)
	})
}

// TasksJSON writes what [TasksText] does, as one object. Its lists are flat, since
// readers of JSON bound its depth: each job and process names its parent.
func TasksJSON(out *emit.JSON, tasks *zxdump.Holder) { out.Object(func() { tasksJSON(out, tasks) }) }

func tasksJSON(out *emit.JSON, tasks *zxdump.Holder) {
	objects(out, "exceptions", crashes(tasks.Root()), func(c crash) { c.json(out) })
	if description, ok := system(tasks); ok {
		out.Key("system").Raw(description)
	}
	out.Key("root").Uint(uint64(tasks.Root().KOID()))
	objects(out, "jobs", below[*zxdump.Job](tasks.Root()), func(c child[*zxdump.Job]) {
		recordsJSON(out, c.task.Records)
		out.Key("parent").Uint(uint64(c.parent))
		groupsJSON(out, jobGroups(c.task))
	})
	objects(out, "processes", below[*zxdump.Process](tasks.Root()), func(c child[*zxdump.Process]) {
		recordsJSON(out, c.task.Records)
		out.Key("parent").Uint(uint64(c.parent))
		processJSON(out, c.task)
	})
}

// A child is a task with the KOID of its parent, which is 0 if it has none.
type child[T zxdump.Task] struct {
	task   T
	parent zxdump.KOID
}

// below yields the tasks of one type, other than the super-root.
func below[T zxdump.Task](root *zxdump.Job) iter.Seq[child[T]] {
	return func(yield func(child[T]) bool) {
		ancestors := []zxdump.KOID{0}
		for depth, task := range root.All() {
			koid := task.KOID()
			ancestors = append(ancestors[:depth+1], koid)
			if task, ok := task.(T); ok && koid != 0 && !yield(child[T]{task, ancestors[depth]}) {
				return
			}
		}
	}
}

func recordsJSON(out *emit.JSON, records zxdump.Records) {
	out.Key("koid").Uint(uint64(records.KOID()))
	out.Key("name").String(records.Name())
	if slices.ContainsFunc(records, func(r zxdump.Record) bool { return r.Kind == zxdump.RemarkRecord }) {
		objects(out, "remarks", remarks(records), func(r zxdump.Record) {
			out.Key("name").String(r.Label)
			out.Key("base64").Base64(r.Data)
		})
	}
}

func processJSON(out *emit.JSON, p *zxdump.Process) {
	out.Key("machine").String(machineName(p.Machine))
	if date, ok := p.Date(); ok {
		out.Key("date").Int(date.Unix())
	}
	groupsJSON(out, processGroups(p))
	objects(out, "threads", slices.Values(p.Threads), func(t *zxdump.Thread) {
		recordsJSON(out, t.Records)
		groupsJSON(out, threadGroups(t))
		registersJSON(out, t)
	})
	names := mappingNames(p)
	objects(out, "memory", slices.Values(p.Segments), func(s zxdump.Segment) {
		out.Key("name").String(names[s.Addr])
		segmentJSON(out, s.Addr, s.Size, s.Flags, s.Offset, s.Dumped, s.Missing)
	})
	handlesJSON(out, p)
}
