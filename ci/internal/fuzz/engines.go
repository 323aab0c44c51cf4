package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/dumpcheck/dumpcheck/ci/internal/fuzz/dispatch"
	"github.com/dumpcheck/dumpcheck/ci/internal/peers"
	"github.com/dumpcheck/dumpcheck/fuzz"
)

const module = "github.com/dumpcheck/dumpcheck"

// An engine fuzzes a target from its corpus folder, and leaves what it grows there.
type engine interface {
	build() error
	fuzz(t fuzz.Target) (done effort, crashes [][]byte, err error)
}

func engines(s session) map[string]engine {
	return map[string]engine{"native": native{s}, "go-fuzz": goFuzz{s}, "libfuzzer": libFuzzer{s}}
}

// packageOf returns the folder of a target's package, from the project's root.
func packageOf(t fuzz.Target) string {
	if slices.ContainsFunc(peers.Targets(), func(p fuzz.Target) bool { return p.Name == t.Name }) {
		return "ci/internal/peers"
	}
	return "fuzz"
}

func (s session) testBinary(kind, pkg string) string {
	return filepath.Join(s.work, kind+"-"+filepath.Base(pkg)+".test")
}

func (s session) buildTests(kind string, flags ...string) error {
	for _, pkg := range []string{"fuzz", "ci/internal/peers"} {
		// Built in one module, the two share all that they import.
		args := slices.Concat([]string{"test", "-c", "-vet=off", "-o", s.testBinary(kind, pkg)}, flags, []string{module + "/" + pkg})
		if err := build("the tests of "+pkg, "go", args...); err != nil {
			return err
		}
	}
	return nil
}

// build says what it builds, and goes on saying so, since that can take minutes.
func build(what, name string, args ...string) error {
	log.Printf("building %s", what)
	start, built := time.Now(), make(chan struct{})
	defer close(built)
	go func() {
		for ticks := time.Tick(15 * time.Second); ; {
			select {
			case <-ticks:
				log.Printf("still building %s, after %s", what, time.Since(start).Round(time.Second))
			case <-built:
				return
			}
		}
	}()
	if out, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("building %s: %w\n%s", what, err, out)
	}
	return nil
}

// scratch returns an empty folder for one engine's run of a target.
func (s session) scratch(t fuzz.Target, name string) (string, error) {
	dir := filepath.Join(s.work, t.Name, name)
	return dir, errors.Join(os.RemoveAll(dir), os.MkdirAll(dir, 0o777))
}

// environment returns what a process needs to run a target, with its temporary files in a folder.
func environment(t fuzz.Target, dir string) []string {
	return []string{dispatch.TargetVariable + "=" + t.Name, "TMPDIR=" + dir}
}

// native is "go test -fuzz".
type native struct{ session }

// build does not pass -fuzz, which instruments nearly all packages. The engine goes through
// all of their counters, byte by byte, after each run.
func (e native) build() error {
	patterns, err := os.ReadFile("internal/fuzz/instrumented")
	packages, listErr := exec.Command("go", "list", "-deps", "./internal/fuzz/dispatch").Output()
	if err := errors.Join(err, listErr); err != nil {
		return err
	}
	var flags []string
	instrumented := regexp.MustCompile(`(?m)^(` + strings.Join(strings.Fields(string(patterns)), "|") + `)$`)
	for _, pkg := range instrumented.FindAllString(string(packages), -1) {
		flags = append(flags, "-gcflags="+pkg+"=-d=libfuzzer")
	}
	return e.buildTests("native", flags...)
}

func (e native) fuzz(t fuzz.Target) (effort, [][]byte, error) {
	dir, err := e.scratch(t, "native")
	if err != nil {
		return effort{}, nil, err
	}
	cache := filepath.Join(dir, "cache")
	if err := convert(e.corpusDir(t), filepath.Join(cache, t.Name), encodeNative); err != nil {
		return effort{}, nil, err
	}
	c := clock{quota: e.quota, underWay: regexp.MustCompile("now fuzzing"), count: regexp.MustCompile(`execs: (\d+)`)}
	// Crashes are minimised later, in one way for all engines.
	failure := c.run(dir, []string{fmt.Sprint("GOGC=", dispatch.GCPercent), "GOMAXPROCS=1"}, e.testBinary("native", packageOf(t)), "-test.run=^$", "-test.fuzz=^"+t.Name+"$",
		"-test.fuzzminimizetime=1x", "-test.parallel="+strconv.Itoa(e.workers), "-test.fuzzcachedir="+cache)
	crashes, err := readAll(filepath.Join(dir, "testdata", "fuzz", t.Name, "*"), decodeNative)
	if err := errors.Join(err, convert(filepath.Join(cache, t.Name), e.corpusDir(t), decodeNative)); err != nil {
		return effort{}, nil, err
	}
	return c.conclude(crashes, failure)
}

