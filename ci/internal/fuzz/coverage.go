package main

import (
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/cover"

	"github.com/dumpcheck/dumpcheck/fuzz"
)

// coverage replays a target's corpus, and returns how much of its subject that runs.
func (s session) coverage(t fuzz.Target) (string, error) {
	dir, err := s.scratch(t, "cover")
	if err != nil {
		return "", err
	}
	if err := convert(s.corpusDir(t), filepath.Join(dir, "testdata", "fuzz", t.Name), encodeNative); err != nil {
		return "", err
	}
	profile := filepath.Join(dir, "profile")
	cmd := exec.Command(s.testBinary("cover", packageOf(t)), "-test.run=^"+t.Name+"$", "-test.coverprofile="+profile)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("replaying the corpus in %s: %w", dir, err)
	}
	files, err := cover.ParseProfiles(profile)
	if err != nil {
		return "", err
	}
	covered, all := 0, 0
	for _, file := range files {
		name := strings.TrimPrefix(file.FileName, module+"/")
		if !slices.ContainsFunc(strings.Fields(t.Subject), func(pattern string) bool { ok, _ := path.Match(pattern, name); return ok }) {
			continue
		}
		for _, block := range file.Blocks {
			all += block.NumStmt
			covered += block.NumStmt * min(block.Count, 1)
		}
	}
	if all == 0 {
		return "", fmt.Errorf("no statement is the subject of %s", t.Name)
	}
	return fmt.Sprintf("%d%% of %d", 100*covered/all, all), nil
}
