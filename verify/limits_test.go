package verify_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

func TestEachLimitLeavesAFileUncheckedAndNamesItsFlag(t *testing.T) {
	large := someBTF(1)
	large.Strings = append(large.Strings, make([]byte, parse.MiB)...)
	size := parse.Size(len(large.Encode()))
	for _, test := range []struct {
		rule           rule.ID
		flag           string
		data           []byte
		enough, little parse.Limits
	}{
		{"limit.depth", "--max-depth", packtest.Gzip(packtest.Zstd(soundBTF())), parse.Limits{Depth: 2}, parse.Limits{Depth: 1}},
		{"limit.unpacked", "--max-unpacked", packtest.Gzip(large.Encode()), parse.Limits{Unpacked: size}, parse.Limits{Unpacked: size - 1}},
		{"limit.unpacked", "--max-unpacked", packtest.Gzip(soundBTF()), parse.Limits{Unpacked: 100}, parse.Limits{Unpacked: 10}},
		{"limit.window", "--max-window", packtest.Zstd(large.Encode()), parse.Limits{Window: 128 * parse.KiB}, parse.Limits{Window: 64 * parse.KiB}},
		{"limit.window", "--max-window", packtest.XZ(soundBTF()), parse.Limits{Window: 64 * parse.KiB}, parse.Limits{Window: 63 * parse.KiB}},
		{"limit.metadata", "--max-metadata", large.Encode(), parse.Limits{Metadata: size}, parse.Limits{Metadata: size - 1}},
		{
			"limit.spill", "--max-spill", packtest.Gzip(append(inELF(".BTF", soundBTF()), make([]byte, parse.MiB)...)),
			parse.Limits{Metadata: parse.KiB, Spill: parse.KiB}, parse.Limits{Metadata: parse.KiB, Spill: 100},
		},
	} {
		require.True(t, outcome(t, test.data, verify.Options{Limits: test.enough}).Valid(), test.rule)
		f := only(t, outcome(t, test.data, verify.Options{Limits: test.little}), verify.Unchecked, test.rule)
		require.Contains(t, f.Message, test.flag)
	}
}

func TestMemoryOfACoreIsNotCapped(t *testing.T) {
	core, err := os.ReadFile("../golden/files/kernel.core")
	require.NoError(t, err)
	packed := packtest.Base64(packtest.Zstd(append(core, make([]byte, 8*parse.MiB)...)))
	require.True(t, outcome(t, packed, verify.Options{Limits: parse.Limits{Unpacked: 1}}).Valid())
}

// zeroTail returns a sound core and so many MiB of zeros, packed once, with the best ratio of zstd.
func zeroTail(t *testing.T, mebibytes int) []byte {
	t.Helper()
	core, err := os.ReadFile("../golden/files/kernel.core")
	require.NoError(t, err)
	const header, run, end = "\x28\xb5\x2f\xfd\x00\x38", "\x02\x00\x10\x00", "\x01\x00\x00" // a run has 128 KiB
	return slices.Concat(packtest.Zstd(core), []byte(header+strings.Repeat(run, 8*mebibytes)+end))
}

// work returns options under which a small file may take so many million steps.
func work(millions int) verify.Options {
	return verify.Options{Limits: parse.Limits{Work: 10 * millions}}
}

func TestWorkIsBoundedByTheSizeAsStored(t *testing.T) {
	twice := packtest.Zstd(zeroTail(t, 40))
	require.True(t, outcome(t, twice, work(60)).Valid())
	f := only(t, outcome(t, twice, work(30)), verify.Unchecked, "limit.work")
	require.Contains(t, f.Message, "--max-work")
	require.Empty(t, f.Within, "the budget is the whole file's")

	// The work comes first, and the bytes that pay for it last. A pipe must be read ahead to see them.
	padding := append(binary.LittleEndian.AppendUint32([]byte("\x50\x2a\x4d\x18"), 2_000_000), make([]byte, 2_000_000)...)
	require.True(t, outcome(t, append(twice, padding...), work(30)).Valid())
	only(t, outcome(t, append(twice, padding...), work(21)), verify.Unchecked, "limit.work")
}

// The budget is linear, so what holds for these holds for a core of any size.
func TestZerosPackedOnceEarnTheirWork(t *testing.T) {
	const size = 32 * parse.MiB
	core, err := os.ReadFile("../golden/files/kernel.core")
	require.NoError(t, err)
	for _, test := range []struct {
		command   string
		bestRatio int
	}{{"zstd", 32_768}, {"xz -0", 6_900}, {"gzip -1", 1_032}, {"lz4", 255}} {
		t.Run(test.command, func(t *testing.T) {
			packed := packWith(t, test.command, append(core, make([]byte, size)...))
			earned := int(size) / test.bestRatio * (parse.Limits{}.WithDefaults().Work / 1000) // in thousands of steps
			report, err := verify.Bytes(t.Context(), packed, verify.Options{Limits: parse.Limits{Work: earned / max(len(packed)/1000, 100)}})
			require.NoError(t, err)
			require.True(t, report.Valid())
		})
	}
}

func TestASpentBudgetIsTheOnlyFinding(t *testing.T) {
	// Members of an archive of this size are checked in parallel.
	files := []archivetest.File{{Name: "padding", Data: make([]byte, 2*parse.MiB)}}
	for i := range 20 {
		files = append(files, archivetest.File{Name: fmt.Sprint(i, ".btf"), Data: brokenBTF()}, archivetest.File{Name: fmt.Sprint("core.", i), Data: zeroTail(t, 2)})
	}
	archive := archivetest.Tar(files...)
	require.Equal(t, verify.Invalid, outcome(t, archive, work(4)).Status)
	only(t, outcome(t, archive, work(1)), verify.Unchecked, "limit.work")
}

