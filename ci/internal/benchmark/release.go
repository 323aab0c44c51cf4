package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

const firstRelease = "5739df7"

// release builds a commit of this project, and returns the path of the program.
func (b bench) release(commit string) string {
	source := b.path(commit)
	succeed(os.MkdirAll(source, 0o777))
	command{feeder: []string{"git", "-C", "..", "archive", commit}, args: []string{"tar", "-xC", source}}.run()
	command{args: []string{"go", "-C", source, "build", "./cmd/dumpcheck"}}.run()
	return filepath.Join(source, "dumpcheck")
}

// installed returns a copy of a program. How its file was written decides how it lies in the
// page cache, which can change a short run by a tenth, so both sides of a race are copies.
func installed(program string) string {
	succeed(os.WriteFile(program+"-installed", must(os.ReadFile(program)), 0o777))
	return program + "-installed"
}

func (b bench) stackshotsRow() row {
	return row{"`show --output json` of each real stackshot, whole process", func() []string {
		today, first := installed(b.path("dumpcheck")), installed(b.release(firstRelease))
		paths := slices.DeleteFunc(must(filepath.Glob(sample("kcdata/*stackshot*"))), func(path string) bool { return strings.Contains(path, ".plist") })
		var ours, theirs time.Duration
		var ratios []float64
		for _, path := range paths {
			show := func(program string) command {
				return command{args: []string{program, "show", "--output", "json", path}}
			}
			now, then := race(show(today).run, show(first).run)
			ours, theirs, ratios = ours+now, theirs+then, append(ratios, ratio(now, then))
		}
		return []string{
			fmt.Sprintf("%s for %s", span(ours), text.Count(len(paths), "file")),
			fmt.Sprintf("release `%s`: %s", firstRelease, span(theirs)),
			judged(ours <= theirs, "%.2f times as long; from %.2f to %.2f for one", ratio(ours, theirs), slices.Min(ratios), slices.Max(ratios)),
			"no slower",
		}
	}}
}
