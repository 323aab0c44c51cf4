package unpack_test

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func TestAMishapStopsALayer(t *testing.T) {
	allSums, _ := lzopWithAllSums()
	for name, packed := range map[string][]byte{
		"gzip": append(gzipWithAllFields(), zeros(70_000)...), "bzip2": packtest.Bzip2Sample(), "xz": xzStream(xzPlain, xzAB),
		"lzma": packtest.LZMA([]byte("a")), "lzop": allSums, "lz4": packtest.LZ4([]byte("a")), "legacy lz4": []byte(legacyStart),
		"zstd": slices.Concat(skippable(70_000), zstdFrame(10, zstdBlock(zstdCompressed, 3, "\x08a\x00"))),
	} {
		packing := sniffed(t, packed)
		for what, test := range mishap.All(packed, func(tr *mishap.Trial) ([]rule.Finding, error) {
			layer := packing.Open(t.Context(), tr.Stream, tr.Limits)
			defer layer.Close()
			return layer.Finish(nil, nil)
		}) {
			t.Run(name+"/"+what, test)
		}
	}
}

func TestAFileIsReadOnce(t *testing.T) {
	packed, read := skippable(100_000), 0
	layer := unpack.Zstd().Open(t.Context(), mishap.File(packed, func(n int) error { read += n; return nil }), parse.Limits{})
	defer layer.Close()
	_, err := layer.End()
	require.NoError(t, err)
	assert.Equal(t, len(packed), read)
}

func TestCancellingStopsALayer(t *testing.T) {
	for name, packed := range map[string][]byte{"much input": skippable(200_000), "much output": zstdZeros(10, 500)} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			reads := 0
			layer := unpack.Zstd().Open(ctx, mishap.File(packed, func(int) error { reads++; cancel(); return nil }), parse.Limits{})
			defer layer.Close()
			size, err := layer.Stream.Size()
			require.ErrorIs(t, err, context.Canceled)
			assert.Equal(t, 1, reads)
			assert.LessOrEqual(t, size, int64(2*stream.MaxPeek))
		})
	}
}

func TestTheLimitOnTheSizeWaitsForTheFirstReads(t *testing.T) {
	const first = 2 * stream.MaxPeek >> 10
	for kibibytes, stops := range map[int]bool{first: false, first + 1: true} {
		layer := unpack.Zstd().Open(t.Context(), stream.Of(zstdZeros(10, kibibytes)), parse.Limits{Unpacked: 1})
		_, err := layer.Stream.Size()
		assert.Equal(t, stops, err != nil, kibibytes)
		found, err := layer.Finish(nil, err)
		require.NoError(t, err)
		assert.EqualValues(t, "limit.unpacked", verdictOf(found))
		layer.Close()
	}
}

func TestAStreamedLayerHasNoLimitOnItsSize(t *testing.T) {
	layer := unpack.Zstd().Open(t.Context(), stream.Of(zstdZeros(10, 200)), parse.Limits{Unpacked: 1})
	defer layer.Close()
	layer.Streamed()
	found, err := layer.Finish(nil, nil)
	require.NoError(t, err)
	assert.Empty(t, found)
}

func TestALayerPassesOnWhatStoppedTheCheck(t *testing.T) {
	layer := unpack.Gzip().Open(t.Context(), stream.Of(gzipWithAllFields()), parse.Limits{})
	defer layer.Close()
	_, err := layer.Finish(nil, mishap.ErrRead)
	require.ErrorIs(t, err, mishap.ErrRead)

	found, err := layer.Finish(nil, &parse.Error{Finding: rule.Finding{Rule: "btf.magic"}})
	require.NoError(t, err)
	assert.Equal(t, []rule.Finding{{Rule: "btf.magic", Within: []string{"gzip"}, Unpacked: true}}, found)
}

func TestDamageHidesAllButALimit(t *testing.T) {
	for given, want := range map[rule.ID]verdict{"btf.magic": damaged, "limit.metadata": "limit.metadata"} {
		layer := unpack.Gzip().Open(t.Context(), stream.Of(flipped(gzipWithAllFields(), -1)), parse.Limits{})
		found, err := layer.Finish([]rule.Finding{{Rule: given}}, nil)
		require.NoError(t, err)
		require.Len(t, found, 1)
		assert.Equal(t, want, verdictOf(found))
		layer.Close()
	}
}

func TestALayerIsNotBlamedForTheOneAroundIt(t *testing.T) {
	packed := packtest.LZOP(gzipWithAllFields())
	outer := sniffed(t, packed).Open(t.Context(), stream.Of(packed[:60]), parse.Limits{})
	defer outer.Close()
	inner := unpack.Gzip().Open(t.Context(), outer.Stream, parse.Limits{})
	defer inner.Close()
	found, err := inner.Finish(nil, nil)
	require.Empty(t, found)
	require.True(t, unpack.IsCut(err))
	found, err = outer.Finish(found, err)
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.Contains(t, found[0].Message, "lzo data is cut short")

	found[0].Rule = "container.truncated"
	assert.False(t, unpack.IsCut(&parse.Error{Finding: found[0]}), "only a packing's cut counts")
}
