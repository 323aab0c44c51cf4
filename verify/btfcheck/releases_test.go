package btfcheck_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// judged returns what the kernels make of an INT and whatever add adds.
func judged(t *testing.T, list string, add func(b *btfbuild.Builder, tInt btf.TypeID)) ([]rule.Finding, btfcheck.Summary) {
	t.Helper()
	kernels, err := btfcheck.ParseKernels(list)
	require.NoError(t, err)
	b := btfbuild.New()
	add(b, b.Int("int", 4, btf.Signed))
	var summary btfcheck.Summary
	_, found := btfcheck.Bytes(b.Encode(), btfcheck.Options{Kernels: kernels, Summary: &summary})
	return found, summary
}

func packedEnum(b *btfbuild.Builder, tInt btf.TypeID) {
	b.Struct("s", 5, b.Bits("flag", tInt, 0, 1), b.Member("state", b.Enum("e", 1, "A"), 4))
}

func TestARangeHasOneFindingForEachCause(t *testing.T) {
	found, summary := judged(t, "5.10..", func(b *btfbuild.Builder, tInt btf.TypeID) {
		b.Float("float", 4)
		packedEnum(b, tInt)
	})
	require.Len(t, found, 2)
	assert.Equal(t, []string{"5.10..5.12"}, found[0].Kernels)
	assert.Equal(t, "this kind came in Linux 5.13; Linux 5.10 to 5.12 refuse it with EINVAL", found[0].Message)
	assert.Equal(t, []string{"5.13..6.1.193", "6.2..6.12.120", "6.13..7.3"}, found[1].Kernels)
	assert.Equal(t, "6.1.194", summary.Oldest)
	assert.Equal(t, "the oldest of these kernels that takes it is Linux 6.1.194, but not all later ones do: not 6.2 to 6.12.120 and 6.13 to 7.3", summary.Reach)
}

func TestNoKernelTakesIt(t *testing.T) {
	found, summary := judged(t, "all", func(b *btfbuild.Builder, _ btf.TypeID) { b.Fwd("a$b") })
	require.Len(t, found, 1)
	assert.Equal(t, []string{"4.18..7.3"}, found[0].Kernels)
	assert.Empty(t, summary.Oldest)
	assert.Equal(t, "none of these kernels takes it", summary.Reach)
}

func TestASeriesWarnsOfItsEarlierReleases(t *testing.T) {
	for _, series := range []string{"6.1", "6.1.0-59-amd64"} {
		found, summary := judged(t, series, packedEnum)
		require.Len(t, found, 1)
		assert.Equal(t, rule.ID("kernel.earlier-release"), found[0].Rule)
		assert.Equal(t, rule.Warning, found[0].Severity)
		assert.Equal(t, []string{"6.1.0..6.1.193"}, found[0].Kernels)
		assert.Equal(t, series != "6.1", len(summary.Notes) == 1, summary.Notes)
	}
	found, summary := judged(t, "6.1.195", packedEnum)
	assert.Empty(t, found)
	assert.Zero(t, summary)
}

func TestADoubtIsNotedOnlyIfItDecides(t *testing.T) {
	_, summary := judged(t, "6.18.60", packedEnum)
	assert.Equal(t, []string{"Linux 6.18.60 was not booted, and its verdict rests on a change whose start is uncertain: an enum's own size as a member, under kind_flag"}, summary.Notes)
	_, summary = judged(t, "6.18.60", func(*btfbuild.Builder, btf.TypeID) {})
	assert.Empty(t, summary.Notes)
}

func TestAVersionIsTheNewestOfItsSeries(t *testing.T) {
	b := btfbuild.New()
	packedEnum(b, b.Int("int", 4, btf.Signed))
	for version, want := range map[btfcheck.Version]rule.Severity{{6, 12}: rule.Warning, {6, 18}: rule.Error} {
		_, found := btfcheck.Bytes(b.Encode(), btfcheck.Options{Kernel: version})
		require.Len(t, found, 1)
		assert.Equal(t, want, found[0].Severity)
		assert.True(t, version.Exact())
	}
}
