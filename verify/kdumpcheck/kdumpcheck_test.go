package kdumpcheck_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"regexp"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/kdumpcheck"
)

// machine returns a dump of n pages, each of which starts with its number. Every tenth is
// zero, and every hundredth does not pack.
func machine(n int, packing kdump.Flags) kdump.Draft {
	d := kdump.Draft{
		Header:    kdump.Header{Version: kdump.Newest, Status: packing},
		SubHeader: kdump.SubHeader{Level: 1, Frames: uint64(2 * n)},
		Notes:     []core.Note{core.NewNote("CORE", gabi.NT_PRSTATUS, nil), core.NewNote("VMCOREINFO", 0, []byte("PAGESIZE=4096\n"))},
	}
	noise := rand.NewChaCha8([32]byte{})
	for i := range uint64(n) {
		page := make([]byte, 4096)
		if i%100 == 1 {
			_, _ = noise.Read(page) // it cannot fail
		}
		if i%10 != 0 {
			binary.LittleEndian.PutUint64(page, i)
		}
		d.Pages = append(d.Pages, kdump.DraftPage{Frame: 2 * i, Data: page})
	}
	return d
}

func ExampleReader() {
	data := machine(3, 0).Encode()
	_, found, err := kdumpcheck.Reader(bytes.NewReader(data[:len(data)-1]), parse.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(found[0])
	// Output: 16432: error: kdump file is cut short: the data ends at byte 28,744 but the file has 28,743; 1 of 3 pages is lost; the notes and VMCOREINFO are whole [kdump.truncated]
}

func check(t *testing.T, data []byte, opts verify.Options) verify.Report {
	t.Helper()
	report, _ := verify.Bytes(t.Context(), data, opts) // the status tells
	piped, _ := verify.Reader(t.Context(), packtest.Pipe(data), opts)
	require.Equal(t, report.Findings, piped.Findings)
	return report
}

func TestSamples(t *testing.T) {
	damaged := regexp.MustCompile("incomplete|killed|cut")
	for _, name := range samples.Names(t, "kdump/*.*z*") {
		data := samples.Read(t, name)
		report := check(t, data, verify.Options{})
		if damaged.MatchString(name) {
			assert.Equal(t, verify.Invalid, report.Status, name)
			assert.Contains(t, fmt.Sprint(report.Findings), "of 4,096 pages are lost; the notes and VMCOREINFO are whole", name)
			continue
		}
		assert.Equal(t, verify.Valid, report.Status, name)
		assert.Empty(t, report.Findings, name)
		for size := len(data) - 1; size > 0; size -= 1 + size/10 {
			require.Equal(t, verify.Invalid, check(t, data[:size], verify.Options{}).Status, "%s cut to %d", name, size)
		}
	}
}

// There are more pages than all batches hold, and more descriptors than one read brings.
func TestManyPagesComeInTurn(t *testing.T) {
	d := machine(6000, kdump.Snappy)
	data, want := d.Encode(), d.Pages
	var offsets []uint64
	file, err := kdump.ReadPages(packtest.Pipe(data), parse.Limits{}, func(p kdump.Page) {
		require.True(t, want[0].Frame == p.Frame && bytes.Equal(want[0].Data, p.Data), "page %#x", p.Frame)
		want, offsets = want[1:], append(offsets, p.Offset)
	})
	require.NoError(t, err)
	assert.Equal(t, kdump.Census{Existing: 6000, Dumped: 6000, Stored: 6000, Zero: 600, Raw: 60, Packed: 5340}, *file.Census)

	for _, i := range []int{5999, 1234, 3333} {
		data[offsets[i]]++ // its length
	}
	found := check(t, data, verify.Options{}).Findings
	require.Len(t, found, 1)
	assert.Equal(t, "page 0x9a4: its snappy data does not unpack to a page: it holds more than a page; the like holds for 2 more pages", found[0].Summary())
}

func TestFailedReadIsNoFinding(t *testing.T) {
	data, failure := machine(3, kdump.Snappy).Encode(), errors.New("the disk failed")
	_, found, err := kdumpcheck.Reader(io.MultiReader(bytes.NewReader(data[:len(data)/2]), iotest.ErrReader(failure)), parse.Limits{})
	require.ErrorIs(t, err, failure)
	assert.Empty(t, found)
}

func TestPagesAreNotJudgedOnceTheReaderRefuses(t *testing.T) {
	data := machine(3, 0).Encode()
	file, err := kdump.Parse(bytes.NewReader(data), parse.Limits{})
	require.NoError(t, err)
	data[file.Areas.Existing.Offset] = 0
	damage := &parse.Error{Finding: rule.Finding{Rule: "input.damaged-compression", Severity: rule.Error}}
	_, found, err := kdumpcheck.Reader(io.MultiReader(bytes.NewReader(data[:len(data)-1]), iotest.ErrReader(damage)), parse.Limits{})
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.Equal(t, damage.Rule, found[0].Rule)
}

func TestARepeatedPageSharesItsFault(t *testing.T) {
	d := machine(3, kdump.Zlib)
	for i := range d.Pages {
		d.Pages[i].Data = bytes.Repeat([]byte{1}, 4095)
	}
	file, _, err := kdumpcheck.Reader(bytes.NewReader(d.Encode()), parse.Limits{})
	require.NoError(t, err)
	assert.EqualValues(t, 3, file.Census.Lost())
}

func TestUnknownPackingIsNotAVerdict(t *testing.T) {
	const next = kdump.Zstd << 1
	data := machine(3, kdump.Zlib|next).Encode()
	file, err := kdump.Parse(bytes.NewReader(data), parse.Limits{})
	require.NoError(t, err)
	data[file.Areas.Descriptors.Offset+2*24+12] = byte(next)
	report := check(t, data, verify.Options{})
	assert.Equal(t, verify.Unchecked, report.Status)
	assert.Contains(t, fmt.Sprint(report.Findings), "input.page-packing")
}

func TestPagesPastAnUnfinishedBitmapCountAsLost(t *testing.T) {
	data := machine(8, 0).Encode()
	file, err := kdump.Parse(bytes.NewReader(data), parse.Limits{})
	require.NoError(t, err)
	data[file.Areas.Dumped.Offset+1] = 0 // the last four
	found := check(t, data[:file.Areas.Data.Offset+3*4096], verify.Options{}).Findings
	require.Len(t, found, 1)
	assert.Contains(t, found[0].Message, "5 of 8 pages are lost")
}

func TestAPartSaysSo(t *testing.T) {
	d := machine(3, kdump.Zlib)
	d.Split, d.Start, d.End = 1, 2, 6
	report := check(t, d.Encode(), verify.Options{})
	assert.Equal(t, verify.Valid, report.Status)
	assert.Contains(t, fmt.Sprint(report.Notes), "one part of a split dump, with the page frames 0x2-0x6")
}

func TestHolesAndPagesArePaidFor(t *testing.T) {
	little := verify.Options{Limits: parse.Limits{Work: 100}}
	require.Equal(t, verify.Valid, check(t, machine(10, kdump.Zstd).Encode(), little).Status)

	header := kdump.Header{Version: 1, BlockSize: 256 << 10, SubHeaderBlocks: 1, BitmapBlocks: 1 << 30}
	for name, data := range map[string][]byte{
		"pages": machine(1000, kdump.Zstd).Encode(),
		"holes": flattened.Encode(flattened.Record{Data: header.Encode()}, flattened.Record{Offset: 1 << 50, Data: []byte{1}}),
	} {
		found := check(t, data, little).Findings
		require.Len(t, found, 1, name)
		assert.EqualValues(t, "limit.work", found[0].Rule, name)
	}
}
