package coreshow

import (
	"time"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// A Kernel is what the dump of a machine says about the kernel that ran on it.
type Kernel struct {
	Release, BuildID string
	Crashed          time.Time
	info             corenote.Info
}

// KernelOf reads VMCOREINFO, which may be empty.
func KernelOf(info corenote.Info) Kernel {
	return Kernel{string(info.Find("OSRELEASE").Value), string(info.Find("BUILD-ID").Value), info.CrashTime(), info}
}

// Text writes what is known.
func (k Kernel) Text(out *emit.Text) {
	if k.Release != "" {
		out.Line("kernel: %s", k.Release)
	}
	if k.BuildID != "" {
		out.Line("build id: %s", k.BuildID)
	}
	if !k.Crashed.IsZero() {
		out.Line("crashed: %s", k.Crashed.Format(time.DateTime+" MST"))
	}
}

// JSON writes what is known, and all of VMCOREINFO, as members of the open object.
func (k Kernel) JSON(out *emit.JSON) {
	if k.Release != "" {
		out.Key("release").String(k.Release)
	}
	if k.BuildID != "" {
		out.Key("build_id").String(k.BuildID)
	}
	if !k.Crashed.IsZero() {
		out.Key("crash_time").String(k.Crashed.Format(time.RFC3339))
	}
	const largest = 1 << 20 // a kernel has one page for it
	if len(k.info) == 0 || len(k.info) > largest {
		return
	}
	out.Key("vmcoreinfo").Object(func() {
		keys := emit.Keys{}
		for line := range k.info.Lines() {
			if out.Stopped() {
				return
			}
			out.Key(keys.Unique(string(line.Key))).String(string(line.Value))
		}
	})
}

// NotesJSON writes a list of notes as a member of the open object.
func NotesJSON(out *emit.JSON, notes []core.Note) {
	objects(out, "notes", indexes(len(notes)), func(i int) {
		n := &notes[i]
		out.Key("name").String(string(n.Owner()))
		out.Key("type").Uint(uint64(uint32(n.Type)))
		out.Key("size").Uint(uint64(len(n.Desc)))
	})
}
