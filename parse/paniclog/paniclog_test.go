package paniclog_test

import (
	"encoding/binary"
	"fmt"
	"log"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/panicflags"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func ExampleRegistry() {
	var kernel paniclog.Registry
	handle, err := kernel.NewHandle(paniclog.UUID{1}, "queue", 64, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(handle.Insert([]byte("depth=32")))
	fmt.Println(handle.Append(make([]byte, 64)))

	written, _ := kernel.Buffer(paniclog.Panic{Log: "panic(cpu 0): watchdog timeout\n"})
	buffer, _ := paniclog.Parse(written.Encode())
	ext, _ := buffer.ParseExt()
	fmt.Printf("%s: %s\n", ext.Entries[0].DataID, ext.Entries[0].Data)
	// Output:
	// <nil>
	// paniclog: length out of range: 64 is not within 0 to 56
	// queue: depth=32
}

// The sizes and offsets are those of the structs in XNU's osfmk/kern/debug.h.
func TestHeaderLayout(t *testing.T) {
	for platform, sizes := range map[paniclog.Platform][]int64{paniclog.Embedded: {44, 52, 52, 161, 169, 177}, paniclog.MacOS: {32, 48, 56}} {
		for i, size := range sizes {
			assert.Equal(t, size, (&paniclog.Buffer{Platform: platform, Version: uint32(i + 1)}).HeaderSize())
		}
	}
	b := paniclog.Buffer{Platform: paniclog.Embedded, Version: 6, Size: 177, Flags: 12, X86State: 44, RootsInstalled: 153}
	b.PanicLog.Offset, b.Stackshot.Offset, b.OtherLog.Offset, b.Ext.Offset, b.Initiator.Offset = 20, 28, 36, 161, 169
	b.OSVersion[0], b.MacOSVersion[0], b.BootSession[0] = 52, 84, 116
	for _, offset := range []uint32{12, 20, 28, 36, 44, 52, 84, 116, 153, 161, 169} {
		assert.Equal(t, offset, binary.LittleEndian.Uint32(b.Encode()[offset:]))
	}
	assert.Equal(t, "KNUF", string(b.Encode()[:4]))
}

func TestEntryLayout(t *testing.T) {
	l := paniclog.ExtLog{Version: 2, Count: 1, Entries: []paniclog.Entry{{UUID: paniclog.UUID([]byte("0123456789abcdef")), Flags: 1, DataID: "id", Data: []byte("xyz")}}}
	assert.Equal(t, "\x02\x00\x00\x00\x01\x00\x00\x000123456789abcdef\x01\x00\x00\x00id\x00\x03\x00\x00\x00xyz", string(l.Encode()))
}

func TestUUID(t *testing.T) {
	const s = "0B5E55ED-0000-4000-8000-123456789ABC"
	u, err := paniclog.ParseUUID(strings.ToLower(s))
	require.NoError(t, err)
	assert.Equal(t, s, u.String())
	for _, bad := range []string{"", s[1:], s + "00", strings.ReplaceAll(s, "-", "")} {
		_, err := paniclog.ParseUUID(bad)
		assert.Error(t, err, bad)
	}
}

func TestTextIsNoBuffer(t *testing.T) {
	assert.False(t, paniclog.Detect([]byte("DEED OF TRUST\n")))
	assert.False(t, paniclog.Detect([]byte("DEEE is one bit off\n")))
}

func TestWhatMarksABuffer(t *testing.T) {
	cutOff := func(e paniclog.Entry) string {
		return string((&paniclog.ExtLog{Version: 2, Count: 2, Entries: []paniclog.Entry{e}, Unused: 1}).Encode())
	}
	for data, want := range map[string]bool{
		"DEED OF\t\t~\t~":          false,
		"DEED OF \x7f\x7f\x7f\x7f": true,
		"DEEE":                     false,
		"DEEE crc\x03\x00\x00\x00": true,
		"DEEE crc\x04\x00\x00\x00": false,

		cutOff(paniclog.Entry{DataID: "id", Data: []byte("x")}): true,
		cutOff(paniclog.Entry{DataID: "id"}):                    false,
		cutOff(paniclog.Entry{Data: []byte("x")}):               false,
	} {
		assert.Equal(t, want, paniclog.Detect([]byte(data)), "%q", data)
	}
}

func TestRegistryRefusesMisuse(t *testing.T) {
	var r paniclog.Registry
	const largest = 32768 - 24 - len("id")
	for size, want := range map[int]error{-1: paniclog.ErrLength, 0: nil, largest: nil, largest + 1: paniclog.ErrLength} {
		_, err := r.NewHandle(paniclog.UUID{}, "id", size, 0)
		assert.ErrorIs(t, err, want, size)
	}
	_, err := r.NewHandle(paniclog.UUID{}, "id", 0, 2)
	assert.ErrorContains(t, err, "unknown flags")
	for _, p := range []paniclog.Panic{
		{Size: 176}, {Size: -1}, {Version: 7}, {Platform: 1}, {Version: 5, Initiator: "x"}, {Initiator: strings.Repeat("x", 257)},
		{Platform: paniclog.MacOS, Version: 1, OtherLog: "x"},
	} {
		_, err := r.Buffer(p)
		assert.Error(t, err, "%+v", p)
	}
}

func TestHandlesAreSafeForConcurrentUse(t *testing.T) {
	const workers, rounds = 4, 200
	var r paniclog.Registry
	shared, err := r.NewHandle(paniclog.UUID{1}, "shared", workers*rounds, 0)
	require.NoError(t, err)
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for range rounds {
				assert.NoError(t, shared.Append([]byte{1}))
				own, _ := r.NewHandle(paniclog.UUID{2}, "own", 1, 0)
				w, _ := own.Claim()
				assert.NoError(t, own.Activate())
				_, err := w.WriteAt([]byte{1}, 0)
				assert.NoError(t, err)
				_, err = paniclog.ParseExt(r.ExtLog(paniclog.ExtVersion2).Encode())
				assert.NoError(t, err)
				assert.NoError(t, own.Free())
			}
		})
	}
	group.Wait()
	entries := r.ExtLog(paniclog.ExtVersion2).Entries
	require.Len(t, entries, 1)
	assert.Equal(t, strings.Repeat("\x01", workers*rounds), string(entries[0].Data))
}

