package kdump_test

import (
	"bytes"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sort"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// rawPages returns a dump of n pages that differ. A batch takes 64 of them.
func rawPages(n int) kdump.Draft {
	var pages [][]byte
	for i := range n {
		pages = append(pages, noise(byte(i), 8))
	}
	return dump(0, pages...)
}

func onCores(t *testing.T, n int) {
	t.Helper()
	before := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// readInTurn demands that the pages that are handed over are the first of the draft's, or all if nothing fails.
func readInTurn(t *testing.T, r io.Reader, want []kdump.DraftPage) error {
	t.Helper()
	_, err := kdump.ReadPages(r, parse.Limits{}, func(p kdump.Page) {
		require.True(t, p.Frame == want[0].Frame && bytes.Equal(p.Data, want[0].Data), "page %#x", p.Frame)
		want = want[1:]
	})
	require.True(t, err != nil || len(want) == 0, "%d pages are left", len(want))
	return err
}

func TestPagesComeInTurnUpToAFailedRead(t *testing.T) {
	for _, cores := range []int{1, 3} {
		t.Run(fmt.Sprint(cores), func(t *testing.T) {
			onCores(t, cores)
			d := rawPages(2*64 + 1)
			mishap.FailedReads(t, d.Encode(), func(r io.Reader) error { return readInTurn(t, r, d.Pages) })
		})
	}
}

func TestLargestPageFitsABatch(t *testing.T) {
	d := dump(0, bytes.Repeat(noise(1, 8), 64))
	d.BlockSize = 64 * block
	assert.NoError(t, readInTurn(t, bytes.NewReader(d.Encode()), d.Pages))
}

// metered returns data as a file, and where the count of the bytes that were read of it is kept.
func metered(data []byte) (io.Reader, *int) {
	total := new(int)
	return mishap.Disk{Reader: bytes.NewReader(data), Before: func(_ int64, size int) error { *total += size; return nil }}, total
}

func TestPagesAreHandedOverWhileOthersAreUnread(t *testing.T) {
	for name, d := range map[string]kdump.Draft{"raw": rawPages(3 * 64), "shared": dump(0, slices.Repeat([][]byte{zeros}, 5000)...)} {
		data := d.Encode()
		t.Run(name, func(t *testing.T) {
			onCores(t, 1)
			file, total := metered(data)
			atFirst := 0
			_, err := kdump.ReadPages(file, parse.Limits{}, func(p kdump.Page) {
				if p.Frame == 0 {
					atFirst = *total
				}
			})
			require.NoError(t, err)
			assert.Less(t, atFirst, *total*5/6)
		})
	}
}

func TestRawPagesAreReadOnlyForAVisitor(t *testing.T) {
	file, total := metered(rawPages(64).Encode())
	_, err := kdump.Parse(file, parse.Limits{})
	require.NoError(t, err)
	assert.Less(t, *total, 8*block)
}

func TestCensus(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*kdump.Draft)
		want   kdump.Census
	}{
		"shared zeros": {func(*kdump.Draft) {}, kdump.Census{Stored: 4, Zero: 2, Raw: 1, Packed: 1}},
		"packed zeros": {func(d *kdump.Draft) { d.Level = 30 }, kdump.Census{Stored: 4, Raw: 1, Packed: 3}},
		"raw zeros":    {func(d *kdump.Draft) { d.Level, d.Status, d.Pages[0].Data = 30, 0, noise(3, 8) }, kdump.Census{Stored: 4, Raw: 4}},
		"a part":       {func(d *kdump.Draft) { d.Split, d.Start, d.End = 1, 1, 4 }, kdump.Census{Stored: 2, Zero: 1, Raw: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			d := dump(kdump.Snappy, zeros, noise(1, block), nil, zeros, noise(2, 8))
			c.change(&d)
			file, _ := readSound(t, d.Encode())
			c.want.Existing, c.want.Dumped = 5, 4
			assert.Equal(t, c.want, *file.Census)
		})
	}
}

