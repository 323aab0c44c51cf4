package unpack_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
)

var packers = []string{"gzip", "bzip2", "xz", "xz --arm64 --lzma2", "lzma -0", "zstd", "lz4", "lz4 -l", "lzop"}

func TestEveryCutIsCalledOne(t *testing.T) {
	type sample struct{ packed, content []byte }
	allSums, summed := lzopWithAllSums()
	samples := map[string]sample{
		"gzip with all fields": {gzipWithAllFields(), []byte("a")},
		"lzop with all sums":   {allSums, []byte(summed)},
		"lzop with a name":     {packedBy(t, "lzop -c content")[:60], nil},
		"zstd with runs":       {zstdZeros(10, 2), zeros(2 << 10)},
	}
	for _, command := range packers {
		samples[command] = sample{packedBy(t, command), content()}
	}
	for name, s := range samples {
		packing := sniffed(t, s.packed)
		for size := 5; size < len(s.packed); size++ { // a legacy frame of lz4 may end after its 4 bytes of magic
			t.Run(fmt.Sprint(name, "/", size), func(t *testing.T) {
				got, found := unpacked(t, packing, s.packed[:size])
				require.Len(t, found, 1)
				require.True(t, unpack.IsCut(&parse.Error{Finding: found[0]}), found[0].Message)
				require.EqualValues(t, size, found[0].Offset)
				require.True(t, bytes.HasPrefix(s.content, got))
			})
		}
	}
}

func TestDamageIsNotCalledACut(t *testing.T) {
	packed := packedBy(t, "zstd --no-check")
	for at := 9; at < len(packed); at++ { // within its one block
		if _, found := unpacked(t, unpack.Zstd(), with(packed, at, ^packed[at])); len(found) > 0 {
			require.False(t, unpack.IsCut(&parse.Error{Finding: found[0]}), "byte %d", at)
		}
	}
}

func TestEndLeavesWhatFollows(t *testing.T) {
	// A long stream ends somewhere else in the buffers than a short one.
	long := packedBy(t, "gzip")
	streams := [][]byte{bytes.Repeat(long, 300)}
	for _, command := range packers {
		streams = append(streams, packedBy(t, command))
	}
	for _, packed := range streams {
		for _, rest := range []string{"", "\x00", "070701 and so on", "\x00\x00\x00\x00\x00070701", "\xffanother packing"} {
			s := stream.Open(packtest.Pipe(append(slices.Clip(packed), rest...)))
			layer := sniffed(t, packed).Open(t.Context(), s, parse.Limits{})
			end, err := layer.End()
			found, err := layer.Finish(nil, err)
			require.NoError(t, err)
			require.Empty(t, found, "%s, then %q", layer.Name(), rest)
			left, err := s.Section(end, math.MaxInt64).LoadAll(parse.Limits{})
			require.NoError(t, err)
			require.GreaterOrEqual(t, end, int64(len(packed)))
			require.Equal(t, rest, string(zeros(int(end)-len(packed)))+string(left), layer.Name())
			layer.Close()
			s.Close()
		}
	}
}

func TestPackingsByName(t *testing.T) {
	gzip, size := packedBy(t, "gzip"), int64(len(content()))
	inZip := func(lzma []byte) []byte { return slices.Concat([]byte{9, 20, 5, 0}, lzma[:5], lzma[13:]) }
	for _, test := range []struct {
		packing unpack.Packing
		packed  []byte
	}{
		{unpack.Deflate(), gzip[10 : len(gzip)-8]},
		{unpack.Gzip(), gzip},
		{unpack.Bzip2(), packedBy(t, "bzip2")},
		{unpack.XZ(), packedBy(t, "xz")},
		{unpack.Zstd(), packedBy(t, "zstd")},
		{unpack.LZMA(), packedBy(t, "lzma")},
		{unpack.ZipLZMA(size), inZip(packedBy(t, "lzma"))},
		{unpack.ZipLZMA(size), inZip(packtest.SizedLZMA(content()))},
	} {
		got, found := unpacked(t, test.packing, test.packed)
		require.Empty(t, found)
		require.True(t, bytes.Equal(content(), got), test.packing.Name)
		for _, other := range [][]byte{nil, flipped(test.packed, 0)[:len(test.packed)-20], bytes.Repeat([]byte("\x07\x00"), 100)} {
			_, found = unpacked(t, test.packing, other)
			require.Len(t, found, 1, test.packing.Name)
		}
	}
	_, found := unpacked(t, unpack.Gzip(), flipped(gzip, 0))
	require.Equal(t, damaged, verdictOf(found))
}

func TestSmallNumbersAreNotLZMA(t *testing.T) {
	for _, words := range [][]uint32{
		{0x5d, 0, 0, 0},           // no window
		{0x0100005d, 0, 0, 0},     // no size
		{0x0500005d, 0x100, 0, 0}, // a window that no packer writes
		{0x0100005d, 0x100, 0x10000, 0},
		{0x0100005d, 0x100, 0, 0x100},
		{0x01000001, 0x100, 0, 0},
	} {
		head, err := binary.Append(nil, binary.LittleEndian, words)
		require.NoError(t, err)
		_, ok := unpack.Sniff(head)
		require.False(t, ok, "% x", head)
	}
}

func TestLZ4IsNamedAfterASkippableFrame(t *testing.T) {
	packed := slices.Concat(le32(0x184d2a50), le32(0), packedBy(t, "lz4"))
	require.Equal(t, "lz4", sniffed(t, packed).Name)
	_, found := unpacked(t, sniffed(t, packed[:8]), packed[:100])
	require.Contains(t, found[0].Message, "lz4 data")
}
