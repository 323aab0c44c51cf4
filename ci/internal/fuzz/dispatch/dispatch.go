// Package dispatch puts all fuzz targets behind one function, so that go-fuzz and
// libFuzzer, whose builds are slow, need only one.
package dispatch

import (
	"cmp"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/ci/internal/peers"
	"github.com/dumpcheck/dumpcheck/fuzz"
)

// TargetVariable is the environment variable that names the target.
const TargetVariable = "DUMPCHECK_FUZZ_TARGET"

// Targets returns the library's targets and the differential ones.
func Targets() []fuzz.Target { return slices.Concat(fuzz.Targets(), peers.Targets()) }

// GCPercent suits a process that keeps next to nothing, and allocates without pause.
const GCPercent = 400

// Chosen returns the target that [TargetVariable] names or, as OSS-Fuzz has it, that the
// program is named for.
func Chosen() fuzz.Target {
	name := cmp.Or(os.Getenv(TargetVariable), filepath.Base(os.Args[0]))
	for _, t := range Targets() {
		if t.Name == name {
			return t
		}
	}
	log.Fatalf("there is no fuzz target %s", name)
	return fuzz.Target{}
}

var run = sync.OnceValue(func() func([]byte) int {
	debug.SetGCPercent(GCPercent)
	runtime.GOMAXPROCS(1) // with more, threads spin while they wait for the collector
	return Chosen().Run
})

// Fuzz runs the chosen target.
func Fuzz(data []byte) int { return run()(data) }
