package spelling

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// requireClassified holds the classifier, which skips over most bytes, against the plain definition.
func requireClassified(t require.TestingT, strings []byte) {
	const first = 1000
	index := Classify(strings, first)
	require.Len(t, index.plain, (len(strings)+7)/8)
	for i := range strings {
		name, offset := cursor.UntilNUL(strings[i:]), btf.NameOffset(first+i)
		sound := len(name) > 0 && len(name) <= MaxName && IsLetter(name[0]) && !slices.ContainsFunc(name, func(c byte) bool { return !identifierBytes[c] })
		plain := sound && len(name) <= OldMaxName && !slices.Contains(name, '.')
		if sound != index.IsIdentifier(offset) || plain != index.IsPlain(offset) {
			require.Failf(t, "misclassified", "byte %d: an identifier: %t; plain: %t", i, sound, plain)
		}
	}
}

// identifierBytes are those of isalnum in lib/ctype.c, with '_' and '.'.
var identifierBytes = func() (is [256]bool) {
	for c := range is {
		is[c] = c == '_' || c == '.' || '0' <= c && c <= '9' || unicode.IsLetter(rune(c)) && (c < 0x80 || c >= 0xc0)
	}
	return is
}()

func TestIdentifierBytes(t *testing.T) {
	for c, want := range identifierBytes {
		require.Equal(t, want, IsIdentifierByte(byte(c)), "byte %#x", c)
	}
}

func TestIdentifiersAtEveryOffset(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var strings []byte
		for range rapid.IntRange(1, 12).Draw(t, "pieces") {
			run := rapid.SampledFrom([]int{0, 1, 7, 63, 64, 127, 128, 129, 511, 512, 513}).Draw(t, "run")
			strings = append(strings, bytes.Repeat([]byte{'n'}, run)...)
			strings = append(strings, rapid.OneOf(rapid.Just[byte](0), rapid.Just[byte]('.'), rapid.Byte()).Draw(t, "byte"))
		}
		requireClassified(t, strings)
	})
}

// An odd name is put at each place in a byte of the bitmap, and across the end of a block.
func TestOddNamesAmongPlainOnes(t *testing.T) {
	long := func(n int) string { return string(bytes.Repeat([]byte{'n'}, n)) }
	for _, odd := range []string{"", "a$b", "$", "a.b\x00c.9d", "9a.", long(OldMaxName), long(OldMaxName + 1), long(MaxName + 1), long(80) + " x"} {
		t.Run(fmt.Sprintf("%.12q of %d bytes", odd, len(odd)), func(t *testing.T) {
			plain := bytes.Repeat([]byte("ab\x00"), block)
			for before := block - 9; before <= block; before++ {
				strings := slices.Concat(plain[:before-1], []byte("\x00"+odd))
				requireClassified(t, strings)
				requireClassified(t, slices.Concat(strings, []byte{0}, plain))
			}
		})
	}
}

func TestPlainly(t *testing.T) {
	const none, plain, dotted = 0, 1, 3
	index := Classify([]byte("\x00a\x00b.c\x00"), 0)
	for want, meets := range map[Naming][]btf.NameOffset{NoName: {none}, OptionalIdentifier: {none, plain}, Identifier: {plain}} {
		for _, offset := range []btf.NameOffset{none, plain, dotted} {
			require.Equal(t, slices.Contains(meets, offset), index.Plainly(offset, want), "naming %d, offset %d", want, offset)
		}
	}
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
