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
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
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

// program returns the start of a library whose PT_NOTE covers the first so many notes.
func program(covered int, notes ...core.Note) []byte {
	header := elf.Header{Layout: wide, Type: gabi.ET_DYN, Phoff: 64, Phnum: 1}
	segment := elf.Prog{Type: gabi.PT_NOTE, Offset: 64 + 56, Filesz: uint64(len(core.EncodeNotes(wide.Order, notes[:covered]...)))}
	return slices.Concat(wide.AppendProg(header.Encode(), segment), core.EncodeNotes(wide.Order, notes...))
}

func TestImages(t *testing.T) {
	id, tag, golang := core.NewNote("GNU", 3, []byte("build id")), core.NewNote("GNU", 1, make([]byte, 16)), core.NewNote("Go", 4, []byte("a/b"))
	d := process([]core.Note{tag}, program(2, tag, id), make([]byte, 100), program(1, golang, id), program(1, tag, id), program(1, id)[:130])
	want := []core.Image{{Addr: 0x10000, BuildID: id.Desc}, {Addr: 0x30000, BuildID: id.Desc}, {Addr: 0x40000}, {Addr: 0x50000}}
	for _, layout := range [][2]bool{{false, false}, {true, false}, {true, true}} {
		d.NotesLast, d.TableLast = layout[0], layout[1]
		piped, err := core.ParseWith(packtest.Pipe(d.Encode()), parse.Limits{}, core.Options{Images: true})
		require.NoError(t, err)
		assert.Equal(t, want, piped.Images, layout)
	}
	plain, err := core.Parse(bytes.NewReader(d.Encode()), parse.Limits{})
	require.NoError(t, err)
	assert.Empty(t, plain.Images)
}
