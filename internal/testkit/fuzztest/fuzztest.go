// Package fuzztest hands fuzz targets to Go's native engine.
package fuzztest

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/fuzz"
)

// Run fuzzes the target that has the calling function's name. Plain "go test" replays
// its seeds, and the regression inputs in testdata/fuzz.
func Run(f *testing.F, targets []fuzz.Target) {
	f.Helper()
	i := slices.IndexFunc(targets, func(t fuzz.Target) bool { return t.Name == f.Name() })
	require.NotEqual(f, -1, i, "the list of targets lacks this one")
	for _, seed := range targets[i].Seeds() {
		f.Add(seed)
	}
	f.Fuzz(func(_ *testing.T, data []byte) { targets[i].Run(data) })
}