// goFuzz is dvyukov/go-fuzz, which learns from comparisons.
type goFuzz struct{ session }

func (e goFuzz) build() error {
	return errors.Join(
		build("go-fuzz", "go", "build", "-o", filepath.Join(e.work, "go-fuzz"), "github.com/dvyukov/go-fuzz/go-fuzz"),
		build("all targets for go-fuzz, twice over", "./go-fuzz-build", "-o", filepath.Join(e.work, "go-fuzz.zip")),
	)
}

func (e goFuzz) fuzz(t fuzz.Target) (effort, [][]byte, error) {
	dir, err := e.scratch(t, "go-fuzz")
	if err == nil {
		err = os.Symlink(e.corpusDir(t), filepath.Join(dir, "corpus"))
	}
	if err != nil {
		return effort{}, nil, err
	}
	c := clock{quota: e.quota, underWay: regexp.MustCompile("execs: [1-9]"), count: regexp.MustCompile(`execs: (\d+)`)}
	failure := c.run(dir, environment(t, dir), filepath.Join(e.work, "go-fuzz"),
		"-bin", filepath.Join(e.work, "go-fuzz.zip"), "-workdir", dir, "-procs", strconv.Itoa(e.workers), "-minimize", "200ms")
	const sha1Name = "????????????????????????????????????????"
	crashes, err := readAll(filepath.Join(dir, "crashers", sha1Name), unchanged)
	if err != nil {
		return effort{}, nil, err
	}
	return c.conclude(crashes, failure)
}

// libFuzzer is LLVM's engine, on go-fuzz's instrumentation. OSS-Fuzz uses it.
type libFuzzer struct{ session }

func (e libFuzzer) build() error {
	archive := filepath.Join(e.work, "libfuzzer.a")
	if err := build("all targets for libFuzzer", "./go-fuzz-build", "-libfuzzer", "-o", archive); err != nil {
		return err
	}
	return build("libFuzzer's program", "clang", "-fsanitize=fuzzer", archive, "-o", e.program())
}

func (e libFuzzer) program() string { return filepath.Join(e.work, "libfuzzer") }

// libFuzzerOptions returns its settings, as NAME=VALUE. Inputs are cut at twice the length
// that most seeds have. Its entropic schedule takes ten times as long as a run, and telling
// loops apart by their counts fills the corpus with slow inputs, so the other engines do that.
func libFuzzerOptions(t fuzz.Target) []string {
	least := 512
	if t.Dictionary == "" {
		least = 48 // a whole recipe
	}
	seeds := slices.SortedFunc(slices.Values(t.Seeds()), func(a, b []byte) int { return len(a) - len(b) })
	longest := max(min(2*len(seeds[len(seeds)*3/4]), len(seeds[len(seeds)-1])), least)
	return []string{fmt.Sprint("max_len=", longest), "len_control=0", "entropic=0", "use_counters=0", "timeout=10"}
}

func (e libFuzzer) fuzz(t fuzz.Target) (effort, [][]byte, error) {
	dir, err := e.scratch(t, "libfuzzer")
	if err != nil {
		return effort{}, nil, err
	}
	args := []string{"-print_final_stats=1", "-reload=0", "-detect_leaks=0", e.corpusDir(t)}
	if e.time > 0 {
		args = append(args, fmt.Sprint("-max_total_time=", max(int(e.time.Seconds()), 1)))
	}
	if workers := uint64(e.workers); e.runs > 0 {
		args = append(args, fmt.Sprint("-runs=", (e.runs+workers-1)/workers))
	}
	for _, option := range libFuzzerOptions(t) {
		args = append(args, "-"+option)
	}
	if t.Dictionary != "" {
		args = append(args, "-dict="+e.dictionary(t))
	}
	// It keeps to the quota by itself, and takes an interrupt for a failure.
	clocks, failures := make([]clock, e.workers), make([]error, e.workers)
	var running sync.WaitGroup
	for i := range clocks {
		clocks[i] = clock{underWay: regexp.MustCompile("INITED"), count: regexp.MustCompile(`number_of_executed_units: (\d+)`)}
		running.Go(func() { failures[i] = clocks[i].run(dir, environment(t, dir), e.program(), args...) })
	}
	running.Wait()
	crashes, err := readAll(filepath.Join(dir, "[cto]*-*"), unchanged) // crash, timeout, oom
	var all effort
	for i := range clocks {
		done, _, failure := clocks[i].conclude(crashes, failures[i])
		all, err = effort{all.runs + done.runs, max(all.time, done.time), all.cpu + done.cpu}, errors.Join(err, failure)
	}
	return all, crashes, err
}
