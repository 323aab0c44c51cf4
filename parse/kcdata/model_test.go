package kcdata_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

func encode(t *testing.T, b *kcdata.Builder) []byte {
	t.Helper()
	buffer, err := b.Buffer()
	require.NoError(t, err)
	return buffer.Encode()
}

func TestOnlyPlainTypesMakePlainItems(t *testing.T) {
	for _, reserved := range []kcdata.Type{0, kcdata.CrashInfo, kcdata.OldArray, kcdata.PaddedArray + 15, kcdata.DescribedString, kcdata.DescribedBinary} {
		_, err := stackshot().Item(reserved, nil).Buffer()
		assert.ErrorContains(t, err, "not the type of a plain item", reserved)
	}
}

func TestBuilderKeepsTheFirstMisuse(t *testing.T) {
	_, err := kcdata.NewBuilder(0x7777).Close().Buffer()
	require.ErrorContains(t, err, "0x7777 is no kind of buffer")
	_, err = stackshot().Uint32("a\x00b", 0).Close().Buffer()
	require.ErrorContains(t, err, "has a NUL")
}

func TestNumbersAreLittleEndian(t *testing.T) {
	buffer, err := stackshot().Int32("n", -2).Uint32("n", 0x0102).Open(0x903, 1).Close().Buffer()
	require.NoError(t, err)
	_, signed, _ := buffer.Items[0].Described()
	_, unsigned, _ := buffer.Items[1].Described()
	assert.Equal(t, []byte{0xfe, 0xff, 0xff, 0xff}, signed)
	assert.Equal(t, []byte{2, 1, 0, 0}, unsigned)
	assert.Equal(t, []byte{3, 9, 0, 0}, buffer.Items[2].Payload[:4])
}

func TestANestedBufferLeavesItsItemOnlyThePadding(t *testing.T) {
	data := encode(t, stackshot().Raw(kcdata.Nested, kcdata.PadRecorded|3, append(encode(t, stackshot()), "pad"...)))
	buffer, err := kcdata.Parse(data, parse.Limits{})
	require.NoError(t, err)
	assert.Equal(t, "pad", string(buffer.Items[0].Payload))
	assert.Equal(t, data, buffer.Encode())
}

func TestZeroIsNoTypeAndNoKind(t *testing.T) {
	assert.False(t, kcdata.Type(0).IsDescribed())
	assert.Equal(t, "unknown char uint64_t unknown", fmt.Sprint(kcdata.FieldKind(0), kcdata.Char, kcdata.Uint64, kcdata.Uint64+1))
}

// The sizes are those of kcdata_iter_size in XNU's kcdata.h.
func TestTwoOldStructsHaveUnrecordedPadding(t *testing.T) {
	const threadSnapshot, sharedCache = 0x906, 0x908
	for _, c := range []struct {
		kcdata.Type
		flags      uint64
		size, want int
	}{
		{threadSnapshot, 0, 112, 104}, {threadSnapshot, 0, 128, 128}, {threadSnapshot, 0x80, 112, 112}, {threadSnapshot, 4, 112, 108},
		{sharedCache, 0, 32, 24}, {sharedCache, 0, 48, 48}, {sharedCache, 0x80, 32, 32},
		{threadSnapshot, 0, 32, 32}, {sharedCache, 0, 112, 112},
	} {
		it := kcdata.Item{Type: c.Type, Flags: c.flags, Payload: make([]byte, c.size)}
		assert.Len(t, it.Data(), c.want, "%+v", c)
	}
}

func TestOnlyZerosAreCalledSo(t *testing.T) {
	const header = kcdata.HeaderSize
	for set, want := range map[int]string{-1: "only zeros", 4: "reserved type", 8: "reserved type", header: "reserved type"} {
		rest := make([]byte, 2*header)
		if set >= 0 {
			rest[set] = header
		}
		_, err := kcdata.Parse(append(encode(t, stackshot())[:header], rest...), parse.Limits{})
		assert.ErrorContains(t, err, want, "byte %d is set", set)
	}
}

func TestAnOddSizeIsBlamedOnlyForWhatItCanCause(t *testing.T) {
	odd := func() *kcdata.Builder { return stackshot().Raw(unknown, 0, make([]byte, 8)) }
	stray := func(b *kcdata.Builder) *kcdata.Builder { return b.Raw(kcdata.ContainerEnd, 1, nil) }
	for name, c := range map[string]struct {
		*kcdata.Builder
		blamed bool
	}{
		"a fault after it":      {stray(odd()), true},
		"a limit after it":      {odd().Open(1, 1).Open(1, 1).Close().Close(), false},
		"a fault inside it":     {stackshot().Raw(kcdata.Nested, 0, make([]byte, 24)), false},
		"a fault in later zlib": {odd().Nest(stray(stackshot().Compress().Item(unknown, make([]byte, 64)))), false},
	} {
		_, err := kcdata.Parse(encode(t, c.Builder), parse.Limits{Depth: 2})
		require.Error(t, err, name)
		assert.Equal(t, c.blamed, strings.Contains(mishap.Refusal(err).Hint, "no multiple of 16"), name)
	}
}
