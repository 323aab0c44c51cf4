package kdump_test

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
)

const block, descriptorSize, implausible = 4096, 24, 1 << 52

var (
	processor = core.NewNote(corenote.Owner, gabi.NT_PRSTATUS, []byte("registers"))
	info      = core.NewNote(corenote.InfoOwner, 0, []byte("PAGESIZE=4096\n"))
	zeros     = make([]byte, block)
)

// noise returns a page that starts with n bytes that do not pack, and are its own.
func noise(seed byte, n int) []byte {
	page := make([]byte, block)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(page[:n]) // it cannot fail
	return page
}

// dump returns a dump of the pages from frame 0 on, in which the zeros are shared.
func dump(packing kdump.Flags, pages ...[]byte) kdump.Draft {
	d := kdump.Draft{
		Header:    kdump.Header{Version: kdump.Newest, Status: packing},
		SubHeader: kdump.SubHeader{Level: 1, Frames: uint64(len(pages))},
		Notes:     []core.Note{processor, info},
	}
	for i, data := range pages {
		d.Pages = append(d.Pages, kdump.DraftPage{Frame: uint64(i), Data: data})
	}
	return d
}

func read(data []byte) (*kdump.File, error) {
	return kdump.Parse(bytes.NewReader(data), parse.Limits{})
}

func readSound(t *testing.T, data []byte) (file *kdump.File, pages []kdump.Page) {
	t.Helper()
	file, err := kdump.ReadPages(bytes.NewReader(data), parse.Limits{}, func(p kdump.Page) { pages = append(pages, p) })
	require.NoError(t, err)
	return file, pages
}

func withSubHeader(t *testing.T, data []byte, change func(*kdump.SubHeader)) []byte {
	t.Helper()
	file, _ := readSound(t, data)
	change(&file.SubHeader)
	copy(data[block:], file.EncodeSubHeader(file.SubHeader))
	return data
}

func TestEachVersionHoldsWhatItHasFieldsFor(t *testing.T) {
	for version := range uint32(kdump.Newest + 1) {
		for abi := range kdump.ILP32Time64 + 1 {
			if version < 3 && abi > kdump.ILP32 {
				continue // there is no offset to tell it by
			}
			t.Run(fmt.Sprint(version, "/", abi), func(t *testing.T) {
				all := dump(0, noise(1, 8), noise(2, 8), noise(3, 8))
				all.Version, all.ABI, all.PhysBase, all.Level, all.Erasures = version, abi, 0x1000, 2, []byte("erase\n")
				if version >= 2 {
					all.Split, all.Start, all.End = 1, 1, 2
				}
				want := all
				if version < 5 {
					want.Erasures = nil
				}
				if version < 4 {
					want.Notes = []core.Note{info}
				}
				if version < 3 {
					want.Notes = nil
				}
				if version < 1 {
					want.Level = 0
				}
				data := all.Encode()
				require.True(t, bytes.Equal(want.Encode(), data))

				file, _ := readSound(t, data)
				assert.Equal(t, want.Layout, file.Layout)
				assert.Equal(t, version >= 3, bytes.Equal(info.Desc, file.Info))
				assert.Equal(t, version >= 4, len(file.Notes) == 2)
				assert.Equal(t, string(want.Erasures), string(data[file.ErasuresAt.Offset:][:file.ErasuresAt.Size]))
				assert.Zero(t, file.Census.Unclaimed)
				want.InfoAt, want.NotesAt, want.ErasuresAt = file.InfoAt, file.NotesAt, file.ErasuresAt
				assert.Equal(t, want.SubHeader, file.SubHeader)
			})
		}
	}
}

func TestWhatIsAbsentTakesNoRoom(t *testing.T) {
	d := dump(0, zeros)
	d.Notes, d.Level, d.Frames, d.Split = nil, 0, 8*block, 1
	file, _ := readSound(t, d.Encode())
	assert.Zero(t, file.NotesAt)
	assert.Zero(t, file.ErasuresAt)
	assert.EqualValues(t, 4*block, file.Size, "the header, the sub-header and two bitmaps")
}

func TestABIIsToldByExtentsOfOneSize(t *testing.T) {
	d := dump(0, zeros)
	d.Version, d.ABI = 4, kdump.ILP32Aligned
	file, _ := readSound(t, withSubHeader(t, d.Encode(), func(s *kdump.SubHeader) { s.InfoAt.Size = s.NotesAt.Size }))
	assert.Equal(t, d.ABI, file.ABI)
}

