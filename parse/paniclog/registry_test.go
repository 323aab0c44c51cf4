package paniclog_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

func TestSectionsFollowTheHeader(t *testing.T) {
	const macOS = paniclog.MacOS
	for want, p := range map[string]paniclog.Panic{
		"other log 44+1":                   {Version: 1, Size: 45, OtherLog: "o"},
		"panic log 116+1":                  {Version: 2, Size: 117, Log: "p"},
		"initiator 177+256":                {Size: 433, Initiator: strings.Repeat("i", 256)},
		"panic log 32+1":                   {Platform: macOS, Version: 1, Size: 33, Log: "p"},
		"stackshot 48+1, other log 49+1":   {Platform: macOS, Version: 2, Size: 64, Stackshot: []byte("s"), OtherLog: "o"},
		"stackshot 184+1, other log 185+1": {Size: 256, Stackshot: []byte("s"), OtherLog: "o"},
	} {
		written, err := new(paniclog.Registry).Buffer(p)
		require.NoError(t, err, want)
		assert.Nil(t, written.Litter, want)
		assert.Zero(t, written.Ext, want)

		b, err := paniclog.Parse(written.Encode())
		require.NoError(t, err, want)
		var sections []string
		for name, s := range b.Sections() {
			sections = append(sections, fmt.Sprintf("%s %d+%d", name, s.Offset, s.Length))
		}
		assert.Equal(t, want, strings.Join(sections, ", "))
		assert.Nil(t, b.Litter, want)
		assert.Equal(t, written.OtherLog.Offset, b.OtherLog.Offset, want)
		for name := range b.Sections() {
			assert.True(t, strings.HasPrefix(want, name))
			break
		}
		l, err := b.ParseExt()
		require.NoError(t, err, want)
		assert.Nil(t, l, want)
	}
}

func TestABufferSaysWhatItCannotHold(t *testing.T) {
	first := paniclog.Panic{Platform: paniclog.MacOS, Version: 1, Size: 64}
	stackshot, misc := first, first
	stackshot.Stackshot, misc.MiscData = []byte("s"), []byte("m")
	for _, c := range []struct {
		paniclog.Panic
		want string
	}{
		{paniclog.Panic{Size: -1}, "a buffer of -1 bytes"},
		{paniclog.Panic{Size: math.MaxInt32 + 1, Version: 5, Initiator: "i"}, "a buffer of 2147483648 bytes"},
		{paniclog.Panic{Size: math.MaxInt32, Version: 5, Initiator: "i"}, "has an initiator"},
		{stackshot, "only a panic log"},
		{misc, "only a panic log"},
	} {
		_, err := new(paniclog.Registry).Buffer(c.Panic)
		assert.ErrorContains(t, err, c.want)
	}
}

// The kernel keeps 64 KiB for the other log, by a subtraction that wraps below that.
func TestTheExtLogTakesWhatIsFree(t *testing.T) {
	const header, reserve, whole = 177, 64 << 10, 8 + 26 + 10
	var r paniclog.Registry
	require.NoError(t, newHandle(t, &r, 10).Insert(make([]byte, 10)))
	for _, c := range []struct{ free, length, entries int }{
		{paniclog.MaxExtSize - 1, 0, 0}, {paniclog.MaxExtSize, whole, 1}, {reserve + whole - 1, whole - 1, 0}, {reserve + whole, whole, 1},
	} {
		b, err := r.Buffer(paniclog.Panic{Size: int64(header + c.free)})
		require.NoError(t, err)
		require.EqualValues(t, c.length, b.Ext.Length, "%+v", c)
		l, err := b.ParseExt()
		require.NoError(t, err)
		if c.length > 0 {
			assert.Len(t, l.Entries, c.entries, "%+v", c)
			assert.Nil(t, l.Litter)
		}
	}
}

func TestEntriesShareTheRoom(t *testing.T) {
	const half = paniclog.MaxExtSize / 2
	var r paniclog.Registry
	assert.Nil(t, r.ExtLog(paniclog.ExtVersion2))
	for range 2 {
		require.NoError(t, newHandle(t, &r, half).Insert(make([]byte, half)))
	}
	l := r.ExtLog(paniclog.ExtVersion2)
	assert.EqualValues(t, 1, l.Lost())
	assert.Len(t, l.Encode(), paniclog.MaxExtSize)
}

func TestOnlyVersion2HasFlags(t *testing.T) {
	var r paniclog.Registry
	h, err := r.NewHandle(paniclog.UUID{1}, "id", 0, paniclog.SeparateKey)
	require.NoError(t, err)
	require.NoError(t, h.Activate())
	assert.Zero(t, r.ExtLog(paniclog.ExtVersion1).Entries[0].Flags)
	assert.Equal(t, paniclog.SeparateKey, r.ExtLog(paniclog.ExtVersion2).Entries[0].Flags)
}

func TestOnlyTwoHeadersPairWithAnExtLog(t *testing.T) {
	for platform, want := range map[paniclog.Platform][]paniclog.ExtVersion{paniclog.Embedded: {0, 1, 2, 0}, paniclog.MacOS: {0, 0, 0, 0}} {
		for i := range want {
			got, ok := (&paniclog.Buffer{Platform: platform, Version: uint32(4 + i)}).PairedExtVersion()
			assert.Equal(t, want[i], got)
			assert.Equal(t, want[i] != 0, ok)
		}
	}
}

func TestNoMiscDataFollowsALogThatWasNeverOpened(t *testing.T) {
	b := paniclog.Buffer{OtherLog: paniclog.Section{Length: 200}, Litter: []paniclog.Litter{{Offset: 200, Data: []byte("text\n")}}}
	_, ok := b.MiscData()
	assert.False(t, ok)
}
