// Mutants makes one mistake at a time in the parsers, the verifiers and the unwrapping, and lists
// those that no test notices. All are compiled into one build and switched at run time, and the
// tree stays as it is. Start it with: ci/trial mutants. docs/fuzzing.md has the method.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dumpcheck/dumpcheck/ci/internal/mutants/mutant"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

type settings struct {
	work     string
	files    []string // the starts of their paths
	shard    shard
	sample   int
	seed     string
	tests    *regexp.Regexp
	subtests *regexp.Regexp
	patience time.Duration
	jobs     int
	least    float64
}

func main() {
	log.SetFlags(0)
	s := settings{shard: shard{1, 1}, tests: regexp.MustCompile(""), subtests: regexp.MustCompile("")}
	flag.StringVar(&s.work, "dir", "../.cache/mutants", "where to keep the builds, and the journal from which a run resumes")
	flag.Var(&s.shard, "shard", "take only the Ith of N shares of the mutants, written `I/N`")
	flag.IntVar(&s.sample, "sample", 0, "take only this many mutants, and stop once the least score is reached")
	flag.StringVar(&s.seed, "seed", "1", "what chooses the sample")
	flag.TextVar(s.tests, "tests", s.tests, "run only the tests whose FOLDER:NAME matches this `regexp`")
	flag.TextVar(s.subtests, "subtests", s.subtests, "try mutants only where TEST/SUBTEST matches this `regexp`, such as on new cases")
	flag.DurationVar(&s.patience, "patience", time.Second, "how much of the processor's time a mutant gets in one test")
	flag.IntVar(&s.jobs, "jobs", runtime.NumCPU(), "how many tests to run at once")
	flag.Float64Var(&s.least, "least", 0, "fail if a smaller `percentage` is killed")
	flag.Usage = func() {
		log.Print("usage: ci/trial mutants [flags] [START-OF-PATH...]")
		flag.PrintDefaults()
	}
	flag.Parse()
	s.files, s.jobs = flag.Args(), max(s.jobs, 1)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := s.run(ctx)
	if stop(); err != nil {
		log.Fatal("mutants: ", err)
	}
}

func (s settings) run(ctx context.Context) error {
	root, rootErr := filepath.Abs("..")
	work, err := filepath.Abs(s.work)
	if err := errors.Join(rootErr, err); err != nil {
		return err
	}
	o, mutants, err := newOverlay(root, work)
	if err != nil {
		return err
	}
	if mutants = s.choose(mutants); len(mutants) == 0 {
		return errors.New("no mutant is chosen")
	}
	journal, err := openJournal(filepath.Join(work, "journal"))
	if err != nil {
		return err
	}
	defer journal.file.Close()

	if err := s.kill(ctx, o, mutants, journal); errors.Is(err, errEnough) {
		log.Printf("at least %g%% of %s are killed", s.least, text.Count(len(mutants), "mutant"))
		return nil
	} else if err != nil {
		return err
	}
	if err := report(os.Stdout, mutants, journal.killers); err != nil || scoreOf(mutants, journal.killers).percent() >= s.least {
		return err
	}
	return fmt.Errorf("fewer than %g%% are killed", s.least)
}

func (s settings) kill(ctx context.Context, o *overlay, mutants []Mutant, j *journal) error {
	h := hunt{settings: s, suites: map[setting]*suite{}, journal: j, live: map[mutant.ID]*quarry{}}
	if s.sample > 0 && s.least > 0 {
		h.spare = int(float64(len(mutants))*(100-s.least)/100) + 1
	}
	for _, m := range mutants {
		if j.killers[m.Key] == "" {
			h.live[m.ID] = &quarry{Mutant: m}
		}
	}
	folders, err := o.hookTests(s.tests)
	if err != nil {
		return err
	}
	choice := sha256.Sum256(fmt.Append(nil, mutants, s.subtests, s.patience))
	for _, folder := range folders {
		if len(h.live) == 0 {
			return nil
		}
		log.Printf("%s alive; testing %s", text.Count(len(h.live), "mutant"), folder)
		suite, err := o.build(folder)
		if err == nil {
			err = h.start(ctx, suite, setting(fmt.Sprintf("%s-%.8x", suite.digest, choice)))
		}
		if err != nil {
			return err
		}
	}
	log.Printf("%s alive; running the slow tests", text.Count(len(h.live), "mutant"))
	return h.catchUp(ctx)
}

// choose goes by the mutants' keys, so that a change elsewhere moves none to another shard.
func (s settings) choose(mutants []Mutant) []Mutant {
	mutants = slices.DeleteFunc(mutants, func(m Mutant) bool {
		isNamed := slices.ContainsFunc(s.files, func(start string) bool { return strings.HasPrefix(m.File, start) })
		return (len(s.files) > 0 && !isNamed) || !s.shard.holds(m.Key)
	})
	if s.sample <= 0 || s.sample >= len(mutants) {
		return mutants
	}
	lots := make([]uint64, len(mutants))
	for i, m := range mutants {
		lots[i] = m.lot(s.seed)
	}
	last := slices.Sorted(slices.Values(lots))[s.sample-1]
	return slices.DeleteFunc(mutants, func(m Mutant) bool { return m.lot(s.seed) > last })
}
