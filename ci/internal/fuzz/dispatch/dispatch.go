// Package dispatch puts all fuzz targets behind one function, so that go-fuzz and
// libFuzzer, whose builds are slow, need only one.
package dispatch

import (
	"cmp"
	"log"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/ci/internal/peers"
	"github.com/dumpcheck/dumpcheck/fuzz"
)

// TargetVariable is the environment variable that names the target.
const TargetVariable = "DUMPCHECK_FUZZ_TARGET"

// Targets returns the library's targets and the differential ones.
func Targets() []fuzz.Target { return slices.Concat(fuzz.Targets(), peers.Targets()) }

var chosen = sync.OnceValue(func() func([]byte) int {
	name := cmp.Or(os.Getenv(TargetVariable), filepath.Base(os.Args[0]))
	for _, t := range Targets() {
		if t.Name == name {
			return t.Run
		}
	}
	log.Fatalf("there is no fuzz target %s", name)
	return nil
})

// Fuzz runs the target that [TargetVariable] names or, as OSS-Fuzz has it, that the
// program is named for.
func Fuzz(data []byte) int { return chosen()(data) }
