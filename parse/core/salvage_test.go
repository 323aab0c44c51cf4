package core_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

var wide = elf.Layout{Class: gabi.ELFCLASS64}

func words(values ...uint64) (data []byte) {
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, v)
	}
	return data
}

// process returns a core whose loads lie at 0x10000, 0x20000 and so on.
func process(notes []core.Note, memory ...[]byte) core.Draft {
	d := core.Draft{Layout: wide, Machine: gabi.EM_X86_64}
	d.Segments = []core.DraftSegment{{Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: core.EncodeNotes(d.Order, notes...)}}
	for i, data := range memory {
		d.Segments = append(d.Segments, core.DraftSegment{Data: data, Prog: elf.Prog{
			Type: gabi.PT_LOAD, Flags: gabi.PF_R | gabi.PF_W, Vaddr: uint64(i+1) << 16, Memsz: 0x4000, Align: 0x1000,
		}})
	}
	return d
}

func TestSalvageOfAProcess(t *testing.T) {
	const stack, pointer, strings, last = 0x1000, 0x100, 0x800, 0x3000 // in the file
	status := make([]byte, 336)
	copy(status[112+19*8:], words(0x10000+pointer))
	page := make([]byte, 0x1000)
	d := process([]core.Note{
		core.NewNote(corenote.Owner, gabi.NT_PRSTATUS, status),
		core.NewNote(corenote.Owner, corenote.Auxv, words(corenote.AuxvRandom, 0x10000+strings, corenote.AuxvLinker, 0x1f000, 0, 0)),
	}, page, page, page)
	data := d.Encode()
	d.Count = core.CountLast
	counted := d.Encode()
	for _, c := range []struct {
		data             []byte
		stack, backtrace core.Fate
		words            string
	}{
		{data[:100], core.Untold, core.Lost, "will give no backtrace"},
		{data[:700], core.Lost, core.Lost, "will give no backtrace"},
		{data[:stack+pointer], core.Lost, core.InPart, "only the first frame"},
		{data[:stack+pointer+1], core.InPart, core.InPart, "may stop early"},
		{data[:stack+strings-1], core.InPart, core.InPart, "may stop early"},
		{data[:stack+strings], core.Whole, core.InPart, "may stop at a library"},
		{data[:last-1], core.Whole, core.InPart, "may stop at a library"},
		{data[:last], core.Whole, core.Whole, "will give a backtrace"},
		{counted[:len(counted)-1], core.Whole, core.Lost, "no debugger will open"},
	} {
		f, err := core.Parse(bytes.NewReader(c.data), parse.Limits{})
		require.ErrorContains(t, err, c.words, len(c.data))
		assert.Equal(t, c.stack, f.Salvage().Stack, len(c.data))
		assert.Equal(t, c.backtrace, f.Salvage().Backtrace(), len(c.data))
	}
}

func TestSalvageOfAMachine(t *testing.T) {
	memory := make([]byte, 0x4000)
	data := process([]core.Note{core.NewNote(corenote.InfoOwner, 0, []byte("PAGESIZE=8192\n"))}, memory, memory, memory).Encode()
	cut := slices.Clone(data[:len(data)-0x4001])
	_, err := core.Parse(bytes.NewReader(cut), parse.Limits{})
	assert.ErrorContains(t, err, "; 16 KiB of memory is missing; 3 of 6 pages are lost; the notes are whole")

	clear(cut[64+3*56:][:56])
	_, err = core.Parse(bytes.NewReader(cut), parse.Limits{})
	assert.ErrorContains(t, err, "; at least 1 byte of memory is missing; 1 of 4 pages is lost, and all those of 1 program header that never got written")
}

// stacked returns a core whose thread has the stack pointer, and whose dynamic linker lies at 0x20000.
func stacked(pointer uint64, memory ...[]byte) core.Draft {
	status := make([]byte, 336)
	copy(status[112+19*8:], words(pointer))
	return process([]core.Note{core.NewNote(corenote.Owner, gabi.NT_PRSTATUS, status), auxv(corenote.AuxvLinker, 0x20000)}, memory...)
}

func TestFateOfTheNotes(t *testing.T) {
	sound := stacked(0).Encode()
	for want, data := range map[core.Fate][]byte{
		core.Whole: sound, core.InPart: sound[:len(sound)-1], core.Lost: sound[:200], core.LeftOut: process(nil, some).Encode(),
	} {
		file, _ := read(t, data) // some are cut
		assert.Equal(t, want, file.Salvage().Notes)
	}
	assert.Equal(t, "there are no notes, and so no backtrace", core.Salvage{Table: core.Whole, Notes: core.LeftOut}.String())
}

func TestTablesThatEndTheFileAreWhole(t *testing.T) {
	for _, count := range []core.CountPlace{core.CountInHeader, core.CountLast} {
		d := stacked(0)
		d.TableLast, d.Count = true, count
		assert.Equal(t, core.Whole, readSound(t, d.Encode()).Salvage().Table, count)
	}
}

func TestFateOfTheLibraries(t *testing.T) {
	for want, d := range map[core.Fate]core.Draft{core.Whole: stacked(0x10000, some, some), core.Untold: stacked(0x10000, some, nil)} {
		salvage := readSound(t, d.Encode()).Salvage()
		assert.Equal(t, want, salvage.Libraries)
		assert.Equal(t, core.Whole, salvage.Backtrace())
	}
	salvage := readSound(t, stacked(0x10000, nil, some).Encode()).Salvage()
	assert.Equal(t, core.InPart, salvage.Backtrace(), "the libraries do not make up for the stack")
}

func TestStackIsTheLowestLoadWhateverTheOrder(t *testing.T) {
	d := stacked(0x10000, some, some, some, some)
	d.Segments[1].Vaddr, d.Segments[3].Vaddr, d.Segments[4].Vaddr = 0x30000, 0x10000, 0x10000
	assert.Equal(t, 3, readSound(t, d.Encode()).Salvage().StackSegment)
}
