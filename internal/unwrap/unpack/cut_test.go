package unpack_test

import (
	"bytes"
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
)

func TestNoDecoderGoesOnPastACut(t *testing.T) {
	few := allowance.InProportion(0)
	few.Polls = 50
	for _, command := range packers {
		t.Run(command, func(t *testing.T) {
			packed := packedBy(t, command)
			for size := range packed {
				require.NoError(t, few.Run(func(ctx context.Context) {
					layer := sniffed(t, packed).Open(ctx, stream.Open(bytes.NewReader(packed[:size])), parse.Limits{})
					defer layer.Close()
					_, _ = layer.Finish(nil, nil) // only its work is of interest
				}), "cut at %d", size)
			}
		})
	}
}

func TestBzip2PaysForWhatItDecodesPastACut(t *testing.T) {
	// One byte in use, 6 tables and 10,000 selectors, each of which is a bit that is missing.
	packed := []byte("BZh91AY&SY" + "\x00\x00\x00\x00" + "\x00\x00\x00\x40\x00\x40\x00\x64\xe2\x00")
	meter := mishap.NewMeter()
	require.Equal(t, damaged, metered(t, meter, packed))
	require.InDelta(t, 32*10_000, int64(meter.Payments[len(meter.Payments)-1]), 32*100)
}
