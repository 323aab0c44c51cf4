package kcdata_test

import (
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const unknown = 0x7777

func costOf(data []byte, limits parse.Limits) (cost limit.Steps, err error) {
	cost = mishap.Cost(limits, func(limits parse.Limits) { _, err = kcdata.Parse(data, limits) })
	return cost, err
}

func TestWhatThingsCost(t *testing.T) {
	const perByte, header = limit.PerMetadataByte, kcdata.HeaderSize
	const item = perByte * limit.Steps(128+unsafe.Sizeof(kcdata.Item{}))
	one := encode(t, stackshot().Item(unknown, nil))
	array := encode(t, stackshot().Array(unknown, 3, make([]byte, 24)))
	definition := encode(t, stackshot().Define(kcdata.Definition{}))
	for name, c := range map[string]struct {
		data []byte
		want limit.Steps
	}{
		"an item":                  {one, item},
		"an item with no END":      {one[:len(one)-header], item},
		"a large item":             {encode(t, stackshot().Item(unknown, make([]byte, 1000))), item},
		"items after END":          {slices.Concat(one, one), item},
		"zeros in place of END":    {slices.Concat(one[:len(one)-header], make([]byte, 1000)), item},
		"an array":                 {array, item + 3*400},
		"an array with no END":     {array[:len(array)-header], item + 3*400},
		"a cut array":              {array[:len(array)-header-1], 0},
		"a definition":             {definition, item + 48*8*perByte},
		"a definition with no END": {definition[:len(definition)-header], item + 48*8*perByte},
		"a cut definition":         {definition[:len(definition)-header-1], 0},
		"a nested buffer":          {encode(t, stackshot().Nest(stackshot())), item + 160*perByte},
	} {
		cost, _ := costOf(c.data, parse.Limits{})
		assert.Equal(t, c.want, cost, name)
	}

	// The room for the items grows once, to a byte more than the prefix claims.
	const first, size = 4096, 5008
	data := encode(t, stackshot().Compress().Item(unknown, make([]byte, size-header)))
	buffer, err := kcdata.Parse(data, parse.Limits{})
	require.NoError(t, err)
	cost, _ := costOf(data, parse.Limits{})
	assert.Equal(t, 20_000+limit.Steps(400*buffer.Compression.Span.Length)+(first+size+1)*perByte+item, cost)
}

// costly returns buffers that end with each thing that is paid for.
func costly(t *testing.T) map[string][]byte {
	t.Helper()
	damaged := encode(t, stackshot().Compress())
	damaged[len(damaged)-kcdata.HeaderSize-1]++
	return map[string][]byte{
		"item":       encode(t, stackshot().Item(unknown, nil)),
		"array":      encode(t, stackshot().Array(unknown, 3, make([]byte, 24))),
		"definition": encode(t, stackshot().Define(kcdata.Definition{})),
		"nested":     encode(t, stackshot().Nest(stackshot())),
		"compressed": encode(t, stackshot().Compress().Item(unknown, make([]byte, 5000))),
		"damaged":    damaged,
	}
}

func TestNothingIsReadUnpaid(t *testing.T) {
	for name, data := range costly(t) {
		t.Run(name, func(t *testing.T) {
			for _, total := range mishap.Totals(func(limits parse.Limits) { _, _ = kcdata.Parse(data, limits) }) {
				_, err := kcdata.Parse(data, mishap.Allow(total-1))
				require.EqualValues(t, "limit.work", mishap.Refusal(err).Rule, "with %d steps", total-1)
			}
			want, wantErr := costOf(data, parse.Limits{})
			for size := parse.Size(1); ; size += 16 + size/16 {
				if cost, err := costOf(data, parse.Limits{Metadata: size}); mishap.Refusal(err).Rule != "limit.metadata" {
					require.Equal(t, wantErr, err, "with %d bytes", size)
					require.Equal(t, want, cost, "with %d bytes", size)
					break
				}
			}
		})
	}
}

// A wrong checksum is wrong whatever the items would have cost.
func TestADamagedStreamOutranksALimitOnItsItems(t *testing.T) {
	data := encode(t, stackshot().Compress().Item(unknown, nil))
	data[len(data)-kcdata.HeaderSize-1]++
	cost, _ := costOf(data, parse.Limits{})
	buffer, err := kcdata.Parse(data, mishap.Allow(cost-1))
	assert.EqualValues(t, "kcdata.adler32", mishap.Refusal(err).Rule)
	assert.Empty(t, buffer.Items)
}

func TestANestedBufferIsAsDeepAsItsContainers(t *testing.T) {
	data := encode(t, stackshot().Open(1, 1).Nest(stackshot()).Close())
	for depth, want := range map[int]rule.ID{2: "limit.depth", 3: ""} {
		_, err := kcdata.Parse(data, parse.Limits{Depth: depth})
		assert.Equal(t, want, mishap.Refusal(err).Rule)
	}
}

func TestStreamsShareOneDecoder(t *testing.T) {
	const streams, window = 100, 32 << 10
	b, inner := stackshot(), encode(t, stackshot().Compress().Item(unknown, nil))
	for range streams {
		b.Raw(kcdata.Nested, 0, inner)
	}
	data := encode(t, b)
	assert.Less(t, mishap.Allocated(func() {
		_, err := kcdata.Parse(data, parse.Limits{})
		require.NoError(t, err)
	}), uint64(streams*window/4))
}
