// Package goldentest compares what a test produced with a file in the repository.
// The flag -update rewrites the file instead.
package goldentest

import (
	"flag"
	"os"
	"path/filepath"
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
	if changes := diff.Diff(path, want, "now", got); changes != nil {
		tb.Fatalf("%s is stale: run this package's tests with -update, if this is meant:\n%s", path, changes)
	}
}