func TestNestedWindowsAddUp(t *testing.T) {
	// wide stores data in a frame that asks for a window of 128 MiB.
	wide := func(data []byte) []byte {
		return slices.Concat([]byte("\x28\xb5\x2f\xfd\x00\x88"), binary.LittleEndian.AppendUint32(nil, uint32(len(data)<<3|1))[:3], data)
	}
	three := wide(wide(wide(soundBTF())))
	require.True(t, outcome(t, three, verify.Options{}).Valid())
	require.Contains(t, only(t, outcome(t, wide(three), verify.Options{}), verify.Unchecked, "limit.window").Message, "together")

	member := archivetest.File{Name: "a.btf", Data: wide(soundBTF())}
	require.True(t, outcome(t, archivetest.Tar(slices.Repeat([]archivetest.File{member}, 10)...), verify.Options{}).Valid(), "members give theirs back")
}

func TestEveryDecoderPays(t *testing.T) {
	empties := func(pack func([]byte) []byte) []byte {
		return packtest.Zstd(append(pack(soundBTF()), bytes.Repeat(pack(nil), 10_000)...))
	}
	config := libinfo.Record{Type: libinfo.UKConfigGz, Data: bytes.Repeat(packtest.Gzip(nil), 2000)}
	section := libinfo.Section{Headers: []libinfo.Header{{Version: libinfo.Version1, Records: []libinfo.Record{config}}}}
	for name, data := range map[string][]byte{
		"gzip": empties(packtest.Gzip), "xz": empties(packtest.XZ), "lz4": empties(packtest.LZ4), "lzo": empties(packtest.LZOP),
		"bzip2": packtest.Zstd(bytes.Repeat(packtest.Bzip2Sample(), 1000)), "libinfo": inELF(".uk_libinfo", section.Encode()),
		"metadata": packtest.Zstd(append(soundBTF(), make([]byte, parse.MiB)...)),
		"base64":   packtest.Zstd(archivetest.Tar(slices.Repeat([]archivetest.File{{Name: "a", Data: bytes.Repeat([]byte("A"), 60_000)}}, 20)...)),
	} {
		require.NotEqual(t, verify.Unchecked, outcome(t, data, verify.Options{}).Status, name)
		require.Equal(t, verify.Unchecked, outcome(t, data, work(10)).Status, name)
	}
}

// endless yields zeros, and calls back at each read.
type endless func()

func (e endless) Read(p []byte) (int, error) {
	e()
	clear(p)
	return len(p), nil
}

func TestCancellingStopsACheck(t *testing.T) {
	core, err := os.ReadFile("../golden/files/kernel.core")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	report, err := verify.Reader(ctx, io.MultiReader(bytes.NewReader(core), endless(cancel)), verify.Options{})
	require.ErrorIs(t, err, context.Canceled)
	require.False(t, report.Valid())

	ctx, cancel = context.WithCancel(t.Context())
	blocked := endless(func() {
		cancel()
		<-t.Context().Done()
	})
	_, err = verify.Reader(ctx, blocked, verify.Options{})
	require.ErrorIs(t, err, context.Canceled)

	_, err = verify.Bytes(ctx, soundBTF(), verify.Options{})
	require.ErrorIs(t, err, context.Canceled)
}

func TestAFailedReadIsNotDamage(t *testing.T) {
	packed := packtest.Gzip(soundBTF())
	r := io.MultiReader(bytes.NewReader(packed[:20]), iotest.ErrReader(errors.New("disk on fire")))
	report, err := verify.Reader(t.Context(), r, verify.Options{})
	require.ErrorIs(t, err, verify.ErrUnchecked)
	require.Contains(t, only(t, report, verify.Unchecked, "input.unreadable").Message, "disk on fire")
}

func TestWrongOptions(t *testing.T) {
	for want, opts := range map[string]verify.Options{
		"unknown format":        {Format: "elf"},
		"unknown profile":       {Profile: "strict"},
		"implies the kernel":    {Profile: verify.DefaultProfile, Kernel: "6.1"},
		"cannot be negative":    {Limits: parse.Limits{Window: -1}},
		"a limit cannot":        {Limits: parse.Limits{Work: -1}},
		"there is no such rule": {Disable: []string{"btf.nothing"}},
		"cannot go on without":  {Disable: []string{"btf.magic"}},
		"syntax error":          {Disable: []string{"btf.["}},
	} {
		report, err := verify.Bytes(t.Context(), soundBTF(), opts)
		require.ErrorContains(t, err, want)
		require.False(t, report.Valid())
	}
}

func TestDisableAndStrict(t *testing.T) {
	require.True(t, outcome(t, brokenBTF(), verify.Options{Disable: []string{"btf.type-*"}}).Valid())
	only(t, outcome(t, soundBTF()[:30], verify.Options{Disable: []string{"*"}}), verify.Invalid, "btf.truncated")

	padded := append(soundBTF(), 0)
	only(t, outcome(t, padded, verify.Options{}), verify.Valid, "btf.gap")
	only(t, outcome(t, padded, verify.Options{Strict: true}), verify.Invalid, "btf.gap")
	require.True(t, outcome(t, padded, verify.Options{Strict: true, Disable: []string{"btf.gap"}}).Valid())
}
