// Kernelverdicts compares the kernel profile with real kernels, which it boots under qemu.
// It asks them about generated BTF and about the corpus, or else about the files that are
// named, and fails on a difference in verdict or errno. Run it through ci/kernel-verdicts.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// batch is how many generated files one boot gets, which bounds the guest's memory.
const batch = 20_000

type options struct {
	project, init, export string
	first, count          uint64
	record                bool
	files                 []verdicts.Input
}

func main() {
	var o options
	flag.StringVar(&o.project, "project", ".", "the project's `folder`")
	flag.StringVar(&o.init, "init", "", "the guest's `program`")
	flag.Uint64Var(&o.first, "first", 0, "the first `seed`")
	flag.Uint64Var(&o.count, "count", batch, "the number of generated files")
	flag.Func("file", "ask only about this raw BTF; a `path`, and repeatable", func(path string) error {
		data, err := os.ReadFile(path)
		o.files = append(o.files, verdicts.Input{Name: path, Data: data})
		return err
	})
	flag.BoolVar(&o.record, "record", false, "rewrite "+recordingPath+", which go test replays, and add the named kernels to it")
	flag.StringVar(&o.export, "export", "", "boot nothing, and write the generated files to this `folder`")
	flag.Parse()
	log.SetFlags(0)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := o.run(ctx, flag.Args())
	stop()
	if err != nil {
		log.Fatal("kernel-verdicts: ", err)
	}
}

func (o options) run(ctx context.Context, named []string) error {
	if o.export != "" {
		return o.writeFiles()
	}
	recorded, err := o.recordedReleases()
	if err != nil {
		return err
	}
	if o.record {
		if err := o.writeRecording(ctx, slices.Concat(recorded, named)); err != nil || len(named) == 0 {
			return err
		}
	}
	if len(named) > 0 {
		_, err := o.compare(ctx, named)
		return err
	}
	fired, err := o.compare(ctx, recorded)
	if silent := silentRules(fired); err == nil && o.files == nil && o.count >= batch && silent != nil {
		return fmt.Errorf("no generated file breaks %s", silent)
	}
	return err
}

// compare prints how each kernel agrees, and returns the rules that fired.
func (o options) compare(ctx context.Context, names []string) (fired map[rule.ID]bool, failure error) {
	machines, err := o.machines(ctx, names)
	if err != nil {
		return nil, err
	}
	fired, batches := map[rule.ID]bool{}, o.batches()
	for _, m := range machines {
		c := comparison{machine: m, fired: fired}
		for _, all := range batches {
			if err := c.add(ctx, all); err != nil {
				return nil, err
			}
		}
		if c.print(); c.differences != nil {
			failure = errors.Join(failure, fmt.Errorf("verdicts of Linux %s differ", c.release))
		}
	}
	return fired, failure
}

// batches returns the inputs, in a part for each boot.
func (o options) batches() (all [][]question) {
	if o.files != nil {
		return [][]question{questions(o.files)}
	}
	all = [][]question{questions(verdicts.Cases())}
	for first, end := o.first, o.first+o.count; first < end; first += batch {
		if first != o.first {
			all = append(all, nil)
		}
		all[len(all)-1] = append(all[len(all)-1], questions(verdicts.Generated(first, min(first+batch, end)))...)
	}
	return all
}

// silentRules returns the rules by which BPF_BTF_LOAD refuses that have not fired.
func silentRules(fired map[rule.ID]bool) (silent []rule.ID) {
	for _, r := range verify.Rules() {
		if r.ID.Area() == "kernel" && r.Fatal && strings.Contains(r.Why, " Linux returns E") && !fired[r.ID] {
			silent = append(silent, r.ID)
		}
	}
	return silent
}

func (o options) writeFiles() error {
	if err := os.MkdirAll(o.export, 0o777); err != nil {
		return err
	}
	for seed := o.first; seed < o.first+o.count; seed++ {
		if err := os.WriteFile(filepath.Join(o.export, fmt.Sprintf("%06d.btf", seed)), btfgen.File(seed), 0o666); err != nil {
			return err
		}
	}
	return nil
}
