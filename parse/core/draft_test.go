package core_test

import (
	gabi "debug/elf"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func TestWhereSegmentsAreLaid(t *testing.T) {
	const tableEnd, given = 64 + 6*56, 7
	for packed, load := range map[bool]uint64{false: 0x1010, true: tableEnd + 2*64} {
		data := core.Draft{Layout: wide, Packed: packed, Segments: []core.DraftSegment{
			{Prog: elf.Prog{Type: gabi.PT_NOTE, Align: 0x1000}, Data: some},
			{Prog: elf.Prog{Type: gabi.PT_LOAD, Vaddr: 0x10010, Align: 0x1000}, Data: some},
			framing(0x10018),
			{Prog: framing(0x10018).Prog, Data: some},
			{Prog: elf.Prog{Type: gabi.PT_NOTE, Offset: given}},
			{Prog: elf.Prog{Type: gabi.PT_LOOS, Offset: given, Vaddr: 0x10018, Memsz: 12}},
		}}.Encode()
		var offsets []uint64
		for _, p := range wide.ParseProgs(nil, 0, data[64:tableEnd]) {
			offsets = append(offsets, p.Offset)
		}
		assert.Equal(t, []uint64{tableEnd, load, load + 8, tableEnd + 64, given, given}, offsets, "packed: %t", packed)
	}
}

func TestCountLeavesTheHeaderWhenItMust(t *testing.T) {
	segments := make([]core.DraftSegment, 0xffff)
	for _, c := range []struct {
		n     uint16
		place core.CountPlace
		shoff uint64
	}{{0xfffe, core.CountInHeader, 0}, {0xffff, core.CountInHeader, 52 + 0xffff*32}, {0xffff, core.CountBeforeTable, 52}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			h := headerOf(core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS32}, Count: c.place, Segments: segments[:c.n]}.Encode())
			assert.Equal(t, c.n, h.Phnum)
			assert.Equal(t, c.shoff, h.Shoff)
		})
	}
}

func TestOnlyTheLastPaddingOfANoteIsLeftOut(t *testing.T) {
	for desc, want := range map[string]string{"": "A\x00", "d": "A\x00\x00\x00d"} {
		note := core.NewNote("A", 1, []byte(desc))
		note.Unpadded = true
		assert.Equal(t, want, string(core.EncodeNotes(wide.Order, note)[12:]))
	}
}
