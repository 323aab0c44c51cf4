package btfcheck

import (
	"bytes"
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
			run := rapid.SampledFrom([]int{0, 1, 7, 255, 256, 511, 512, 513}).Draw(t, "run")
			strings = append(strings, bytes.Repeat([]byte{'n'}, run)...)
			strings = append(strings, rapid.OneOf(rapid.Just[byte](0), rapid.Byte()).Draw(t, "byte"))
		}
		names := table{names: classifyNames(strings, 0)}
		for i := range strings {
			name := cursor.UntilNUL(strings[i:])
			if want := len(name) > 0 && len(name) <= maxName && misspelledAt(name, identifier) < 0; want != names.isIdentifier(btf.NameOffset(i)) {
				t.Fatalf("offset %d: an identifier: %t", i, want)
			}
		}
	})
}

func TestMarkPlainKnowsEachByte(t *testing.T) {
	for c := range 256 {
		var bits [block / 8]byte
		plain := markPlain(&[block]byte{'z', 0, '_', byte(c), 'A', '0', '9', 'a'}, &bits)
		require.Equal(t, c == 0 || (c < 0x80 && c != '.' && isIdentifierByte(byte(c))), plain, "byte %#x", c)
		if plain {
			require.EqualValues(t, 0b1001_0101, bits[0]&^0b1000, "byte %#x", c)
			require.Equal(t, isLetter(byte(c)), bits[0]&0b1000 != 0, "byte %#x", c)
		}
	}
}
