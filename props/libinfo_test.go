package props_test

import (
	gabi "debug/elf"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/props"
	"github.com/dumpcheck/dumpcheck/verify"
)

func libInfoObject(section *libinfo.Section) []byte {
	return elf.Draft{
		Layout: elf.Layout{Class: gabi.ELFCLASS64, Order: section.Order}, Type: gabi.ET_REL, Machine: gabi.EM_AARCH64,
		Sections: []elf.DraftSection{{Name: libinfo.SectionName, Data: section.Encode()}},
	}.Encode()
}

func parseLibInfo(t *rapid.T, section *libinfo.Section) *libinfo.Section {
	parsed, err := libinfo.Parse(section.Encode(), libinfo.Target{Machine: gabi.EM_AARCH64, Order: section.Order}, parse.Limits{})
	require.NoError(t, err)
	return parsed
}

func TestLibInfoRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		section := props.LibInfo().Draw(t, "section")
		parsed := parseLibInfo(t, section)
		requireSameModel(t, section, parsed)
		require.Equal(t, section.Encode(), parsed.Encode())
	})
}

func TestLibInfoIsValidUntilCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		section := props.LibInfo().Draw(t, "section")
		object := libInfoObject(section)
		requireValid(t, object, verify.Options{})
		requireValid(t, section.Encode(), verify.Options{Format: verify.LibInfo})
		requireCutInvalid(t, object, len(object), verify.Options{})
	})
}

func TestLibInfoPlantedDefect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		section := props.LibInfo().Draw(t, "section")
		i := rapid.IntRange(0, len(section.Headers)-1).Draw(t, "header")
		if len(section.Headers[i].Records) == 0 {
			t.Skip("no record to damage")
		}
		section.Headers[i].Records[0] = libinfo.Record{Type: libinfo.License, Data: []byte("BSD3")}
		offset := elf.MaxHeaderSize + parseLibInfo(t, section).Headers[i].Records[0].Span.Offset
		requireDefect(t, libInfoObject(section), verify.Options{}, "libinfo.unterminated-string", offset)
	})
}
