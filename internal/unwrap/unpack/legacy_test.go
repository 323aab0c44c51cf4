package unpack_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
)

// legacyStart is a legacy frame of lz4 that holds "a". Nothing marks the end of one.
const legacyStart = "\x02\x21\x4c\x18" + "\x02\x00\x00\x00\x10a"

// legacyBlock returns a block of that length, after the length. It has many short sequences,
// so that what a cut leaves of it is often a block too.
func legacyBlock(length int) (block []byte, size int) {
	sequences := max(length-9, 0) / 4
	literals := length - 4*sequences - 1
	return slices.Concat(le32(uint32(length)), bytes.Repeat([]byte("\x10a\x01\x00"), sequences), []byte{byte(literals << 4)}, zeros(literals)), 5*sequences + literals
}

// requireCut holds a frame against what is left of its second block.
func requireCut(t *testing.T, packing unpack.Packing, left []byte) {
	t.Helper()
	layer := packing.Open(t.Context(), stream.Of(append([]byte(legacyStart), left...)), parse.Limits{})
	defer layer.Close()
	found, err := layer.Finish(nil, nil)
	// The low bytes of a length may be zeros, and are then refused as what follows the frame.
	if err != nil || verdictOf(found) != damaged || unpack.IsCut(&parse.Error{Finding: found[0]}) == cursor.AllZero(left) {
		t.Fatalf("with %d bytes left: %v, %v", len(left), found, err)
	}
}

func TestACutLegacyBlockIsNeverSound(t *testing.T) {
	lz4 := sniffed(t, []byte(legacyStart))
	lengths := []int{512, 1 << 15, 1 << 16, 1<<16 + 1}
	for length := 1; length <= 260; length++ {
		lengths = append(lengths, length)
	}
	for _, length := range lengths {
		t.Run(fmt.Sprint(length), func(t *testing.T) {
			block, size := legacyBlock(length)
			got, found := unpacked(t, lz4, append([]byte(legacyStart), block...))
			require.Empty(t, found)
			require.Len(t, got, 1+size)
			for left := 1; left < len(block); left++ {
				if length <= 512 || min(left, len(block)-left) < 20 {
					requireCut(t, lz4, block[:left])
				}
			}
		})
	}
}

func TestTheLongestLegacyBlock(t *testing.T) {
	const longest = 8<<20 + 8<<20/255 + 16 // LZ4_COMPRESSBOUND of 8 MiB
	lz4 := sniffed(t, []byte(legacyStart))
	for length := uint32(1 << 10); length < 2*longest; length *= 2 {
		start := append(le32(min(length, longest)), "\x10a"...)
		for left := range start {
			requireCut(t, lz4, start[:1+left])
		}
	}
	_, found := unpacked(t, lz4, append([]byte(legacyStart), le32(longest+1)...))
	require.Equal(t, damaged, verdictOf(found))
	assert.Contains(t, found[0].Message, "followed by other data")
}
