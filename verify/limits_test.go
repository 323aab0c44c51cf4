package verify_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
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
