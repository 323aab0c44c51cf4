// Package goldentest compares what a test produced with a file in the repository.
// The flag -update rewrites the file instead.
package goldentest

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/diff"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the golden and generated files")

// Updating reports whether files are being rewritten.
func Updating() bool { return *update }

// Require fails the test unless the file at path holds got.
func Require(tb testing.TB, path string, got []byte) {
	tb.Helper()
	if Updating() {
		require.NoError(tb, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(tb, os.WriteFile(path, got, 0o666))
	}
	want, err := os.ReadFile(path)
	require.NoError(tb, err)
	requireSame(tb, path, want, got)
}

// An Entry is a part of a golden file, under a heading that gives its name and what it is about.
type Entry struct {
	Name, About string
	Make        func(*testing.T) []byte
}

// RequireEach is [Require] for a file of entries, with a subtest for each.
func RequireEach(t *testing.T, path string, entries []Entry) {
	t.Helper()
	const opening = "== "
	recorded := map[string]string{}
	if old, err := os.ReadFile(path); err == nil {
		heading := ""
		for line := range strings.Lines(string(old)) {
			if strings.HasPrefix(line, opening) {
				heading = line
			} else {
				recorded[heading] += line
			}
		}
	}
	var all []byte
	for _, e := range entries {
		heading := opening + e.Name + ": " + e.About + "\n"
		got := []byte(recorded[heading]) // which stays, if the subtest is not chosen
		t.Run(e.Name, func(t *testing.T) {
			if made := e.Make(t); Updating() {
				got = made
			} else {
				requireSame(t, path, got, made)
			}
		})
		all = append(append(all, heading...), got...)
	}
	Require(t, path, all)
}

func requireSame(tb testing.TB, path string, want, got []byte) {
	tb.Helper()
	if changes := diff.Diff(path, want, "now", got); changes != nil {
		tb.Fatalf("%s is stale: run this package's tests with -update, if this is meant:\n%s", path, changes)
	}
}
