package fuzz_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/fuzz"
)

func FuzzDetect(f *testing.F)       { run(f) }
func FuzzShow(f *testing.F)         { run(f) }
func FuzzOutput(f *testing.F)       { run(f) }
func FuzzELF(f *testing.F)          { run(f) }
func FuzzBTF(f *testing.F)          { run(f) }
func FuzzBTFSplit(f *testing.F)     { run(f) }
func FuzzKCData(f *testing.F)       { run(f) }
func FuzzKCDataModel(f *testing.F)  { run(f) }
func FuzzPanicLog(f *testing.F)     { run(f) }
func FuzzPanicModel(f *testing.F)   { run(f) }
func FuzzCore(f *testing.F)         { run(f) }
func FuzzAr(f *testing.F)           { run(f) }
func FuzzTasks(f *testing.F)        { run(f) }
func FuzzJobTreeModel(f *testing.F) { run(f) }
func FuzzLibInfo(f *testing.F)      { run(f) }

// run hands the target of the calling function's name to the native engine. Plain
// "go test" replays its seeds, and the regression inputs in testdata/fuzz.
func run(f *testing.F) {
	f.Helper()
	targets := fuzz.Targets()
	i := slices.IndexFunc(targets, func(t fuzz.Target) bool { return t.Name == f.Name() })
	require.NotEqual(f, -1, i, "fuzz.Targets lacks this target")
	for _, seed := range targets[i].Seeds() {
		f.Add(seed)
	}
	f.Fuzz(func(_ *testing.T, data []byte) { targets[i].Run(data) })
}
