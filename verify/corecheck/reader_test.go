package corecheck_test

import (
	"bytes"
	gabi "debug/elf"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/corecheck"
)

func TestFailedReadIsNoFinding(t *testing.T) {
	data := linuxCore(1, ascending, core.NewNote("LINUX", 1, make([]byte, page))).Encode()
	mishap.FailedReads(t, data, func(r io.Reader) error {
		_, found, err := corecheck.Reader(r, parse.Limits{})
		assert.Empty(t, found)
		return err
	})
}

func TestALimitIsTheOnlyFinding(t *testing.T) {
	d := linuxCore(1, ascending, core.NewNote("LINUX", 1, make([]byte, page)))
	d.Segments[1].Align = 3
	_, found, err := corecheck.Reader(bytes.NewReader(d.Encode()), parse.Limits{Metadata: page})
	require.NoError(t, err)
	assert.Equal(t, []rule.ID{"limit.metadata"}, rulesOf(found))
}

func TestZirconPadsWithZeros(t *testing.T) {
	dirty := core.NewNote("ZirconDump.txt", 0, []byte("a"))
	dirty.DescPad[0] = 'x'
	assert.Equal(t, []rule.ID{"core.note-padding"}, rulesOf(check(t, bytes.NewReader(linuxCore(1, ascending, dirty).Encode()))))
}

func TestHintAtACountThatWasCutTo16Bits(t *testing.T) {
	const room = 56 << 16
	for name, c := range map[string]struct {
		gap            int
		afterTable, is bool
	}{"room for the rest": {room, true, true}, "another size": {page, true, false}, "another place": {room, false, false}} {
		t.Run(name, func(t *testing.T) {
			d := linuxCore(1, func(uint64) elf.Prog { return elf.Prog{Type: gabi.PT_NULL} })
			d.Segments[1].Data, d.NotesLast, d.TableLast = make([]byte, c.gap), true, !c.afterTable
			found := check(t, bytes.NewReader(d.Encode()))
			require.Equal(t, []rule.ID{"core.unclaimed-bytes"}, rulesOf(found))
			assert.Equal(t, c.is, strings.Contains(found[0].Hint, "16 bits"))
		})
	}
}
