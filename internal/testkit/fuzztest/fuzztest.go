// Package fuzztest hands fuzz targets to Go's native engine.
package fuzztest

import (
	"flag"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/fuzz"
	"github.com/dumpcheck/dumpcheck/internal/testkit/kept"
)

// Run fuzzes the target that has the calling function's name, from its seeds and its kept
// corpus. Plain "go test" replays that corpus, and puts the seeds and the regression inputs
// in testdata/fuzz to every oracle.
func Run(f *testing.F, targets []fuzz.Target) {
	f.Helper()
	i := slices.IndexFunc(targets, func(t fuzz.Target) bool { return t.Name == f.Name() })
	require.NotEqual(f, -1, i, "the list of targets lacks this one")
	target, fuzzing := targets[i], flag.Lookup("test.fuzz").Value.String() != ""
	isSeed := map[string]bool{}
	for _, seed := range target.Seeds() {
		isSeed[string(seed)] = true
		f.Add(seed)
	}
	inputs, err := kept.Read(kept.Path(".", target.Name))
	require.NoError(f, err)
	for _, input := range inputs {
		if fuzzing {
			f.Add(input)
		} else {
			replay(f, target, input) // a subtest for each would take longer than the inputs
		}
	}
	f.Fuzz(func(_ *testing.T, data []byte) {
		if !fuzzing || isSeed[string(data)] {
			target.Replay(data)
		} else {
			target.Run(data)
		}
	})
}

// replay names the input if the target panics.
func replay(f *testing.F, target fuzz.Target, input []byte) {
	f.Helper()
	returned := false
	defer func() {
		if !returned {
			f.Errorf("in the kept corpus: []byte(%q)", input)
		}
	}()
	target.Run(input)
	returned = true
}
