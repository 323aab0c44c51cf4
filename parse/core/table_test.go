package core_test

import (
	gabi "debug/elf"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func TestNumberOfSections(t *testing.T) {
	data := withSections(process(nil).Encode())
	for _, c := range []struct {
		shnum, shentsize uint16
		want             uint64
	}{{0, 64, 2}, {1, 64, 1}, {2, 64, 2}, {0, 40, 0}, {0, 0, 0}} {
		file := readSound(t, withHeader(data, func(h *elf.Header) { h.Shnum, h.Shentsize = c.shnum, c.shentsize }))
		assert.Equal(t, c.want, file.Sections, "%+v", c)
	}
}

func TestSectionCountIsNotTakenFromTheProgramHeaders(t *testing.T) {
	d := process([]core.Note{{}}, some)
	d.TableLast = true
	data := append(d.Encode(), some...)
	table := headerOf(data).Phoff
	for _, shoff := range []uint64{table - 63, table, table + 2*56 - 1} {
		file := readSound(t, withHeader(data, func(h *elf.Header) { h.Shoff, h.Shentsize = shoff, 64 }))
		assert.EqualValues(t, 1, file.Sections, shoff)
	}
}

// The count is cut off, so only the guess says where the table ends.
func TestMemoryIsNotGuessedToBeProgramHeaders(t *testing.T) {
	for name, change := range map[string]func(*elf.Prog){
		"no load":           func(p *elf.Prog) { p.Type = gabi.PT_LOOS },
		"another alignment": func(p *elf.Prog) { p.Align = 8 },
		"the same address":  func(p *elf.Prog) { p.Vaddr -= 0x10000 },
		"a lower address":   func(p *elf.Prog) { p.Vaddr = 0 },
	} {
		for empty := range uint64(2) {
			t.Run(fmt.Sprintf("%s after %d empty loads", name, empty), func(t *testing.T) {
				next := elf.Prog{Type: gabi.PT_LOAD, Vaddr: (empty + 2) << 16, Align: 0x1000}
				change(&next)
				d := process([]core.Note{{}}, append(make([][]byte, empty), wide.AppendProg(nil, next))...)
				d.Count, d.NotesLast, d.Packed = core.CountLast, true, true
				data := d.Encode()
				file, err := read(t, data[:len(data)-1])
				require.ErrorContains(t, err, "the section table ends at")
				assert.Len(t, file.Segments, len(d.Segments))
			})
		}
	}
}

func TestGuessTakesEachWholeHeader(t *testing.T) {
	d := process([]core.Note{{}}, some, some)
	d.Count = core.CountLast
	data := d.Encode()
	for size := 64 + 2*56 - 1; size <= 64+3*56+1; size++ {
		file, err := read(t, data[:size:size])
		require.ErrorContains(t, err, "core.truncated")
		require.Len(t, file.Segments, (size-64)/56)
	}
}

func TestALongTableThatComesFirstIsNotKept(t *testing.T) {
	d := core.Draft{Layout: wide, Segments: make([]core.DraftSegment, 78_000)} // 4.2 MiB
	file, err := core.Parse(packtest.Pipe(d.Encode()), parse.Limits{Spill: 1})
	require.NoError(t, err)
	assert.Equal(t, len(d.Segments), len(file.Segments))
}

func TestHintAtASectionHeaderInPlaceOfTheTable(t *testing.T) {
	swapped := func(s elf.Section, room int) []byte {
		h := elf.Header{Layout: wide, Type: gabi.ET_CORE, Phoff: 64, Phentsize: 56, Phnum: 0xffff, Shoff: uint64(64 + room*56), Shentsize: 64, Shnum: 1}
		return slices.Concat(wide.AppendSection(h.Encode(), s), make([]byte, room*56))
	}
	for name, c := range map[string]struct {
		data []byte
		want bool
	}{
		"swapped":        {swapped(elf.Section{Info: 3}, 3), true},
		"another count":  {swapped(elf.Section{Info: 2}, 3), false},
		"another type":   {swapped(elf.Section{Info: 3, Type: gabi.SHT_NOTE}, 3), false},
		"no table there": {swapped(elf.Section{}, 0), false},
	} {
		_, err := read(t, c.data)
		var refusal *parse.Error
		require.ErrorAs(t, err, &refusal, name)
		assert.EqualValues(t, "core.extended-count", refusal.Rule, name)
		assert.Equal(t, c.want, strings.Contains(refusal.Hint, "swap the two"), name)
	}
}

func TestAMissingSectionCountDoesNotHideCutNotes(t *testing.T) {
	data := process([]core.Note{core.NewNote("GNU", 1, some)}).Encode()
	data = withHeader(data, func(h *elf.Header) { h.Shoff, h.Shentsize = uint64(len(data)), 64 })
	file, err := read(t, data[:64+56])
	require.Error(t, err)
	assert.True(t, file.Partial)
}