func TestPagesComeBackFromEachPacking(t *testing.T) {
	for _, packing := range []kdump.Flags{kdump.Zlib, kdump.LZO, kdump.Snappy, kdump.Zstd} {
		t.Run(packing.String(), func(t *testing.T) {
			d := dump(packing, noise(1, 8), noise(2, 100))
			data := d.Encode()
			require.NoError(t, readInTurn(t, bytes.NewReader(data), d.Pages))
			file, _ := readSound(t, data)
			assert.EqualValues(t, 2, file.Census.Packed)
		})
	}
}

func TestAPageIsRawUnlessPackingShrinksIt(t *testing.T) {
	var memory [][]byte
	for run := range 40 {
		memory = append(memory, noise(1, block-run))
	}
	d := dump(kdump.LZO, memory...)
	require.NoError(t, readInTurn(t, bytes.NewReader(d.Encode()), d.Pages))
	_, pages := readSound(t, d.Encode())
	assert.True(t, slices.ContainsFunc(pages, func(p kdump.Page) bool { return p.Size == block-1 }))
}

func TestDescriptorsInEitherOrder(t *testing.T) {
	for _, order := range []parse.Order{parse.LittleEndian, parse.BigEndian} {
		d := dump(kdump.Snappy, noise(1, 8))
		d.Order = order
		data := d.Encode()
		_, pages := readSound(t, data)
		pages[0].PageFlags = 0x0102
		copy(data[pages[0].At.Offset:], d.AppendDescriptor(nil, pages[0].Descriptor))
		_, again := readSound(t, data)
		assert.Equal(t, pages, again)
	}
}

func TestFaultsFallOnThePagesThatHaveThem(t *testing.T) {
	const foreign = kdump.Zstd << 1
	type table = []kdump.Page
	for name, c := range map[string]struct {
		level  uint32
		change func(table)
		want   map[uint64]kdump.Fault
	}{
		"an unknown packing": {1, func(p table) { p[2].Packing = foreign }, map[uint64]kdump.Fault{2: kdump.Foreign}},
		"a gap, then nothing": {
			1, func(p table) { p[2].Offset, p[3].Offset = p[3].Offset, 0; p[2].Size, p[3].Size = p[3].Size, 0 }, map[uint64]kdump.Fault{3: kdump.Unwritten},
		},
		"a gap, and into the next": {1, func(p table) { p[2].Offset++ }, map[uint64]kdump.Fault{2: kdump.Misplaced}},
		"a gap, and up to the next": {
			1, func(p table) { p[1].Descriptor = p[4].Descriptor }, map[uint64]kdump.Fault{},
		},
		"into the one before": {1, func(p table) { p[2].Offset-- }, map[uint64]kdump.Fault{2: kdump.Misplaced}},
		"two far away": {
			1, func(p table) { p[2].Offset, p[3].Offset = implausible, 2*implausible }, map[uint64]kdump.Fault{2: kdump.Misplaced, 3: kdump.Misplaced},
		},
		"a level that denies the zero page": {0, func(p table) { p[1].Descriptor = kdump.Descriptor{} }, map[uint64]kdump.Fault{1: kdump.Unwritten}},
	} {
		t.Run(name, func(t *testing.T) {
			data := dump(kdump.Snappy|foreign, noise(0, 8), noise(1, 8), noise(2, 8), noise(3, 8), zeros).Encode()
			file, pages := readSound(t, withSubHeader(t, data, func(s *kdump.SubHeader) { s.Level = c.level }))
			c.change(pages)
			for _, p := range pages {
				copy(data[p.At.Offset:], file.AppendDescriptor(nil, p.Descriptor))
			}
			faults := map[uint64]kdump.Fault{}
			file, _ = kdump.ReadPages(bytes.NewReader(data), parse.Limits{}, func(p kdump.Page) { // some are refused
				if p.Fault != kdump.Sound {
					faults[p.Frame] = p.Fault
				}
			})
			assert.Equal(t, c.want, faults)
			if faults[2] == kdump.Foreign {
				assert.Zero(t, file.Census.Lost())
				assert.Zero(t, file.Census.Unclaimed)
			}
		})
	}
}

