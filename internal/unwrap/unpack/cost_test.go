package unpack_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
)

// metered unpacks all of packed. The layer stays open until the test ends.
func metered(t *testing.T, meter *mishap.Meter, packed []byte) verdict {
	t.Helper()
	layer := sniffed(t, packed).Open(t.Context(), stream.Of(packed), meter.Limits)
	t.Cleanup(layer.Close)
	found, err := layer.Finish(nil, nil)
	require.NoError(t, err)
	return verdictOf(found)
}

func TestWhatUnpackingCosts(t *testing.T) {
	const perLayer = 20_000
	for command, cost := range map[string]struct{ in, out, once int }{
		"gzip": {400, 2, 0}, "lz4": {200, 1, 0}, "lzop": {600, 3, 0}, "zstd": {200, 1, 800_000},
		"bzip2": {2000, 16, 1_000_000}, "lzma -0": {6000, 20, 256 << 10 / 4},
		"xz -0": {3000, 5, 0}, "xz --check=sha256": {3000, 5 + 6, 0}, "xz --arm64 --x86 --delta --lzma2": {3000, 5 + 3*6, 0},
	} {
		packed, size := packedBy(t, command), len(content())
		t.Run(command, func(t *testing.T) {
			meter := mishap.NewMeter()
			require.Equal(t, sound, metered(t, meter, packed))
			assert.EqualValues(t, perLayer+cost.once+cost.in*len(packed)+cost.out*size, meter.Spent)
		})
	}
}

func TestAZstdBlockIsPricedByItsStart(t *testing.T) {
	const few, many limit.Steps = 150_000, 800_000
	for name, test := range map[string]struct {
		start string
		want  limit.Steps
	}{
		"no literals":         {"\x00\x01", few},
		"127 matches":         {"\x10\xff\xff\x7f\xff", few},
		"128 matches":         {"\x10\x00\x00\x80\x00", many},
		"31 literals":         {"\xf8" + strings.Repeat("\xff", 31) + "\x01", few},
		"a run of literals":   {"\x09\x00\x00", many},
		"a longer count":      {"\x04\x00\x00", many},
		"no count of matches": {"\x10\x00\x00", many},
		"nothing":             {"", many},
	} {
		t.Run(name, func(t *testing.T) {
			meter := mishap.NewMeter()
			metered(t, meter, zstdFrame(10, zstdBlock(zstdCompressed, len(test.start), test.start)))
			assert.Contains(t, meter.Payments, test.want)
		})
	}
}

func TestWhatADecoderHolds(t *testing.T) {
	const KiB = parse.KiB
	for name, test := range map[string]struct {
		packed       []byte
		held, filled parse.Size
	}{
		"a window, in part":       {zstdZeros(12, 3), 4 * KiB, 3 * KiB},
		"a window, many times":    {zstdZeros(12, 200), 4 * KiB, 4 * KiB},
		"the same window again":   {slices.Concat(zstdZeros(12, 3), zstdZeros(12, 3)), 4 * KiB, 4 * KiB},
		"then a smaller window":   {slices.Concat(zstdZeros(12, 1), zstdZeros(10, 1)), 4 * KiB, 2 * KiB},
		"then a larger window":    {slices.Concat(zstdZeros(11, 1), zstdZeros(12, 3)), 4 * KiB, (1 + 2 + 3) * KiB}, // all of the old one is garbage
		"lz4, two blocks":         {packtest.LZ4(zeros(10)), 2 * 64 * KiB, 10},
		"lzop, two blocks":        {packtest.LZOP(zeros(1024)), 2 * KiB, KiB},
		"lzop, to a power of two": {packtest.LZOP(zeros(1025)), 4 * KiB, 1025},
		"lzma":                    {packtest.LZMA(zeros(10)), 64 * KiB, 10},
		"lzma of a known size":    {packtest.SizedLZMA(zeros(5000)), 5000, 5000},
		"bzip2":                   {packedBy(t, "bzip2 </dev/null"), 3_600_000, 0},
	} {
		t.Run(name, func(t *testing.T) {
			meter := mishap.NewMeter()
			require.Equal(t, sound, metered(t, meter, test.packed))
			assert.Equal(t, test.held, meter.Held())
			assert.Equal(t, test.filled, meter.Filled())

			crowded := mishap.NewMeter()
			require.True(t, limit.Hold(crowded.Limits, 3*128*parse.MiB-test.held+1))
			assert.Equal(t, tooWide, metered(t, crowded, test.packed))
		})
	}
}

func TestACutBeforeABlockNeedsNoRoomForIt(t *testing.T) {
	packed, crowded := lzopFile(0x1040, 1, lzopAdler, lzopBlock(20, lzoText, 0)), mishap.NewMeter()
	require.True(t, limit.Hold(crowded.Limits, 3*128*parse.MiB))
	assert.Equal(t, damaged, metered(t, crowded, packed[:38+8+2])) // in its checksum
}

func TestWorkAheadIsPaidForOnlyIfItIsLeft(t *testing.T) {
	packed := packtest.LZMA(zeros(200_000))
	for name, test := range map[string]struct {
		read int64
		want limit.Steps
	}{"left": {1, 24 * 64 << 10}, "ended": {200_001, 0}} {
		t.Run(name, func(t *testing.T) {
			meter := mishap.NewMeter()
			layer := sniffed(t, packed).Open(t.Context(), stream.Of(packed), meter.Limits)
			_, err := layer.Stream.Section(0, test.read).Size()
			require.NoError(t, err)
			before := meter.Spent
			layer.Close()
			layer.Close()
			assert.Equal(t, test.want, meter.Spent-before)
			assert.Zero(t, meter.Held())
		})
	}
}
