// Targets compares --target with real kernels, libbpf and cilium/ebpf. Run it through
// "ci/trial targets", which fetches and builds what it needs.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts/loads"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A trial is one run. A failure of its own ends it.
type trial struct {
	work, chroot string
	verbose      bool
	tally        map[string]int
	wrong        int
	// settled has the differences from cilium/ebpf in which libbpf has sided with us.
	settled map[string]bool
}

// A kernel is a folder with a boot image, its configuration and a module.
type kernel struct {
	folder string
	*verify.Target
}

func main() {
	log.SetFlags(0)
	t := trial{tally: map[string]int{}, settled: map[string]bool{}}
	flag.StringVar(&t.work, "work", "", "the `folder` that has the loader and the packages, and keeps results")
	flag.StringVar(&t.chroot, "chroot", "", "the `folder` of a system with clang-22")
	flag.BoolVar(&t.verbose, "v", false, "list each load that was not plainly predicted, with libbpf's log")
	record := flag.Bool("record", false, "write golden/targets")
	flag.Parse()

	own := t.compile()
	objects := slices.Concat(own, t.packaged())
	var kernels []kernel
	var tried []loads.Load
	for _, folder := range flag.Args() {
		k := kernel{folder, must(verify.LoadTargets(context.Background(), folder, parse.Limits{}))[0]}
		kernels, tried = append(kernels, k), append(tried, t.compare(k, objects)...)
	}
	fmt.Printf("%d objects, of which %d are our own, on %d kernels\n", len(objects), len(own), len(kernels))
	for _, what := range slices.Sorted(maps.Keys(t.tally)) {
		fmt.Printf("%7d %s\n", t.tally[what], what)
	}
	if *record {
		write(filepath.Join("..", "golden", "targets"), own, kernels, tried)
	}
	if t.wrong > 0 {
		log.Fatal(t.wrong, " disagreements")
	}
}

func (t *trial) compare(k kernel, objects []object) (tried []loads.Load) {
	peer := ciliumTypes(k)
	for i, answer := range t.ask(k, objects) {
		o := objects[i]
		for _, a := range answer.attempts {
			load := loads.Load{Kernel: k.Release(), Object: o.name, Outcome: a.outcome(), Programs: a.programs}
			prediction, err := load.Predict(context.Background(), o.data, k.Target)
			t.tally[fmt.Sprintf("attempts: %s, predicted %s", load.Outcome, prediction)]++
			plain := load.Outcome == loads.Loaded && prediction == loads.Fits || load.Outcome == loads.Misfit && prediction == loads.Fails
			if err != nil {
				t.disagree("%v\n%s", err, a.log)
			} else if t.verbose && !plain {
				fmt.Printf("%s, predicted %s\n%s", load, prediction, a.log)
			}
			tried = append(tried, load)
		}
		t.compareValues(k, o, answer.values, peer)
	}
	return tried
}

func (t *trial) disagree(format string, args ...any) {
	t.wrong++
	fmt.Printf("WRONG: "+format+"\n", args...)
}

func save(path string, data []byte) {
	succeed(os.MkdirAll(filepath.Dir(path), 0o777))
	succeed(os.WriteFile(path, data, 0o666))
}

func succeed(err error) {
	if err != nil {
		log.Fatal("targets: ", err)
	}
}

func must[T any](value T, err error) T {
	succeed(err)
	return value
}