func TestPagesPastTheBitmapCountOnlyIfOthersAreLost(t *testing.T) {
	data := rawPages(4).Encode()
	whole, pages := readSound(t, data)
	data[whole.Areas.Dumped.Offset] = 0b0111
	file, err := read(data)
	require.ErrorContains(t, err, "kdump.page-count")
	assert.Zero(t, file.Census.Lost())

	clear(data[pages[2].At.Offset:][:descriptorSize])
	_, err = read(data[:pages[1].Offset])
	assert.ErrorContains(t, err, "3 of 4 pages are lost")
}

func TestTheFirstUnclaimedBytesAreKept(t *testing.T) {
	data := rawPages(3).Encode()
	file, pages := readSound(t, data)
	pages[2].Offset += 5
	copy(data[pages[2].At.Offset:], file.AppendDescriptor(nil, pages[2].Descriptor))
	file, _ = readSound(t, append(data, zeros...))
	assert.Equal(t, rule.Span{Offset: int64(pages[1].Offset) + block, Length: 5}, file.Census.Unclaimed)
}

func TestSnappyOfAnotherLengthIsNotUnpacked(t *testing.T) {
	data := dump(kdump.Snappy, noise(1, 8)).Encode()
	_, pages := readSound(t, data)
	data[pages[0].Offset+1]-- // the high part of the length
	_, pages = readSound(t, data)
	assert.EqualError(t, pages[0].Cause, "it holds only 3,968 bytes")
}

// allowing returns limits under which a file may take so many steps.
func allowing(t *testing.T, steps int) parse.Limits {
	t.Helper()
	const spent = 1 << 20 // more than the least that any file gets
	limits := limit.ForFile(parse.Limits{Work: 1}, func(int64) int64 { return spent + int64(steps) })
	require.NoError(t, limit.Spend(limits, spent))
	return limits
}

func workOn(t *testing.T, d kdump.Draft) int {
	t.Helper()
	data := d.Encode()
	return sort.Search(1<<18, func(steps int) bool {
		_, err := kdump.ReadPages(bytes.NewReader(data), allowing(t, steps), func(kdump.Page) {})
		return err == nil
	})
}

func TestWhatWorkIsPaidFor(t *testing.T) {
	first := noise(1, 8)
	wider := dump(kdump.Snappy, first)
	wider.Frames = 8*block + 1
	for name, c := range map[string]struct {
		draft       kdump.Draft
		least, most int
	}{
		"more of the bitmaps": {wider, 2 * block, 8 * block},
		"a raw page":          {dump(kdump.Snappy, first, noise(2, block)), block, 2 * block},
		"a packed page":       {dump(kdump.Snappy, first, noise(2, 8)), 4 * block, 8 * block},
		"a repeated page":     {dump(kdump.Snappy, first, first), 1, block},
		"more packed bytes":   {dump(kdump.Snappy, noise(1, block/2)), 4 * block, 8 * block},
	} {
		t.Run(name, func(t *testing.T) {
			more := workOn(t, c.draft) - workOn(t, dump(kdump.Snappy, first))
			assert.GreaterOrEqual(t, more, c.least)
			assert.LessOrEqual(t, more, c.most)
		})
	}
}

func TestBitmapsArePaidForBeforeTheyAreCounted(t *testing.T) {
	file, err := kdump.Parse(bytes.NewReader(dump(0, zeros).Encode()), allowing(t, 4*block))
	require.ErrorContains(t, err, "limit.work")
	assert.True(t, file.NotesWhole)
	assert.Nil(t, file.Census)
}
