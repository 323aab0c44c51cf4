package props_test

import (
	"context"
	"flag"
	"log"
	"os"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// TestMain fixes the seed, so that a run is repeatable. The command line can
// overrule it: -rapid.seed=0 -rapid.checks=100000 runs long, on new inputs.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		log.Fatal(err)
	}
	os.Exit(m.Run())
}

func check(t *rapid.T, data []byte, opts verify.Options) verify.Report {
	report, err := verify.Bytes(context.Background(), data, opts)
	require.NoError(t, err)
	return report
}

// requireValid demands that data is valid, and stays so with the same findings
// when it is piped or packed.
func requireValid(t *rapid.T, data []byte, opts verify.Options) {
	report := requireStable(t, data, opts)
	require.Equal(t, verify.Valid, report.Status, "%v", report.Findings)
}

// requireDefect demands that data is invalid for breaking the rule at the offset,
// also when it is piped or packed.
func requireDefect(t *rapid.T, data []byte, opts verify.Options, id rule.ID, offset int64) {
	report := requireStable(t, data, opts)
	require.Equal(t, verify.Invalid, report.Status, "%v", report.Findings)
	raised := slices.ContainsFunc(report.Findings, func(f rule.Finding) bool { return f.Rule == id && f.Offset == offset })
	require.True(t, raised, "no %s at %d among %v", id, offset, report.Findings)
}

// requireCutInvalid cuts data to fewer than end bytes, and demands that it is then invalid.
func requireCutInvalid(t *rapid.T, data []byte, end int, opts verify.Options) {
	cut := data[:rapid.IntRange(0, end-1).Draw(t, "cut")]
	require.Equal(t, verify.Invalid, requireStable(t, cut, opts).Status)
}

// requireStable demands that neither a pipe nor a packing changes the findings.
func requireStable(t *rapid.T, data []byte, opts verify.Options) verify.Report {
	report := check(t, data, opts)
	piped, err := verify.Reader(context.Background(), packtest.Pipe(data), opts)
	require.NoError(t, err)
	require.Equal(t, report, piped, "through a pipe")

	if len(data) > 0 {
		pack := rapid.SampledFrom([]func([]byte) []byte{packtest.Gzip, packtest.Zstd, packtest.LZ4}).Draw(t, "packing")
		packed := check(t, pack(data), opts)
		require.Empty(t, cmp.Diff(report.Findings, packed.Findings, cmpopts.IgnoreFields(rule.Finding{}, "Within", "Unpacked")), "packed")
		require.Equal(t, report.Status, packed.Status, "packed")
	}
	return report
}

// requireSameModel demands equal models, wherever in a file their parts lie.
func requireSameModel[M any](t *rapid.T, want, got M) {
	require.Empty(t, cmp.Diff(want, got, cmpopts.IgnoreTypes(rule.Span{}), cmpopts.EquateEmpty()))
}
