package corpus_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/verify"
)

func TestExportHoldsWhatItsManifestSays(t *testing.T) {
	dir, cases := t.TempDir(), corpus.Cases()
	require.NoError(t, corpus.Export(dir, cases))
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
		return data
	}
	var manifest []struct {
		File, Format, Verdict, Description string
		Rules, Args                        []string
	}
	require.NoError(t, json.Unmarshal(read("manifest.json"), &manifest))
	require.Len(t, manifest, len(cases))

	valid := 0
	for i, entry := range manifest {
		c := cases[i]
		require.Equal(t, entry.Format+"/"+entry.Verdict+"/"+c.Name, entry.File)
		require.Equal(t, string(c.Data), string(read(entry.File)))
		require.NotNil(t, entry.Rules)
		require.NotNil(t, entry.Args)
		if c.Base != nil {
			require.Equal(t, c.Base, read(entry.Args[len(entry.Args)-1]))
		}
		if c.Verdict == corpus.Valid {
			valid++
		}
	}
	require.GreaterOrEqual(t, 3*valid, len(cases), "a third of the cases are valid")
}

func TestTestNamesTheWrongVerdicts(t *testing.T) {
	acceptAll, refuseAll := func([]byte) error { return nil }, func([]byte) error { return errors.New("no") }
	require.ErrorContains(t, corpus.Test(corpus.LibInfo, acceptAll), "libinfo/invalid/two-globals: wrongly accepted")
	require.ErrorContains(t, corpus.Test(corpus.LibInfo, refuseAll), "libinfo/valid/big-endian: wrongly refused")
	require.NoError(t, corpus.Test(corpus.LibInfo, acceptAll, "invalid"))
	require.ErrorContains(t, corpus.Test("elf", acceptAll), "unknown format")
}

func ExampleTest() {
	parse := func(data []byte) error { // yours, instead of this
		if report, _ := verify.Bytes(context.Background(), data, verify.Options{}); !report.Valid() {
			return errors.New("refused")
		}
		return nil
	}
	fmt.Println(corpus.Test(corpus.BTF, parse))
	// Output: <nil>
}
