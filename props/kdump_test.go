package props_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/props"
	"github.com/dumpcheck/dumpcheck/verify"
)

func parseKDump(t *rapid.T, data []byte) (file *kdump.File, pages []kdump.Page) {
	file, err := kdump.ReadPages(bytes.NewReader(data), parse.Limits{}, func(p kdump.Page) { pages = append(pages, p) })
	require.NoError(t, err)
	return file, pages
}

func TestKDumpRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draft := props.KDump().Draw(t, "dump")
		data := draft.Encode()
		file, pages := parseKDump(t, data)
		again := kdump.Draft{Header: file.Header, SubHeader: file.SubHeader, Notes: file.Notes, Erasures: data[file.ErasuresAt.Offset:][:file.ErasuresAt.Size]}
		for _, page := range draft.Pages {
			if page.Data != nil && (draft.Split == 0 || draft.Start <= page.Frame && page.Frame < draft.End) {
				require.Equal(t, page, kdump.DraftPage{Frame: pages[0].Frame, Data: pages[0].Data})
				pages = pages[1:]
			}
			again.Pages = append(again.Pages, page)
		}
		require.Empty(t, pages)
		require.Equal(t, draft.Layout, file.Layout)
		require.Len(t, draft.Pages, int(file.Census.Existing))
		require.Equal(t, data, again.Encode())
	})
}

func TestKDumpIsValidUntilCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := props.KDump().Draw(t, "dump").Encode()
		require.Empty(t, requireStable(t, data, verify.Options{}).Findings)

		size := rapid.IntRange(8, len(data)-1).Draw(t, "cut after the magic")
		report := requireStable(t, data[:size], verify.Options{})
		require.Len(t, report.Findings, 1)
		require.EqualValues(t, "kdump.truncated", report.Findings[0].Rule)

		if cut, _ := kdump.Parse(bytes.NewReader(data[:size]), parse.Limits{}); cut != nil && cut.Census != nil {
			_, pages := parseKDump(t, data)
			lost := slices.DeleteFunc(pages, func(p kdump.Page) bool { return p.Offset+uint64(p.Size) <= uint64(size) })
			require.Len(t, lost, int(cut.Census.Lost()))
		}
	})
}

func TestKDumpPlantedDefect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draft := props.KDump().Draw(t, "dump")
		draft.Status, draft.Split, draft.Pages[0].Data = kdump.Zlib, 0, bytes.Repeat([]byte("text"), int(draft.BlockSize/4))
		data := draft.Encode()
		_, pages := parseKDump(t, data)
		page := rapid.SampledFrom(slices.DeleteFunc(pages, func(p kdump.Page) bool { return p.Packing == 0 })).Draw(t, "page")
		data[page.Offset+uint64(page.Size)-rapid.Uint64Range(1, 4).Draw(t, "byte of the checksum")] ^= rapid.ByteMin(1).Draw(t, "bits")
		requireDefect(t, data, verify.Options{}, "kdump.page-data", int64(page.Offset))
	})
}

// flatten cuts data into records in any order, and puts garbage ahead that they overwrite.
func flatten(t *rapid.T, data []byte) []byte {
	var stale, records []flattened.Record
	for start := 0; start < len(data); {
		end := min(start+rapid.IntRange(len(data)/20+1, len(data)).Draw(t, "record"), len(data))
		from := rapid.IntRange(0, start).Draw(t, "overlap")
		records = append(records, flattened.Record{Offset: int64(from), Data: data[from:end]})
		if rapid.Bool().Draw(t, "stale") {
			stale = append(stale, flattened.Record{Offset: int64(start / 2), Data: bytes.Repeat([]byte{0xa5}, end-start)})
		}
		start = end
	}
	return flattened.Encode(append(stale, rapid.Permutation(records).Draw(t, "order")...)...)
}

func TestFlatteningChangesNoFinding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := props.Core().Draw(t, "core").Encode()
		if rapid.Bool().Draw(t, "kdump") {
			data = props.KDump().Draw(t, "dump").Encode()
		}
		data = data[:len(data)-rapid.IntRange(0, 1).Draw(t, "cut")]
		flat := flatten(t, data)
		plain, report := check(t, data, verify.Options{}), requireStable(t, flat, verify.Options{})
		require.Equal(t, plain.Format, report.Format)
		require.Empty(t, cmp.Diff(plain.Findings, report.Findings, cmpopts.IgnoreFields(rule.Finding{}, "Within", "Unpacked")))
		requireCutInvalid(t, flat, len(flat), verify.Options{})
	})
}
