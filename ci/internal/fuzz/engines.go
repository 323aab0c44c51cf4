package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/dumpcheck/dumpcheck/ci/internal/fuzz/dispatch"
	"github.com/dumpcheck/dumpcheck/ci/internal/peers"
	"github.com/dumpcheck/dumpcheck/fuzz"
)

const module = "github.com/dumpcheck/dumpcheck"

// An engine fuzzes a target from its corpus folder, and leaves what it grows there.
type engine interface {
	build() error
	fuzz(t fuzz.Target) (runs uint64, crashes [][]byte, err error)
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
		args := slices.Concat([]string{"-C", filepath.Join(s.root, pkg), "test", "-c", "-o", s.testBinary(kind, pkg)}, flags)
		if err := build("go", args...); err != nil {
			return err
		}
	}
	return nil
}

func build(name string, args ...string) error {
	if out, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s %v: %w\n%s", name, args, err, out)
	}
	return nil
}

// scratch returns an empty folder for one engine's run of a target.
func (s session) scratch(t fuzz.Target, name string) (string, error) {
	dir := filepath.Join(s.work, t.Name, name)
	return dir, errors.Join(os.RemoveAll(dir), os.MkdirAll(dir, 0o777))
}

// conclude takes the last count of runs from an engine's log. An engine that failed,
// or ran nothing, must have a crash to show for it.
func conclude(log []byte, count string, crashes [][]byte, failure error) (uint64, [][]byte, error) {
	var runs uint64
	if matches := regexp.MustCompile(count).FindAllSubmatch(log, -1); matches != nil {
		runs, _ = strconv.ParseUint(string(matches[len(matches)-1][1]), 10, 64) // it is digits
	}
	if failure == nil && runs == 0 {
		failure = errors.New("it ran nothing")
	}
	if len(crashes) == 0 && failure != nil {
		return runs, nil, fmt.Errorf("the engine failed after %d runs (%w):\n%s", runs, failure, log[max(len(log)-4000, 0):])
	}
	return runs, crashes, nil
}

// native is "go test -fuzz".
type native struct{ session }

func (e native) build() error { return e.buildTests("native", "-fuzz", ".") }

func (e native) fuzz(t fuzz.Target) (uint64, [][]byte, error) {
	dir, err := e.scratch(t, "native")
	if err != nil {
		return 0, nil, err
	}
	cache := filepath.Join(dir, "cache")
	if err := convert(e.corpusDir(t), filepath.Join(cache, t.Name), encodeNative); err != nil {
		return 0, nil, err
	}
	c := clock{underWay: regexp.MustCompile("now fuzzing"), allowed: e.duration}
	// Crashes are minimised later, in one way for all engines.
	log, failure := c.run(dir, nil, e.testBinary("native", packageOf(t)), "-test.run=^$", "-test.fuzz=^"+t.Name+"$",
		"-test.fuzzminimizetime=50x", "-test.parallel="+strconv.Itoa(e.workers), "-test.fuzzcachedir="+cache)
	crashes, err := readAll(filepath.Join(dir, "testdata", "fuzz", t.Name, "*"), decodeNative)
	if err := errors.Join(err, convert(filepath.Join(cache, t.Name), e.corpusDir(t), decodeNative)); err != nil {
		return 0, nil, err
	}
	return conclude(log, `execs: (\d+)`, crashes, failure)
}

// goFuzz is dvyukov/go-fuzz, which learns from comparisons.
type goFuzz struct{ session }

func (e goFuzz) build() error {
	return errors.Join(
		build("go", "build", "-o", filepath.Join(e.work, "go-fuzz"), "github.com/dvyukov/go-fuzz/go-fuzz"),
		build("./go-fuzz-build", "-o", filepath.Join(e.work, "go-fuzz.zip")),
	)
}

func (e goFuzz) fuzz(t fuzz.Target) (uint64, [][]byte, error) {
	dir, err := e.scratch(t, "go-fuzz")
	if err == nil {
		err = os.Symlink(e.corpusDir(t), filepath.Join(dir, "corpus"))
	}
	if err != nil {
		return 0, nil, err
	}
	c := clock{underWay: regexp.MustCompile("execs: [1-9]"), allowed: e.duration}
	log, failure := c.run(dir, []string{dispatch.TargetVariable + "=" + t.Name, "TMPDIR=" + dir}, filepath.Join(e.work, "go-fuzz"),
		"-bin", filepath.Join(e.work, "go-fuzz.zip"), "-workdir", dir, "-procs", strconv.Itoa(e.workers), "-minimize", "200ms")
	const sha1Name = "????????????????????????????????????????"
	crashes, err := readAll(filepath.Join(dir, "crashers", sha1Name), unchanged)
	if err != nil {
		return 0, nil, err
	}
	return conclude(log, `execs: (\d+)`, crashes, failure)
}

// libFuzzer is LLVM's engine, on go-fuzz's instrumentation. OSS-Fuzz uses it.
type libFuzzer struct{ session }

func (e libFuzzer) build() error {
	archive := filepath.Join(e.work, "libfuzzer.a")
	if err := build("./go-fuzz-build", "-libfuzzer", "-o", archive); err != nil {
		return err
	}
	return build("clang", "-fsanitize=fuzzer", archive, "-o", filepath.Join(e.work, "libfuzzer"))
}

func (e libFuzzer) fuzz(t fuzz.Target) (uint64, [][]byte, error) {
	dir, err := e.scratch(t, "libfuzzer")
	if err != nil {
		return 0, nil, err
	}
	args := []string{fmt.Sprint("-max_total_time=", max(int(e.duration.Seconds()), 1)), "-timeout=10", "-print_final_stats=1", e.corpusDir(t)}
	if t.Dictionary != "" {
		args = append(args, "-dict="+e.dictionary(t))
	}
	cmd := exec.Command(filepath.Join(e.work, "libfuzzer"), args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), dispatch.TargetVariable+"="+t.Name)
	log, failure := cmd.CombinedOutput()
	crashes, err := readAll(filepath.Join(dir, "[cto]*-*"), unchanged) // crash, timeout, oom
	if err != nil {
		return 0, nil, err
	}
	return conclude(log, `number_of_executed_units: (\d+)`, crashes, failure)
}
