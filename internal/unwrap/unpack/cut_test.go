package unpack_test

import (
	"bytes"
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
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
