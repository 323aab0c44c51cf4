package main

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/dumpcheck/dumpcheck/ci/internal/fuzz/dispatch"
	"github.com/dumpcheck/dumpcheck/fuzz"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/testkit/kept"
)

// mostKept is what the kept corpora of all targets may take together.
const mostKept = 2_000_000

func (s session) keptPath(t fuzz.Target) string {
	return kept.Path(filepath.Join(s.root, packageOf(t)), t.Name)
}

// firstInputs returns what each engine starts from.
func (s session) firstInputs(t fuzz.Target) ([][]byte, error) {
	inputs, err := kept.Read(s.keptPath(t))
	return append(t.Seeds(), inputs...), err
}

// keep writes into the repository those inputs of each target's corpus that it takes to
// cover all that the corpus does.
func (s session) keep(targets []fuzz.Target) error {
	if err := errors.Join(os.MkdirAll(s.work, 0o777), libFuzzer{s}.build()); err != nil {
		return err
	}
	for _, t := range targets {
		inputs, err := s.essentials(t)
		if err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		archive, err := kept.Encode(inputs)
		path := s.keptPath(t)
		if err := errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, archive, 0o666)); err != nil {
			return err
		}
		log.Printf("%s: %s in %s", t.Name, text.Count(len(inputs), "input"), text.Bytes(len(archive)))
	}
	if size := s.keptSize(); size > mostKept {
		return fmt.Errorf("the kept corpora have %s, but may have %s", text.Bytes(size), text.Number(mostKept))
	}
	return nil
}

func (s session) keptSize() (size int64) {
	for _, t := range dispatch.Targets() {
		if info, err := os.Stat(s.keptPath(t)); err == nil {
			size += info.Size()
		}
	}
	return size
}

// essentials returns the inputs that reach a block that no seed and no shorter input does.
func (s session) essentials(t fuzz.Target) ([][]byte, error) {
	dir, err := s.scratch(t, "keep")
	if err := errors.Join(err, s.sow(t)); err != nil {
		return nil, err
	}
	candidates, err := readAll(filepath.Join(s.corpusDir(t), "*"), unchanged)
	from, to, isSeed := filepath.Join(dir, "from"), filepath.Join(dir, "to"), map[string]bool{}
	for _, input := range slices.DeleteFunc(candidates, s.namesThisMachine) {
		err = errors.Join(err, store(from, input))
	}
	for _, seed := range t.Seeds() {
		isSeed[string(seed)], err = true, errors.Join(err, store(to, seed))
	}
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(libFuzzer{s}.program(), "-merge=1", "-entropic=0", "-use_counters=0", "-timeout=10", to, from)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), environment(t, dir)...)
	if said, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("merging: %w\n%s", err, said[max(len(said)-4000, 0):])
	}
	inputs, err := readAll(filepath.Join(to, "*"), unchanged)
	return slices.DeleteFunc(inputs, func(input []byte) bool { return isSeed[string(input)] }), err
}

// namesThisMachine finds the paths that an engine may have learnt from a comparison.
func (s session) namesThisMachine(input []byte) bool {
	home, _ := os.UserHomeDir() // without one, there is none to find
	return slices.ContainsFunc([]string{s.root, s.work, home, os.TempDir()}, func(path string) bool {
		return len(path) > 1 && bytes.Contains(input, []byte(path+"/"))
	})
}
