package fuzz_test

import (
	"testing"

	"github.com/dumpcheck/dumpcheck/fuzz"
	"github.com/dumpcheck/dumpcheck/internal/testkit/fuzztest"
)

func FuzzDetect(f *testing.F)       { run(f) }
func FuzzContainer(f *testing.F)    { run(f) }
func FuzzLayersModel(f *testing.F)  { run(f) }
func FuzzShow(f *testing.F)         { run(f) }
func FuzzOutput(f *testing.F)       { run(f) }
func FuzzELF(f *testing.F)          { run(f) }
func FuzzBTF(f *testing.F)          { run(f) }
func FuzzBTFSplit(f *testing.F)     { run(f) }
func FuzzBTFKernel(f *testing.F)    { run(f) }
func FuzzBTFGraph(f *testing.F)     { run(f) }
func FuzzBTFExt(f *testing.F)       { run(f) }
func FuzzBTFTarget(f *testing.F)    { run(f) }
func FuzzKCData(f *testing.F)       { run(f) }
func FuzzKCDataModel(f *testing.F)  { run(f) }
func FuzzPanicLog(f *testing.F)     { run(f) }
func FuzzPanicModel(f *testing.F)   { run(f) }
func FuzzCore(f *testing.F)         { run(f) }
func FuzzKDump(f *testing.F)        { run(f) }
func FuzzAr(f *testing.F)           { run(f) }
func FuzzTasks(f *testing.F)        { run(f) }
func FuzzJobTreeModel(f *testing.F) { run(f) }
func FuzzLibInfo(f *testing.F)      { run(f) }

func run(f *testing.F) {
	f.Helper()
	fuzztest.Run(f, fuzz.Targets())
}
