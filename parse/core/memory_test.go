package core_test

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// program returns the start of a library whose PT_NOTE covers the first so many notes.
func program(covered int, notes ...core.Note) []byte {
	return programOf(elf.Header{Layout: wide, Type: gabi.ET_DYN}, covered, notes...)
}

func programOf(h elf.Header, covered int, notes ...core.Note) []byte {
	h.Phoff, h.Phnum = 64, 1
	segment := elf.Prog{Type: gabi.PT_NOTE, Offset: 64 + 56, Filesz: uint64(len(core.EncodeNotes(h.Order, notes[:covered]...)))}
	return slices.Concat(h.AppendProg(h.Encode(), segment), core.EncodeNotes(h.Order, notes...))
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

func TestWhatIsAnImage(t *testing.T) {
	id := core.NewNote("GNU", 3, []byte("build id"))
	holding := func(memory ...[]byte) []byte { return process([]core.Note{id}, memory...).Encode() }
	of := func(order parse.Order, kind gabi.Type) []byte {
		return programOf(elf.Header{Layout: elf.Layout{Class: wide.Class, Order: order}, Type: kind}, 1, id)
	}
	named, nameless := []core.Image{{Addr: 0x10000, BuildID: id.Desc}}, []core.Image{{Addr: 0x10000}}
	version0 := program(1, id)
	version0[wide.HeaderFields().Version.Offset] = 0
	asNotes := process(nil, some)
	asNotes.Segments[0].Data = program(1, id)

	for name, c := range map[string]struct {
		data []byte
		want []core.Image
	}{
		"a big-endian program": {holding(of(parse.BigEndian, gabi.ET_EXEC)), named},
		"an object":            {holding(of(parse.LittleEndian, gabi.ET_REL)), nil},
		"a damaged header":     {holding(version0), nil},
		"only a header":        {holding(program(1, id)[:64]), nameless},
		"an empty id first":    {holding(program(2, core.NewNote("GNU", 3, nil), id)), named},
		"an id in other bytes": {withProg(holding(program(1, id), some), 2, func(p *elf.Prog) { p.Offset = 0x1000 + 100 }), nameless},
		"a load at the notes":  {withProg(asNotes.Encode(), 1, func(p *elf.Prog) { p.Offset = 64 + 2*56 }), nil},
	} {
		t.Run(name, func(t *testing.T) {
			file, _ := core.ParseWith(bytes.NewReader(c.data), parse.Limits{}, core.Options{Images: true}) // one has no sound notes
			assert.Equal(t, c.want, file.Images)
		})
	}
}

func TestProbesEndWithTheLoadOrAtTheTable(t *testing.T) {
	for skip, want := range map[uint64]int{0: 16, 56: 8, 63: 1, 64: 0, 65: 0} {
		t.Run(fmt.Sprint(skip), func(t *testing.T) {
			d := process([]core.Note{auxv(corenote.AuxvRandom, 0x10000+skip)}, some)
			d.TableLast = true
			for _, data := range [][]byte{d.Encode(), withProg(d.Encode(), 1, func(p *elf.Prog) { p.Filesz += 32 })} {
				probes := readSound(t, data).Probes
				if require.Len(t, probes, min(want, 1)); want > 0 {
					assert.Equal(t, some[skip:][:want], probes[0].Bytes)
				}
			}
		})
	}
}

func TestSecondCoreIsFoundAcrossReads(t *testing.T) {
	const notesEnd, secondRead = 64 + 2*56 + 12, stream.MaxPeek - elf.MaxHeaderSize
	first := process([]core.Note{{}}, make([]byte, 3*stream.MaxPeek)).Encode()
	header := first[:64]
	for _, at := range []int{notesEnd, notesEnd + secondRead - 1, notesEnd + secondRead, notesEnd + secondRead + 1, notesEnd + 2*secondRead + 32, len(first)} {
		t.Run(fmt.Sprint(at), func(t *testing.T) {
			data := slices.Concat(first, header) // which is the third, if there is one before it
			copy(data[at:], header)
			assert.EqualValues(t, at, readSound(t, data).Second)
		})
	}
	assert.Zero(t, readSound(t, slices.Concat(first, some, header[:63])).Second, "less than a header")
}

// A pipe has passed the notes' neighbourhood by the time that it learns how many sections there are.
func TestSecondCoreIsNotSoughtInSectionsThatAreCountedLate(t *testing.T) {
	const notesEnd, firstRead = 64 + 56 + 12, stream.MaxPeek - elf.MaxHeaderSize
	const table = notesEnd + firstRead - 64
	first := process([]core.Note{{}}).Encode()
	data := slices.Concat(first, make([]byte, table-notesEnd), wide.AppendSection(nil, elf.Section{Size: 4}), make([]byte, 64), first[:64], make([]byte, 128))
	file := readSound(t, withHeader(data, func(h *elf.Header) { h.Shoff, h.Shentsize = table, 64 }))
	assert.EqualValues(t, 4, file.Sections)
	assert.Zero(t, file.Second)
}

// A holed file has nothing but zeros after its start.
type holed []byte

func (h holed) ReadAt(p []byte, offset int64) (int, error) {
	clear(p)
	copy(p, h[min(offset, int64(len(h))):])
	return len(p), nil
}

func TestNoProbeGoesPastAnyMachinesMemory(t *testing.T) {
	const fourPiB = 1 << 52
	data := process([]core.Note{auxv(corenote.AuxvRandom, 0x10000)}, some).Encode()
	for offset, want := range map[uint64]int{fourPiB - 1: 1, fourPiB: 0} {
		moved := holed(withProg(data, 1, func(p *elf.Prog) { p.Offset = offset }))
		file, err := core.Parse(io.NewSectionReader(moved, 0, int64(offset)+int64(len(some))), parse.Limits{})
		require.NoError(t, err)
		assert.Len(t, file.Probes, want, offset)
	}
}
