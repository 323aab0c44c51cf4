package props

import (
	gabi "debug/elf"
	"slices"

	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// Core generates the cores of Linux processes, in either class and byte order, and in
// every layout that a real producer uses: notes or program headers first or last, loads
// aligned or packed, and their number in the header or in a section.
func Core() *rapid.Generator[core.Draft] {
	return rapid.Custom(func(t *rapid.T) core.Draft {
		d := core.Draft{
			Layout: elf.Layout{Class: rapid.SampledFrom([]gabi.Class{gabi.ELFCLASS32, gabi.ELFCLASS64}).Draw(t, "class"), Order: byteOrder().Draw(t, "order")},
			// Each of these has both classes.
			Machine:   rapid.SampledFrom([]gabi.Machine{gabi.EM_X86_64, gabi.EM_S390, gabi.EM_MIPS}).Draw(t, "machine"),
			NotesLast: rapid.Bool().Draw(t, "notes last"),
			TableLast: rapid.Bool().Draw(t, "table last"),
			Packed:    rapid.Bool().Draw(t, "packed"),
			Count:     core.CountPlace(rapid.IntRange(0, int(core.CountLast)).Draw(t, "count")),
		}
		const page = 0x1000
		var files []corenote.MappedFile
		var end uint64
		for range rapid.IntRange(0, 6).Draw(t, "loads") {
			load := core.DraftSegment{Data: someBytes(40).Draw(t, "memory"), Prog: elf.Prog{
				Type: gabi.PT_LOAD, Flags: gabi.ProgFlag(rapid.IntRange(0, 7).Draw(t, "flags")), Align: page,
				Vaddr: end + page*rapid.Uint64Max(1<<12).Draw(t, "hole"), Memsz: page * rapid.Uint64Range(1, 1<<12).Draw(t, "pages"),
			}}
			if end = load.Vaddr + load.Memsz; d.Packed {
				load.Align = 1
			}
			if rapid.Bool().Draw(t, "from a file") {
				files = append(files, corenote.MappedFile{Start: load.Vaddr, End: end, Name: []byte(cString(12).Draw(t, "path"))})
			}
			d.Segments = append(d.Segments, load)
		}

		var notes []core.Note
		for range rapid.IntRange(1, 3).Draw(t, "threads") {
			notes = append(notes,
				core.NewNote(corenote.Owner, gabi.NT_PRSTATUS, highBytes(corenote.StatusSizes(d.Machine, d.Class)[0]).Draw(t, "status")),
				core.NewNote("LINUX", gabi.NType(rapid.Uint16().Draw(t, "type")), someBytes(20).Draw(t, "registers")))
		}
		pair := 2 * int(d.WordSize())
		notes = append(notes,
			core.NewNote(corenote.Owner, corenote.Auxv, append(highBytes(2*pair).Draw(t, "auxv"), make([]byte, pair)...)),
			core.NewNote(corenote.Owner, corenote.File, corenote.EncodeFiles(d.Layout, page, files...)))
		d.Segments = slices.Insert(d.Segments, rapid.IntRange(0, len(d.Segments)).Draw(t, "notes at"),
			core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE, Align: 4}, Data: core.EncodeNotes(d.Order, notes...)})
		return d
	})
}

// highBytes generates n bytes whose words, as addresses, lie above all loads. So no register
// makes a stack of one.
func highBytes(n int) *rapid.Generator[[]byte] {
	return rapid.Map(patternBytes(n), func(data []byte) []byte {
		for i := range data {
			data[i] |= 0x80
		}
		return data
	})
}

// patternBytes generates n bytes, from a pattern that is cheap to draw and to shrink.
func patternBytes(n int) *rapid.Generator[[]byte] {
	return rapid.Map(rapid.SliceOfN(rapid.Byte(), 1, 11), func(pattern []byte) []byte {
		return slices.Repeat(pattern, n/len(pattern)+1)[:n:n]
	})
}
