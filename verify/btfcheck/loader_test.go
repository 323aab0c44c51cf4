package btfcheck_test

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// TestLoadersAsRecorded replays what real loaders did with objects on real kernels.
// "ci/trial loaders" makes the recording, and also has this test replay larger ones.
func TestLoadersAsRecorded(t *testing.T) {
	folder := cmp.Or(os.Getenv("DUMPCHECK_LOADER_RECORDING"), "testdata/loaders")
	table := csv.NewReader(openFile(t, filepath.Join(folder, "verdicts.tsv")))
	table.Comma = '\t'
	rows, err := table.ReadAll()
	require.NoError(t, err)
	unpacked, err := gzip.NewReader(openFile(t, filepath.Join(folder, "objects.tar.gz")))
	require.NoError(t, err)

	objects, counts := tar.NewReader(unpacked), map[string]int{}
	for _, row := range rows[1:] {
		header, err := objects.Next()
		require.NoError(t, err)
		require.Equal(t, row[0], header.Name)
		data, err := io.ReadAll(objects)
		require.NoError(t, err)
		for _, said := range row[1:] {
			counts[said]++
		}
		t.Run(row[0], func(t *testing.T) {
			for i, said := range row[1:] {
				if said != "unasked" {
					release, loader, _ := strings.Cut(rows[0][1+i], "/")
					found := throughLoader(t, data, release, btfcheck.Loader(loader))
					if said == "callback" {
						said, found = "ok", slices.DeleteFunc(found, func(f rule.Finding) bool { return f.Rule == "kernel.loader-function-info" })
					}
					assert.Contains(t, verdicts(found), said, "through %s on %s: %v", loader, release, found)
				}
			}
		})
	}
	require.NotEmpty(t, counts)
	t.Logf("%d objects: %v", len(rows)-1, counts)
}

func openFile(t *testing.T, path string) io.Reader {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return bytes.NewReader(data)
}

func throughLoader(t *testing.T, data []byte, release string, loader btfcheck.Loader) []rule.Finding {
	t.Helper()
	kernels, err := btfcheck.ParseKernels(release)
	require.NoError(t, err)
	object, err := elf.Open(bytes.NewReader(data), parse.Limits{})
	require.NoError(t, err)
	defer object.Close()
	_, found, err := btfcheck.Object(object, btfcheck.Options{Kernels: kernels, Loader: loader})
	require.NoError(t, err)
	return found
}

// verdicts names each error as a recording would. A real loader stops at the first that it meets.
func verdicts(found []rule.Finding) (all []string) {
	for _, f := range found {
		if f.Severity == rule.Error {
			all = append(all, cmp.Or(f.Errno, "refused"))
		}
	}
	if all == nil {
		return []string{"ok"}
	}
	return all
}
