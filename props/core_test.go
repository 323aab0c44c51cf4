package props_test

import (
	"bytes"
	gabi "debug/elf"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/props"
	"github.com/dumpcheck/dumpcheck/verify"
)

func parseCore(t *rapid.T, data []byte) *core.File {
	file, err := core.Parse(bytes.NewReader(data), parse.Limits{})
	require.NoError(t, err)
	return file
}

func TestCoreRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draft := props.Core().Draw(t, "core")
		data := draft.Encode()
		file := parseCore(t, data)
		again := draft
		again.Layout, again.Machine, again.Segments = file.Layout, file.Machine, nil
		for _, p := range file.Segments {
			s := core.DraftSegment{Prog: p, Data: data[p.Offset:][:p.Filesz]}
			if s.Offset, s.Filesz = 0, 0; p.Type == gabi.PT_NOTE {
				s.Data = core.EncodeNotes(file.Order, file.Notes...)
			}
			again.Segments = append(again.Segments, s)
		}
		requireSameModel(t, draft, again)
		require.Equal(t, data, again.Encode())
	})
}

func TestCoreIsValidUntilCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := props.Core().Draw(t, "core").Encode()
		require.Empty(t, requireStable(t, data, verify.Options{}).Findings)
		requireCutInvalid(t, data, len(data), verify.Options{})

		cut := data[:rapid.IntRange(64, len(data)-1).Draw(t, "cut after the header")]
		found := requireStable(t, cut, verify.Options{}).Findings
		require.Len(t, found, 1)
		require.EqualValues(t, "core.truncated", found[0].Rule)
	})
}

func TestCorePlantedDefect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draft := props.Core().Draw(t, "core")
		data := draft.Encode()
		file := parseCore(t, data)
		plant := func(offset int64, with []byte) []byte {
			return slices.Concat(data[:offset], with, data[offset+int64(len(with)):])
		}

		p := rapid.SampledFrom(file.Segments).Draw(t, "segment")
		p.Align = 6
		requireDefect(t, plant(p.Header.Offset, file.AppendProg(nil, p)), verify.Options{}, "core.segment-align", p.Header.Offset)

		descSize := rapid.SampledFrom(file.Notes).Draw(t, "note").Header.Offset + 4
		requireDefect(t, plant(descSize, []byte{0xff, 0xff, 0xff, 0xff}), verify.Options{}, "core.note-bounds", descSize)
	})
}
