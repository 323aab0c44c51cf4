package recipe

import (
	"bytes"
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

func of(steps ...step) (r Recipe) {
	for _, s := range steps {
		r = append(r, byte(s.verb), s.n)
	}
	return r
}

var pushBTF = step{push, 2}

func TestZstdUnpacksToWhatTheRopeStandsFor(t *testing.T) {
	for _, piece := range []string{"x", "abc", string(bytes.Repeat([]byte("0123456"), 100))} {
		for _, times := range []int{1, 2, 44, 131, 132, 1<<17 + 1, 1<<17 + 50} {
			want := bytes.Repeat([]byte(piece), min(times, 1<<20/len(piece)))
			frame := zstdFrame(rope{{[]byte(piece), int64(len(want) / len(piece))}}, leastWindow).bytes()
			layer := unpack.Zstd().Open(t.Context(), stream.Of(frame), parse.Limits{})
			got, err := io.ReadAll(layer.Stream)
			layer.Close()
			require.NoError(t, err)
			require.True(t, bytes.Equal(want, got), "%d times %d bytes", times, len(piece))
		}
	}
}

func TestEachPackingAndContainerIsSound(t *testing.T) {
	for v := zstd; v <= apport; v++ {
		r := of(pushBTF, step{v, 0})
		if v == bzImage || v == zboot {
			r = of(step{push, 7}, step{gzip, 0}, step{v, 0})
		}
		report, err := verify.Bytes(t.Context(), r.File(ScaledWindow), verify.Options{})
		require.NoError(t, err, r)
		require.Equal(t, verify.BTF, report.Format, "%v: %v", r, report.Findings)
		require.True(t, report.Valid(), "%v: %v", r, report.Findings)
	}
}

func TestAFewBytesAskForMuch(t *testing.T) {
	report, err := verify.Bytes(t.Context(), of(pushBTF, step{cpio, 8 * (8 + 10)}).File(ScaledWindow), verify.Options{})
	require.NoError(t, err)
	require.Len(t, report.Members, 1<<10)

	for want, r := range map[string]Recipe{
		"limit.work":  of(step{push, 3}, step{tar, 255}),
		"limit.depth": of(pushBTF, step{gzip, 0}, step{again, 70}),
	} {
		file := r.File(ScaledWindow)
		require.Less(t, len(file), 4<<10, r)
		report, _ := verify.Bytes(t.Context(), file, verify.Options{Limits: Limits(1000)})
		require.EqualValues(t, want, report.Findings[0].Rule, r)
	}
}
