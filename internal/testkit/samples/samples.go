// Package samples finds real files from other projects for tests. Those files are
// under their own licences and are not part of this one; docs/testing.md says where
// they come from and how to lay them out.
package samples

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Path returns the path of a sample such as "btf/vmlinux-6.11.btf.gz", or of a
// folder of them. It skips the test if there are no samples.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("DUMPCHECK_SAMPLES")
	if root == "" {
		tb.Skip("skipped: DUMPCHECK_SAMPLES does not name a folder of real samples")
	}
	return filepath.Join(root, filepath.FromSlash(name))
}

// Names returns the samples that match a pattern such as "core/*.gz". There must be some.
func Names(tb testing.TB, pattern string) []string {
	tb.Helper()
	paths, err := filepath.Glob(Path(tb, pattern))
	require.NoError(tb, err)
	require.NotEmpty(tb, paths, "no sample matches %s", pattern)
	for i, path := range paths {
		paths[i] = filepath.Base(filepath.Dir(path)) + "/" + filepath.Base(path)
	}
	return paths
}

// Read returns a sample's bytes, unpacked if it is a gzip file.
func Read(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile(Path(tb, name))
	require.NoError(tb, err)
	if packed, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
		data, err = io.ReadAll(packed)
		require.NoError(tb, err)
	}
	return data
}

// Tool returns the path of an installed program that a test compares against. If
// there is none it skips the test, or fails it when DUMPCHECK_REQUIRE_TOOLS is set.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("DUMPCHECK_REQUIRE_TOOLS") == "" {
		tb.Skipf("skipped: %s is not installed", name)
	}
	require.NoError(tb, err)
	return path
}