func TestBadBlockSizeIsNamedInTheLikeliestOrder(t *testing.T) {
	for _, h := range []kdump.Header{{Version: kdump.Newest, Layout: kdump.Layout{Order: parse.BigEndian}}, {Version: kdump.Newest + 1}} {
		h.BlockSize, h.SubHeaderBlocks = block+1, 1
		_, err := read(h.Encode())
		assert.ErrorContains(t, err, "the block size is 4,097,", h.Order)
	}
}

func TestEraseListThatEndsFarAway(t *testing.T) {
	for end, want := range map[uint64]string{implausible - 1: "kdump.truncated", implausible: "kdump.sub-header"} {
		_, err := read(withSubHeader(t, dump(0, zeros).Encode(), func(s *kdump.SubHeader) { s.ErasuresAt = kdump.Extent{Offset: end - 1, Size: 1} }))
		assert.ErrorContains(t, err, want)
	}
}

func TestSalvageOfTheNotes(t *testing.T) {
	const lastByte, inNotes = true, false
	for _, c := range []struct {
		version uint32
		notes   []core.Note
		cut     bool
		want    string
	}{
		{6, []core.Note{processor, info}, lastByte, "1 of 1 page is lost; the notes and VMCOREINFO are whole"},
		{6, []core.Note{processor}, lastByte, "1 of 1 page is lost; the notes are whole"},
		{3, []core.Note{info}, lastByte, "1 of 1 page is lost; VMCOREINFO is whole"},
		{6, nil, lastByte, "1 of 1 page is lost"},
		{6, []core.Note{info, processor}, inNotes, "all pages are lost; the notes are not whole, but VMCOREINFO is"},
		{6, []core.Note{processor}, inNotes, "all pages are lost; the notes are not whole"},
		{3, []core.Note{info}, inNotes, "all pages are lost; the notes are not whole"},
	} {
		d := dump(0, zeros)
		d.Version, d.Notes = c.version, c.notes
		data := d.Encode()
		whole, _ := readSound(t, data)
		end := whole.Size
		if c.cut == inNotes {
			end = max(whole.Areas.Notes.End(), whole.Areas.Info.End()) - 4
		}
		file, err := read(data[:end-1])
		require.ErrorContains(t, err, "kdump.truncated")
		assert.Equal(t, c.want, file.Salvage())
	}
}

func TestEachFailedReadIsTheError(t *testing.T) {
	// The notes, the descriptors and the pages each take more than a read of what precedes them brings.
	d := dump(kdump.Snappy, append(slices.Repeat([][]byte{zeros}, 63), noise(1, 2000), zeros)...)
	d.Notes, d.Erasures = append(d.Notes, core.NewNote("LINUX", 1, zeros)), zeros
	sound := d.Encode()
	file, _ := readSound(t, sound)
	spare := slices.Clone(sound)
	spare[file.Areas.Dumped.Offset+8] = 0

	for name, data := range map[string][]byte{"sound": sound, "a spare descriptor": spare, "cut in a bitmap": sound[:file.Areas.Dumped.Offset]} {
		t.Run(name, func(t *testing.T) {
			mishap.FailedReads(t, data, func(r io.Reader) error {
				_, err := kdump.Parse(r, parse.Limits{})
				return err
			})
		})
	}
}

func TestBitmapThatChangesIsNoRefusal(t *testing.T) {
	data := dump(0, zeros).Encode()
	file, _ := readSound(t, data)
	_, err := kdump.Parse(mishap.Disk{Reader: bytes.NewReader(data), Before: func(offset int64, _ int) error {
		if offset >= file.Areas.Descriptors.Offset {
			data[file.Areas.Dumped.Offset] = 0
		}
		return nil
	}}, parse.Limits{})
	assert.EqualError(t, err, "the file changed while it was read")
}

func TestNotesPastTheLimitEndTheReading(t *testing.T) {
	data := dump(0, zeros).Encode()
	mishap.Memory(t, func(limits parse.Limits) (*kdump.File, error) {
		file, err := kdump.Parse(bytes.NewReader(data), limits)
		require.Equal(t, err != nil, file.Census == nil)
		return file, err
	})
}
