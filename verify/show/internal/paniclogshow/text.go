package paniclogshow

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/kcdatashow"
)

// Text writes the header, the logs, the ext log and last the stackshot, which is long.
func Text(out *emit.Text, m *paniclogcheck.Model, known Known) {
	if b := m.Buffer; b != nil {
		headerText(out, b)
		block(out, "panic log", logText(&b.PanicLog))
		block(out, "other log", logText(&b.OtherLog))
		if misc, _, ok := miscData(b); ok {
			entryText(out, "misc data", &misc)
		}
	}
	if m.Ext != nil {
		extText(out, m.Ext, known)
	}
	if m.Stackshot != nil {
		kcdatashow.Text(out, m.Stackshot)
	}
}

func block(out *emit.Text, title, lines string) {
	if lines != "" {
		out.Line("%s:", title)
		out.Indented(func() { out.Block(lines) })
	}
}

func headerText(out *emit.Text, b *paniclog.Buffer) {
	out.Line("panic buffer: %s header of version %d, %s, CRC %#08x", b.Platform, b.Version, text.Bytes(b.Size), b.CRC)
	out.Indented(func() {
		if b.FromCorefile {
			out.Line("a corefile's copy, which ends inside the other log")
		}
		if b.Flags == 0 {
			out.Line("flags: none")
		} else {
			out.Line("flags: %#x (%s)", b.Flags, strings.Join(flagNames(b), ", "))
		}
		for _, l := range labels(b) {
			out.Line("%s: %s", l.name, l.value)
		}
		if b.RootsInstalled != 0 {
			out.Line("roots installed: %#x", b.RootsInstalled)
		}
		if b.X86State != 0 {
			out.Line("x86 state: %#x", b.X86State)
		}
	})
	out.Line("%-12s %10s %10s %7s", "sections:", "offset", "bytes", "share")
	parts, free := usages(b)
	for _, p := range parts {
		out.Line("  %-10s %10s %10s %6.1f%%", p.name, text.Number(p.offset), text.Number(p.length), percent(p.length, b))
	}
	out.Line("  %-10s %10s %10s %6.1f%%", "free", "", text.Number(free), percent(free, b))
}

func extText(out *emit.Text, l *paniclog.ExtLog, known Known) {
	if l.Lost() > 0 {
		out.Line("ext log: version %d, %d of %s", l.Version, len(l.Entries), text.Count(l.Count, "entry"))
	} else {
		out.Line("ext log: version %d, %s", l.Version, text.Count(l.Count, "entry"))
	}
	all := entries(l, known)
	out.Indented(func() {
		for i, e := range all {
			switch {
			case i > 0 && all[i-1].UUID == e.UUID:
			case e.name != "":
				out.Line("%s (%s):", e.UUID, e.name)
			default:
				out.Line("%s:", e.UUID)
			}
			out.Indented(func() { entryText(out, text.Name(e.DataID).String(), &e) })
		}
	})
}

func entryText(out *emit.Text, title string, e *entry) {
	notes := []string{text.Bytes(len(e.Data)).String(), string(e.encoding)}
	if e.separate() {
		notes = append(notes, "separate key")
	}
	if e.failure != nil {
		notes = append(notes, "not decoded: "+e.failure.Error())
	}
	out.Line("%s (%s):", title, strings.Join(notes, ", "))
	out.Indented(func() {
		if e.encoding != asBase64 {
			out.Block(string(e.shown))
			return
		}
		const rowSize = 57 // 76 characters, as base64(1) wraps
		for row := range slices.Chunk(e.shown, rowSize) {
			out.Line("%s", base64.StdEncoding.EncodeToString(row))
		}
	})
}
