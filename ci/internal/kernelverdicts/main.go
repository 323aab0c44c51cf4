// Kernel compares the kernel profile with real kernels, which it boots under qemu. It
// asks them about generated BTF, about the corpus and about any files that are named,
// and fails on a difference in verdict or errno. Run it through ci/kernel-verdicts.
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

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

const (
	// batch is how many generated files one boot gets, which bounds the guest's memory.
	batch = 25_000
	// recordedSeeds is how many verdicts on generated files go test replays.
	recordedSeeds = 5_000
	recordingPath = "golden/kernel-verdicts.txt"
)

type options struct {
	dir, export  string
	first, count uint64
	record       bool
	named        []verdicts.Input
}

func main() {
	var o options
	flag.StringVar(&o.dir, "dir", "", "the `folder` that holds vmlinuz-6.1, vmlinuz-6.12, and the guest's programs init and loader")
	flag.Uint64Var(&o.first, "first", 0, "the first `seed`")
	flag.Uint64Var(&o.count, "count", 50_000, "the number of generated files")
	flag.BoolVar(&o.record, "record", false, "rewrite the verdicts in "+recordingPath+", which go test replays")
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

func (o options) run(ctx context.Context, paths []string) error {
	if o.export != "" {
		return o.writeFiles()
	}
	if o.record && (o.first != 0 || o.count < recordedSeeds) {
		return fmt.Errorf("-record needs the first %d seeds", recordedSeeds)
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		o.named = append(o.named, verdicts.Input{Name: path, Data: data})
	}
	recorded := []byte("# What real kernels said to BPF_BTF_LOAD. Written by ci/kernel-verdicts -record.\n")
	var failure error
	fired := map[rule.ID]bool{}
	for _, version := range []string{"6.1", "6.12"} {
		c := comparison{machine: machine{filepath.Join(o.dir, "vmlinuz-"+version), o.dir}, version: version, fired: fired}
		r, err := o.compare(ctx, &c)
		if err != nil {
			return err
		}
		if recorded = r.Append(recorded); c.failed {
			failure = errors.Join(failure, fmt.Errorf("verdicts of Linux %s differ", c.release))
		}
	}
	if silent := silentRules(fired); len(silent) == 0 {
		fmt.Println("the generated files break every rule by which a kernel refuses")
	} else if o.count >= batch {
		failure = errors.Join(failure, fmt.Errorf("no generated file breaks %s", silent))
	}
	if o.record {
		failure = errors.Join(failure, os.WriteFile(recordingPath, recorded, 0o666))
	}
	return failure
}

func (o options) compare(ctx context.Context, c *comparison) (r verdicts.Recording, err error) {
	for first, end := o.first, o.first+o.count; first < end; first += batch {
		inputs := verdicts.Generated(first, min(first+batch, end))
		said, err := c.ask(ctx, inputs)
		if err == nil {
			err = c.tally(ctx, inputs, said)
		}
		if err != nil {
			return r, err
		}
		if o.record && first == 0 {
			r.Seeds, r.Checksum = said[:recordedSeeds], verdicts.Checksum(inputs[:recordedSeeds])
		}
	}
	c.summarize("generated files")

	c.fired = map[rule.ID]bool{} // the generator must reach each rule on its own
	cases := verdicts.Cases()
	said, err := c.ask(ctx, append(cases, o.named...))
	if err != nil {
		return r, err
	}
	r.Version, r.Release, r.Cases = c.version, c.release, map[string]verdicts.Verdict{}
	for i, in := range cases {
		r.Cases[in.Key()] = said[i]
	}
	err = c.tally(ctx, cases, said)
	c.summarize("cases of the corpus")
	err = errors.Join(err, c.tally(ctx, o.named, said[len(cases):]))
	c.summarize("other files")
	return r, err
}

// silentRules returns the rules by which a kernel refuses that have not fired.
func silentRules(fired map[rule.ID]bool) (silent []rule.ID) {
	for _, r := range verify.Rules() {
		if r.ID.Area() == "kernel" && r.Severity == rule.Error && !fired[r.ID] {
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
