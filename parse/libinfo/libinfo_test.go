package libinfo_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
)

func TestTypesHaveUnikraftsNames(t *testing.T) {
	assert.Equal(t, "[0x0000 LIBNAME COMPILEOPTS 0x0010]", fmt.Sprint([]libinfo.RecordType{0, libinfo.LibName, libinfo.CompileOpts, 16}))
}

func TestLayout(t *testing.T) {
	s := libinfo.Section{Order: parse.BigEndian, Headers: []libinfo.Header{
		{Version: libinfo.Version1, Records: []libinfo.Record{{Type: libinfo.Comment, Data: []byte("x"), Padded: true}}},
	}}
	assert.Equal(t, []byte{0, 0, 0, 14, 0, 1, 0, 2, 0, 0, 0, 7, 'x', 0}, s.Encode())
}

func TestOnlyAKnownHeaderWithoutANameIsGlobal(t *testing.T) {
	named := []libinfo.Record{libinfo.String(libinfo.LibName, "libukboot")}
	assert.True(t, (&libinfo.Header{Version: libinfo.Version1}).IsGlobal())
	assert.False(t, (&libinfo.Header{Version: libinfo.Version1, Records: named}).IsGlobal())
	assert.False(t, (&libinfo.Header{Version: 2}).IsGlobal())
}

// section returns four headers, each with three records of odd length.
func section(order parse.Order, padded bool) []byte {
	r := libinfo.String(libinfo.Comment, "ab")
	r.Padded = padded
	h := libinfo.Header{Version: libinfo.Version1, Records: []libinfo.Record{r, r, r}}
	return (&libinfo.Section{Order: order, Headers: []libinfo.Header{h, h, h, h}}).Encode()
}

func TestACutInventsNoHeader(t *testing.T) {
	data := section(parse.LittleEndian, false)
	s, err := libinfo.Parse(data[:len(data)-1], libinfo.Target{}, parse.Limits{})
	require.Error(t, err)
	assert.Len(t, s.Headers, 3)
}

func TestLittleEndianWinsATie(t *testing.T) {
	s, err := libinfo.Parse([]byte{1}, libinfo.Target{}, parse.Limits{})
	require.Error(t, err)
	assert.Equal(t, parse.LittleEndian, s.Order)
}

// The parser tries one reading after another. If it cannot afford the right one, it must
// not call the section malformed for the faults of a wrong one.
func TestALimitIsNoFault(t *testing.T) {
	for _, order := range []parse.Order{parse.LittleEndian, parse.BigEndian} {
		for _, padded := range []bool{false, true} {
			t.Run(fmt.Sprint(order, " padded ", padded), func(t *testing.T) {
				data := section(order, padded)
				for _, total := range mishap.Totals(func(limits parse.Limits) { _, _ = libinfo.Parse(data, libinfo.Target{}, limits) }) {
					_, err := libinfo.Parse(data, libinfo.Target{}, mishap.Allow(total-1))
					require.EqualValues(t, "limit.work", mishap.Refusal(err).Rule, "with %d steps", total-1)
				}
				read := func(limits parse.Limits) (*libinfo.Section, error) {
					return libinfo.Parse(data, libinfo.Target{}, limits)
				}
				s, err := read(parse.Limits{Metadata: mishap.Memory(t, read)})
				require.NoError(t, err)
				assert.Equal(t, data, s.Encode())
			})
		}
	}
}

func TestAHeaderWithoutRecordsCountsAgainstTheLimit(t *testing.T) {
	data := (&libinfo.Section{Headers: []libinfo.Header{{Version: libinfo.Version1}}}).Encode()
	_, err := libinfo.Parse(data, libinfo.Target{}, parse.Limits{Metadata: 1})
	assert.EqualValues(t, "limit.metadata", mishap.Refusal(err).Rule)
}