func TestWritingInPlace(t *testing.T) {
	var r paniclog.Registry
	h, err := r.NewHandle(paniclog.UUID{1}, "ring", 8, 0)
	require.NoError(t, err)
	_, err = h.Claim()
	require.NoError(t, err)
	buffer, err := h.Buffer()
	require.NoError(t, err)
	require.NoError(t, h.Yield(copy(buffer, "head")))
	require.NoError(t, h.Activate())
	assert.Equal(t, "head", string(r.ExtLog(paniclog.ExtVersion2).Entries[0].Data))

	require.NoError(t, h.Free())
	_, err = h.Buffer()
	assert.ErrorIs(t, err, paniclog.ErrFreed)
}

func TestOptionsBecomeFlags(t *testing.T) {
	for options, want := range map[paniclog.Options][2][]string{
		paniclog.LogAndReboot:       {{"BUTTON_RESET_PANIC"}, {}},
		paniclog.ByCompanion:        {{"COMPANION_PROC_INITIATED_PANIC"}, {"COMPANION_PROC_INITIATED_PANIC"}},
		paniclog.ByUserSpace | 0x80: {{"USERSPACE_INITIATED_PANIC"}, {"USERSPACE_INITIATED_PANIC"}},
		paniclog.ByIntegratedCoproc: {{"INTEGRATED_COPROC_INITIATED_PANIC"}, {"INTEGRATED_COPROC_INITIATED_PANIC"}},
	} {
		var r paniclog.Registry
		require.NoError(t, r.PanicWithOptions(paniclog.UUID{1}, []byte("state"), options, "stuck"))
		for i, platform := range []paniclog.Platform{paniclog.Embedded, paniclog.MacOS} {
			b, err := r.Buffer(paniclog.Panic{Platform: platform, Size: 512, Log: "backtrace\n"})
			require.NoError(t, err)
			assert.Equal(t, want[i], text.FlagNames(b.Flags, panicflags.Names(platform)...))
			assert.Equal(t, "panic(cpu 0 caller 0x0): stuck\nbacktrace\n", string(b.PanicLog.Data))
		}
	}
}

func TestMiscDataComesBack(t *testing.T) {
	var r paniclog.Registry
	require.NoError(t, r.PanicWithData(paniclog.UUID{1}, []byte("state")))
	written, err := r.Buffer(paniclog.Panic{OtherLog: "log", MiscData: []byte("misc")})
	require.NoError(t, err)
	b, err := paniclog.Parse(written.Encode())
	require.NoError(t, err)
	misc, ok := b.MiscData()
	assert.True(t, ok)
	assert.Equal(t, paniclog.Litter{Offset: 180, Data: []byte("misc")}, misc)

	_, err = r.Buffer(paniclog.Panic{MiscData: make([]byte, b.Ext.Offset-177+1)})
	assert.ErrorIs(t, err, paniclog.ErrLength, "it would reach into the ext log")
}

func TestACutOffInventsNoEntry(t *testing.T) {
	l := paniclog.ExtLog{Version: 2, Count: 26, Entries: []paniclog.Entry{{DataID: "id", Data: []byte("data")}}, Unused: 2000}
	parsed, err := paniclog.ParseExt(l.Encode())
	require.NoError(t, err)
	assert.Len(t, parsed.Entries, 1)
	assert.EqualValues(t, 25, parsed.Lost())
}

func TestLitterAfterACutOffComesBack(t *testing.T) {
	const stackshotIncomplete = 0x10
	want := paniclog.ExtLog{Version: 2, Count: 1, Unused: paniclog.MaxExtSize - 8 - 5, Litter: []byte("stale")}
	b := paniclog.Buffer{Flags: stackshotIncomplete, Ext: paniclog.Section{Length: paniclog.MaxExtSize, Data: want.Encode()}}
	l, err := b.ParseExt()
	require.NoError(t, err)
	assert.Equal(t, want.Unused, l.Unused)
	assert.Equal(t, want.Litter, l.Litter)
}

func TestACorefilesCopyHasNoExtLog(t *testing.T) {
	l, err := (&paniclog.Buffer{FromCorefile: true, Ext: paniclog.Section{Offset: 1000, Length: 100}}).ParseExt()
	require.NoError(t, err)
	assert.Nil(t, l)
}

func TestOnlyTheExcessOfAnExtLogIsBlamed(t *testing.T) {
	_, err := paniclog.ParseExt((&paniclog.ExtLog{Version: 2, Count: 1, Unused: paniclog.MaxExtSize}).Encode())
	assert.Equal(t, rule.Span{Offset: paniclog.MaxExtSize, Length: 8}, mishap.Refusal(err).Span)
}
