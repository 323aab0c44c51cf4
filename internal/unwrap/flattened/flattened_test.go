package flattened_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func record(offset int64, data string) flattened.Record {
	return flattened.Record{Offset: offset, Data: []byte(data)}
}

// assembled returns the dump, which is nil if it was not handed on.
func assembled(s *stream.Stream, limits parse.Limits) (dump []byte, found []rule.Finding, err error) {
	found, err = flattened.Check(s, limits, func(content *stream.Stream) (_ []rule.Finding, err error) {
		dump, err = io.ReadAll(content)
		return nil, err
	})
	return dump, found, err
}

func TestRecordsAreWrittenInTheirOrder(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		records := []flattened.Record{record(0, []string{"KDUMP   ", "\x7fELF"}[seed%2])}
		want := slices.Clone(records[0].Data)
		for i := range byte(seed) {
			offset, data := 8+random.IntN(1500), bytes.Repeat([]byte{1 + i}, 1+random.IntN(300))
			want = append(want, make([]byte, max(offset+len(data)-len(want), 0))...)
			copy(want[offset:], data)
			records = append(records, flattened.Record{Offset: int64(offset), Data: data})
		}
		t.Run(fmt.Sprint(len(records), " records"), func(t *testing.T) {
			s := stream.Open(packtest.Pipe(flattened.Encode(records...)))
			defer s.Close()
			dump, found, err := assembled(s, parse.Limits{})
			require.NoError(t, err)
			assert.Empty(t, found)
			assert.Equal(t, want, dump)
		})
	}
}

func TestWhatIsNoFlattenedDumpIsNotHandedOn(t *testing.T) {
	otherType := flattened.Encode(record(0, "KDUMP   "))
	otherType[23] = 2
	for want, data := range map[rule.ID][]byte{"flattened.header": otherType, "flattened.content": flattened.Encode(record(0, "some text"))} {
		dump, found, err := assembled(stream.Of(data), parse.Limits{})
		require.NoError(t, err)
		require.Len(t, found, 1)
		assert.Equal(t, want, found[0].Rule)
		assert.Nil(t, dump)
	}
}

func TestWhatFollowsTheEndRecordIsPlaced(t *testing.T) {
	data := flattened.Encode(record(0, "KDUMP   "))
	_, found, err := assembled(stream.Of(slices.Concat(data, []byte("more"))), parse.Limits{})
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.Equal(t, rule.Span{Offset: int64(len(data)), Length: 4}, found[0].Span)
}

func TestARefusalOfTheDumpIsPlacedInIt(t *testing.T) {
	data := flattened.Encode(record(0, "KDUMP   "))
	found, err := flattened.Check(stream.Of(data), parse.Limits{}, func(*stream.Stream) ([]rule.Finding, error) {
		return nil, &parse.Error{Finding: rule.Finding{Rule: "kdump.truncated"}}
	})
	require.NoError(t, err)
	assert.Equal(t, []rule.Finding{{Rule: "kdump.truncated", Within: []string{flattened.Name}, Unpacked: true}}, found)
}

func TestTheListOfRecordsIsMetadata(t *testing.T) {
	data := flattened.Encode(slices.Repeat([]flattened.Record{record(0, "KDUMP   ")}, 100)...)
	_, _, err := assembled(stream.Of(data), parse.Limits{Metadata: parse.KiB})
	require.Error(t, err)
	assert.EqualValues(t, "limit.metadata", findings.OfRefusal(err)[0].Rule)
}

func TestAMishapStopsTheAssembly(t *testing.T) {
	long := string(make([]byte, 1500)) // so that no read serves two records
	data := flattened.Encode(record(0, "KDUMP   "), record(4000, long), record(100, long), record(2000, long))
	for name, test := range mishap.All(data, func(tr *mishap.Trial) ([]rule.Finding, error) {
		_, found, err := assembled(tr.Stream, tr.Limits)
		return found, err
	}) {
		t.Run(name, test)
	}
}
