package spelling

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// The classifier skips over most bytes, so hold it against the plain definition.
func TestIdentifiersAtEveryOffset(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var strings []byte
		for range rapid.IntRange(1, 12).Draw(t, "pieces") {
			run := rapid.SampledFrom([]int{0, 1, 7, 63, 64, 127, 128, 129, 511, 512, 513}).Draw(t, "run")
			strings = append(strings, bytes.Repeat([]byte{'n'}, run)...)
			strings = append(strings, rapid.OneOf(rapid.Just[byte](0), rapid.Just[byte]('.'), rapid.Byte()).Draw(t, "byte"))
		}
		index := Classify(strings, 0)
		for i := range strings {
			name := cursor.UntilNUL(strings[i:])
			sound := len(name) > 0 && len(name) <= MaxName && IsLetter(name[0]) && !slices.ContainsFunc(name, func(c byte) bool { return !IsIdentifierByte(c) })
			plain := sound && len(name) <= OldMaxName && !slices.Contains(name, '.')
			if sound != index.IsIdentifier(btf.NameOffset(i)) || plain != index.IsPlain(btf.NameOffset(i)) {
				t.Fatalf("offset %d: an identifier: %t; plain: %t", i, sound, plain)
			}
		}
	})
}

func TestMarkPlainKnowsEachByte(t *testing.T) {
	for c := range 256 {
		var bits [block / 8]byte
		plain := markPlain(&[block]byte{'z', 0, '_', byte(c), 'A', '0', '9', 'a'}, &bits)
		require.Equal(t, c == 0 || (c < 0x80 && c != '.' && IsIdentifierByte(byte(c))), plain, "byte %#x", c)
		if plain {
			require.EqualValues(t, 0b1001_0101, bits[0]&^0b1000, "byte %#x", c)
			require.Equal(t, IsLetter(byte(c)), bits[0]&0b1000 != 0, "byte %#x", c)
		}
	}
}
