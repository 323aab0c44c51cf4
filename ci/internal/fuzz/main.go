// Fuzz runs fuzz targets for a while on one of three engines, and prints a table.
// The script ci/fuzz starts it in the right folder; docs/fuzzing.md has the details.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dumpcheck/dumpcheck/ci/internal/fuzz/dispatch"
	"github.com/dumpcheck/dumpcheck/fuzz"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// A session is one invocation's settings.
type session struct {
	root, work string // of the project, and of all that is kept between runs
	quota
	workers int
}

// A result is one row of the table.
type result struct {
	effort
	inputs   int
	coverage string
	crashes  []string // the regression inputs that were written
}

func main() {
	log.SetFlags(0)
	var s session
	engineName := flag.String("engine", "native", "native, go-fuzz or libfuzzer")
	flag.DurationVar(&s.time, "time", 0, "how long to fuzz each target, once its corpus is loaded (default 1m, unless there is -runs)")
	flag.Uint64Var(&s.runs, "runs", 0, "stop each target after at least so many runs")
	flag.IntVar(&s.workers, "workers", 1, "how many processes to give each target")
	flag.StringVar(&s.work, "dir", "../.cache/fuzz", "where to keep builds and the grown corpus")
	jobs := flag.Int("jobs", 2, "how many targets to run at once")
	byteLevel := flag.Bool("bytes", false, "leave out the structure-aware targets")
	cover := flag.Bool("cover", false, "measure what each target's corpus covers")
	keep := flag.Bool("keep", false, "only minimise the grown corpus into the repository, with libFuzzer")
	ossFuzz := flag.String("oss-fuzz", "", "only write seed archives and dictionaries to this folder, and list the targets")
	replay := flag.Bool("replay", false, "only run the target that $"+dispatch.TargetVariable+" names on the quoted inputs of standard input")
	flag.Usage = func() {
		log.Print("usage: ci/fuzz [flags] [TARGET-GLOB...]")
		flag.PrintDefaults()
	}
	flag.Parse()
	if s.workers = max(s.workers, 1); s.quota == (quota{}) {
		s.time = time.Minute
	}

	targets := slices.DeleteFunc(dispatch.Targets(), func(t fuzz.Target) bool {
		named := slices.ContainsFunc(flag.Args(), func(glob string) bool { ok, _ := path.Match(glob, t.Name); return ok })
		return (flag.NArg() > 0 && !named) || (*byteLevel && t.Dictionary == "")
	})
	var rootErr, workErr error
	s.root, rootErr = filepath.Abs("..")
	s.work, workErr = filepath.Abs(s.work)
	err := errors.Join(rootErr, workErr)
	switch {
	case err != nil:
	case len(targets) == 0:
		err = errors.New("no target matches")
	case *replay:
		err = replayInputs()
	case *keep:
		err = s.keep(targets)
	case *ossFuzz != "":
		err = s.writeOSSFuzz(*ossFuzz, targets)
	default:
		err = s.run(*engineName, targets, max(*jobs, 1), *cover)
	}
	if err != nil {
		log.Fatal("fuzz: ", err)
	}
}

func (s session) run(engineName string, targets []fuzz.Target, jobs int, cover bool) error {
	e, known := engines(s)[engineName]
	if !known {
		return fmt.Errorf("there is no engine %q", engineName)
	}
	if err := os.MkdirAll(s.work, 0o777); err != nil {
		return err
	}
	if err := e.build(); err != nil {
		return err
	}
	if cover {
		if err := s.buildTests("cover", "-cover", "-coverpkg", module+"/..."); err != nil {
			return err
		}
	}

	results := make([]result, len(targets))
	var group errgroup.Group
	group.SetLimit(jobs)
	for i, t := range targets {
		group.Go(func() (err error) {
			if results[i], err = s.runTarget(e, t); err == nil && cover && len(results[i].crashes) == 0 {
				results[i].coverage, err = s.coverage(t)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", t.Name, err)
			}
			log.Printf("%s: %s, %d crashed", t.Name, text.Count(results[i].runs, "run"), len(results[i].crashes))
			return nil
		})
	}
	err := group.Wait()

	fmt.Printf("| Target | Engine | Time | Runs | A second | A second of CPU | Corpus | Crashes | Coverage |\n|---|---|--:|--:|--:|--:|--:|--:|---|\n")
	for i, r := range results {
		fmt.Printf("| %s | %s | %s | %s | %s | %s | %s | %d | %s |\n", targets[i].Name, engineName, r.time.Round(time.Second),
			text.Number(r.runs), rate(r.runs, r.time), rate(r.runs, r.cpu), text.Number(r.inputs), len(r.crashes), r.coverage)
		for _, crash := range r.crashes {
			err = errors.Join(err, fmt.Errorf("%s crashed; go test replays %s", targets[i].Name, crash))
		}
	}
	return err
}

// rate returns runs a second.
func rate(runs uint64, took time.Duration) text.Quantity {
	return text.Number(uint64(float64(runs) / max(took.Seconds(), 0.001)))
}

func (s session) runTarget(e engine, t fuzz.Target) (r result, err error) {
	if err := s.sow(t); err != nil {
		return r, err
	}
	pattern := filepath.Join(s.corpusDir(t), "*")
	before, _ := filepath.Glob(pattern) // reading it again below reports a bad one
	done, failing, err := e.fuzz(t)
	if err != nil {
		return r, err
	}
	grown, err := readAll(pattern, unchanged)
	r.effort, r.inputs = done, len(grown)
	// What has reached new code meets every oracle, whatever its lot.
	fresh := slices.DeleteFunc(grown, func(input []byte) bool {
		_, old := slices.BinarySearch(before, filepath.Join(s.corpusDir(t), nameOf(input)))
		return old
	})
	if len(fresh) > 0 {
		if input, _, crashed := crashes(t, fresh...); crashed {
			failing = append(failing, input)
		}
	}
	for _, input := range failing[:min(len(failing), 3)] {
		name, err := s.keepCrash(t, input)
		if err != nil {
			return r, err
		}
		r.crashes = append(r.crashes, name)
	}
	return r, err
}
