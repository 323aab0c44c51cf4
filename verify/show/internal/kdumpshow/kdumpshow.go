// Package kdumpshow decodes makedumpfile's kernel dumps for people and scripts.
package kdumpshow

import (
	"cmp"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/coreshow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// kernelOf takes from the header what VMCOREINFO does not say.
func kernelOf(f *kdump.File) coreshow.Kernel {
	k := coreshow.KernelOf(f.Info)
	if k.Release = cmp.Or(k.Release, f.Release); k.Crashed.IsZero() {
		k.Crashed = corenote.Time(f.Seconds)
	}
	return k
}

// leftOut names the classes of pages that a dump level stands for.
func leftOut(level uint32) []string {
	return text.FlagNames(level, "zero", "cache", "private cache", "user", "free")
}

// Text writes the kernel, how it was dumped, and what became of its pages.
func Text(out *emit.Text, f *kdump.File) {
	out.Line("kdump of %s, %d-bit %s; version %d", cmp.Or(f.Machine, "an unknown machine"), 8*f.WordSize(), f.Order, f.Version)
	kernelOf(f).Text(out)
	if f.Build != "" {
		out.Line("built: %s", f.Build)
	}
	if f.Node != "" {
		out.Line("host: %s", f.Node)
	}
	out.Line("processors: %d", f.CPUs)
	out.Line("status: %s", f.Status)
	if f.Level != 0 {
		out.Line("dump level: %d (without %s pages)", f.Level, strings.Join(leftOut(f.Level), ", "))
	} else if f.Areas.SubHeader.Length > 0 {
		out.Line("dump level: 0")
	}
	if f.Split != 0 {
		out.Line("split: this part has the page frames %#x-%#x", f.Start, f.End)
	}
	if f.Census != nil {
		out.Line("pages of %s:", text.Size(f.BlockSize))
		out.Indented(func() {
			for _, row := range counts(f.Census) {
				if row.count > 0 && (row.key != "stored" || row.count != f.Census.Dumped) {
					out.Line("%13s  %-8s  %s", text.Number(row.count), text.Size(row.count*uint64(f.BlockSize)), row.meaning)
				}
			}
		})
	}
	if f.Census == nil || f.Census.Lost() > 0 || !f.NotesWhole {
		out.Line("damage: %s", f.Salvage())
	}
}

type count struct {
	key, meaning string
	count        uint64
}

func counts(c *kdump.Census) []count {
	return []count{
		{"existing", "exist", c.Existing}, {"dumped", "dumped", c.Dumped}, {"stored", "belong in this file", c.Stored},
		{"zero", "share the zero page", c.Zero}, {"raw", "raw", c.Raw}, {"packed", "packed", c.Packed}, {"lost", "lost", c.Lost()},
	}
}

// JSON writes what [Text] does, VMCOREINFO and a list of the notes, as one object.
func JSON(out *emit.JSON, f *kdump.File) {
	out.Object(func() {
		out.Key("version").Uint(uint64(f.Version))
		out.Key("machine").String(f.Machine)
		out.Key("bits").Uint(8 * f.WordSize())
		out.Key("byte_order").String(f.Order.String())
		out.Key("system").String(f.System)
		out.Key("host").String(f.Node)
		out.Key("built").String(f.Build)
		out.Key("processors").Uint(uint64(f.CPUs))
		out.Key("status").Strings(f.Status.Names())
		out.Key("dump_level").Uint(uint64(f.Level))
		out.Key("physical_base").Uint(f.PhysBase)
		out.Key("page_size").Uint(uint64(f.BlockSize))
		out.Key("frames").Uint(f.Frames)
		if f.Split != 0 {
			out.Key("split").Object(func() {
				out.Key("start").Uint(f.Start)
				out.Key("end").Uint(f.End)
			})
		}
		if f.Census != nil {
			out.Key("pages").Object(func() {
				for _, row := range counts(f.Census) {
					out.Key(row.key).Uint(row.count)
				}
			})
		}
		out.Key("notes_whole").Bool(f.NotesWhole)
		kernelOf(f).JSON(out)
		coreshow.NotesJSON(out, f.Notes)
	})
}
