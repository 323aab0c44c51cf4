package paniclogcheck_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
)

func ExampleBytes() {
	var kernel paniclog.Registry
	for _, id := range []string{"first", "second"} {
		handle, _ := kernel.NewHandle(paniclog.UUID{1}, id, 20000, 0)
		_ = handle.Insert(make([]byte, 20000))
	}
	_, found := paniclogcheck.Bytes(kernel.ExtLog(paniclog.ExtVersion2).Encode(), parse.Limits{})
	fmt.Println(found[0])
	// Output: 4: warning: the kernel cut the ext log off at 32,768 bytes, and lost 1 entry of 2 [paniclog.cut-off]
}

// fullBuffer returns an embedded buffer that has every section.
func fullBuffer(tb testing.TB, size int64) []byte {
	tb.Helper()
	stackshot, err := kcdata.NewBuilder(kcdata.Stackshot).Compress().Open(0x903, 1).Item(0x905, make([]byte, 120)).Close().Buffer()
	require.NoError(tb, err)
	b, err := new(paniclog.Registry).Buffer(paniclog.Panic{Size: size, Log: "panic", Initiator: "test", OtherLog: "done", Stackshot: stackshot.Encode()})
	require.NoError(tb, err)
	ext := (&paniclog.ExtLog{Version: 2, Count: 1, Entries: []paniclog.Entry{{DataID: "id", Data: []byte("data")}}}).Encode()
	b.Ext = paniclog.Section{Offset: uint32(int(size) - len(ext)), Length: uint32(len(ext)), Data: ext}
	b.Seal()
	_, found := paniclogcheck.Bytes(b.Encode(), parse.Limits{})
	require.Empty(tb, found)
	return b.Encode()
}

// invalid reports whether data has an error, and was checked in full.
func invalid(data []byte) bool {
	_, found := paniclogcheck.Bytes(data, parse.Limits{})
	return slices.ContainsFunc(found, func(f rule.Finding) bool { return f.Severity == rule.Error }) &&
		!slices.ContainsFunc(found, func(f rule.Finding) bool { return f.Rule.Area() == "limit" })
}

func TestEveryFlippedBitIsInvalid(t *testing.T) {
	data := fullBuffer(t, 700)
	for bit := range 8 * len(data) {
		data[bit/8] ^= 1 << (bit % 8)
		require.True(t, paniclog.Detect(data) && invalid(data), "bit %d of byte %d", bit%8, bit/8)
		data[bit/8] ^= 1 << (bit % 8)
	}
}

func TestEveryCutIsInvalid(t *testing.T) {
	data := fullBuffer(t, 700)
	for cut := range data {
		require.True(t, invalid(data[:cut]), "cut at %d", cut)
	}
}

func TestHugeBufferIsPastTheLimit(t *testing.T) {
	_, found := paniclogcheck.Bytes(fullBuffer(t, 1<<20), parse.Limits{Metadata: 2 * parse.MiB})
	require.Len(t, found, 1)
	require.EqualValues(t, "limit.metadata", found[0].Rule)
}

func BenchmarkBuffer(b *testing.B) {
	data := fullBuffer(b, 512<<10)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		paniclogcheck.Bytes(data, parse.Limits{})
	}
}

func TestACutBufferStillShowsWhatItHas(t *testing.T) {
	model, found := paniclogcheck.Bytes(fullBuffer(t, 700)[:699], parse.Limits{})
	require.Len(t, found, 1)
	require.NotNil(t, model.Stackshot)
	require.NotNil(t, model.Ext)
}

func TestWhatCannotBeReadHasNoModel(t *testing.T) {
	model, found := paniclogcheck.Bytes([]byte("KNUF"), parse.Limits{})
	require.Len(t, found, 1)
	require.Nil(t, model)
}
