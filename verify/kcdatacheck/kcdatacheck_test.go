package kcdatacheck_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/kcdatacheck"
)

func ExampleBytes() {
	buffer, _ := kcdata.NewBuilder(kcdata.Stackshot).Open(0x903, 42).Item(0x905, make([]byte, 64)).Close().Buffer()
	_, found := kcdatacheck.Bytes(buffer.Encode(), parse.Limits{})
	fmt.Println(found[0])
	// Output: 52: warning: task_snapshots 42 > task_snapshot: the data has 64 bytes, but the type's first version has 120 [kcdata.short-struct]
}

func ids(found []rule.Finding) (list []rule.ID) {
	for _, f := range found {
		list = append(list, f.Rule)
	}
	return list
}

func stackshot() *kcdata.Builder { return kcdata.NewBuilder(kcdata.Stackshot) }

func check(t *testing.T, b *kcdata.Builder, limits parse.Limits) []rule.Finding {
	t.Helper()
	buffer, err := b.Buffer()
	require.NoError(t, err)
	_, found := kcdatacheck.Bytes(buffer.Encode(), limits)
	return found
}

func TestFindingsAmongCompressedItems(t *testing.T) {
	for name, inner := range map[string]*kcdata.Builder{
		"verifier": stackshot().Compress().Item(0x7777, nil).Raw(0x7778, 0x81, nil),
		"parser":   stackshot().Compress().Item(0x7777, nil).Raw(kcdata.ContainerEnd, 0x81, nil),
	} {
		found := check(t, stackshot().Compress().Nest(inner), parse.Limits{})
		require.Len(t, found, 1, name)
		f := found[0]
		assert.Equal(t, []string{"zlib", "zlib"}, f.Within, name)
		assert.EqualValues(t, 24, f.Offset, name)
		assert.EqualValues(t, 0x81, f.Excerpt.Bytes[f.Offset-f.Excerpt.Offset], name)
	}
}

func TestManyRepeatsAreCounted(t *testing.T) {
	b := stackshot()
	for range 100_000 {
		b.Raw(0x7777, 0, nil)
	}
	found := check(t, b, parse.Limits{})
	require.Len(t, found, 20)
	assert.EqualValues(t, 100_000-1-20, found[19].Omitted)
}

func TestLimits(t *testing.T) {
	// Buffers and containers count together.
	deep := stackshot().Open(1, 1).Nest(stackshot().Open(1, 1).Close()).Close()
	assert.Empty(t, check(t, deep, parse.Limits{Depth: 4}))
	for depth := 1; depth < 4; depth++ {
		assert.Equal(t, []rule.ID{"limit.depth"}, ids(check(t, deep, parse.Limits{Depth: depth})))
	}

	// All streams of an input count together.
	bomb := stackshot().Compress().Item(0x7777, make([]byte, parse.MiB-kcdata.HeaderSize))
	two := stackshot().Nest(bomb).Open(1, 1).Nest(bomb).Close()
	assert.Empty(t, check(t, two, parse.Limits{Unpacked: 2 * parse.MiB}))
	assert.Equal(t, []rule.ID{"limit.unpacked"}, ids(check(t, two, parse.Limits{Unpacked: 2*parse.MiB - 1})))
	assert.Equal(t, []rule.ID{"limit.metadata"}, ids(check(t, two, parse.Limits{Metadata: 3 * parse.MiB})))

	many := stackshot()
	for i := range kcdata.Type(1000) {
		many.Raw(0x7000+i, 0, nil)
	}
	assert.Equal(t, []rule.ID{"limit.metadata"}, ids(check(t, many, parse.Limits{Metadata: 64 * parse.KiB})))
}

func TestAFindingThatIsOnlyCountedGetsNoPlace(t *testing.T) {
	const repeats = 1000
	b := stackshot()
	for range repeats {
		b.Raw(0x7777, 0, nil)
	}
	buffer, err := b.Buffer()
	require.NoError(t, err)
	data := buffer.Encode()
	assert.Less(t, testing.AllocsPerRun(1, func() { kcdatacheck.Bytes(data, parse.Limits{}) }), float64(2*repeats))
}
