// Kernel compares the kernel profile with real kernels, which it boots under qemu. It
// asks them about generated BTF and about the corpus, and fails on any difference in
// verdict or errno. Run it through ci/kernel-verdicts.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/btfgen"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

const (
	// batch is how many generated files one boot gets, which bounds the guest's memory.
	batch = 25_000
	// recordedSeeds is how many verdicts on generated files go test replays.
	recordedSeeds = 5_000
)

// exactSeries returns the versions whose profile claims to be exact.
func exactSeries() []string { return []string{"6.1", "6.12"} }

// A verdict is the name of an errno, or accepted.
type verdict string

const accepted verdict = "ok"

// An input is a file to ask a kernel about.
type input struct {
	name string
	data []byte
}

func generated(first, end uint64) (inputs []input) {
	for seed := first; seed < end; seed++ {
		inputs = append(inputs, input{fmt.Sprint(seed), btfgen.File(seed)})
	}
	return inputs
}

// rawCases returns the kernel-profile cases that BPF_BTF_LOAD can be asked about,
// whichever version they were written for.
func rawCases() (inputs []input) {
	for _, c := range corpus.Cases(corpus.BTF) {
		if c.Kernel != "" && !elf.HasMagic(c.Data) {
			inputs = append(inputs, input{c.Name, c.Data})
		}
	}
	return inputs
}

// predict returns dumpcheck's verdict, and the rule behind a refusal.
func predict(ctx context.Context, series string, data []byte) (verdict, rule.ID, error) {
	report, err := verify.Bytes(ctx, data, verify.Options{Format: verify.BTF, Kernel: series})
	if err != nil || report.Valid() {
		return accepted, "", err
	}
	refusal := report.Findings[len(report.Findings)-1]
	if refusal.Rule == "input.empty" { // which is turned away before any profile
		return "EINVAL", refusal.Rule, nil
	}
	return verdict(refusal.Errno), refusal.Rule, nil
}

// A comparison is what one kernel said, set against what was predicted.
type comparison struct {
	machine
	series, release          string
	files, accepted, differs int
	fired                    map[rule.ID]int
}

func (c *comparison) run(ctx context.Context, inputs []input) (verdicts []verdict, err error) {
	if c.release, verdicts, err = c.ask(ctx, inputs); err != nil {
		return nil, err
	}
	c.files += len(inputs)
	for i, in := range inputs {
		predicted, id, err := predict(ctx, c.series, in.data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.name, err)
		}
		if c.fired[id]++; verdicts[i] == accepted {
			c.accepted++
		}
		if predicted != verdicts[i] {
			c.differs++
			fmt.Printf("%s: Linux %s says %s, but dumpcheck %s %s\n", in.name, c.release, verdicts[i], predicted, id)
		}
	}
	return verdicts, nil
}

// summarize prints the figures so far, and starts anew.
func (c *comparison) summarize(what string) (differs int) {
	fmt.Printf("Linux %s: %d %s, %d accepted, %d differ\n", c.release, c.files, what, c.accepted, c.differs)
	differs, c.files, c.accepted, c.differs = c.differs, 0, 0, 0
	return differs
}

type options struct {
	images, init, export string
	first, count         uint64
	record               bool
}

func main() {
	var o options
	flag.StringVar(&o.images, "images", "", "the `folder` that holds vmlinuz-6.1 and vmlinuz-6.12")
	flag.StringVar(&o.init, "init", "", "the `program` ci/kernel/guest, built for the guest")
	flag.Uint64Var(&o.first, "first", 0, "the first `seed`")
	flag.Uint64Var(&o.count, "count", 50_000, "the number of generated files")
	flag.BoolVar(&o.record, "record", false, "rewrite the verdicts in "+recordingPath+", which go test replays")
	flag.StringVar(&o.export, "export", "", "boot nothing, and write the generated files to this `folder`")
	flag.Parse()
	log.SetFlags(0)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := o.run(ctx)
	stop()
	if err != nil {
		log.Fatal("kernel-verdicts: ", err)
	}
}

func (o options) run(ctx context.Context) error {
	if o.export != "" {
		return o.writeFiles()
	}
	if o.record && (o.first != 0 || o.count < recordedSeeds) {
		return fmt.Errorf("-record needs the first %d seeds", recordedSeeds)
	}
	program, err := os.ReadFile(o.init)
	if err != nil {
		return err
	}
	var recordings []recording
	var failures []error
	fired := map[rule.ID]int{}
	for _, series := range exactSeries() {
		c := comparison{machine: machine{filepath.Join(o.images, "vmlinuz-"+series), program}, series: series, fired: fired}
		r, differs, err := o.compare(ctx, &c)
		if err != nil {
			return err
		}
		if recordings = append(recordings, r); differs > 0 {
			failures = append(failures, fmt.Errorf("%d verdicts of Linux %s differ", differs, c.release))
		}
	}
	if silent := silentRules(fired); len(silent) > 0 {
		fmt.Println("no generated file broke", silent)
	} else {
		fmt.Println("generated files broke every rule by which a kernel refuses")
	}
	if o.record {
		failures = append(failures, save(recordings))
	}
	return errors.Join(failures...)
}

func (o options) compare(ctx context.Context, c *comparison) (r recording, differs int, err error) {
	for first, end := o.first, o.first+o.count; first < end; first += batch {
		inputs := generated(first, min(first+batch, end))
		verdicts, err := c.run(ctx, inputs)
		if err != nil {
			return r, 0, err
		}
		if o.record && first == 0 {
			r.Seeds, r.Checksum = verdicts[:recordedSeeds], checksum(inputs[:recordedSeeds])
		}
	}
	differs = c.summarize("generated files")

	cases := rawCases()
	c.fired = map[rule.ID]int{} // the generator must reach each rule on its own
	verdicts, err := c.run(ctx, cases)
	if err != nil {
		return r, 0, err
	}
	r.Series, r.Release, r.Cases = c.series, c.release, map[string]verdict{}
	for i, in := range cases {
		r.Cases[caseKey(in)] = verdicts[i]
	}
	return r, differs + c.summarize("cases of the corpus"), nil
}

func checksum(inputs []input) (sum uint32) {
	for _, in := range inputs {
		sum = crc32.Update(sum, crc32.IEEETable, in.data)
	}
	return sum
}

// silentRules returns the rules by which a kernel refuses that have not fired.
func silentRules(fired map[rule.ID]int) (silent []rule.ID) {
	for _, r := range verify.Rules() {
		if r.ID.Area() == "kernel" && r.Severity == rule.Error && fired[r.ID] == 0 {
			silent = append(silent, r.ID)
		}
	}
	slices.Sort(silent)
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
