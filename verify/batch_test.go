package verify_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/verify"
)

// inFolder writes the files to a new working directory.
func inFolder(t *testing.T, files map[string][]byte) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, data := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o777))
		require.NoError(t, os.WriteFile(name, data, 0o666))
	}
}

// run returns a line for each report of a batch: its path, its status and its base.
func run(t *testing.T, b verify.Batch, paths ...string) (lines []string, err error) {
	t.Helper()
	err = b.Check(t.Context(), paths, func(r verify.Report) error {
		line := fmt.Sprint(r.Path, " ", r.Status)
		if r.Base != "" {
			line += " on " + r.Base
		}
		lines = append(lines, filepath.ToSlash(line))
		return nil
	})
	return lines, err
}

func TestStatusesInAFolder(t *testing.T) {
	notes := []byte("not a dump\n")
	inFolder(t, map[string][]byte{
		"d/a": soundBTF(), "d/b/broken": brokenBTF(), "d/core": nil, "d/core.12.gz": packtest.Gzip(notes), "d/core.c": notes,
		"d/cut.gz": packtest.Gzip(notes)[:20], "d/empty": nil, "d/program": inELF(".text", nil), "d/x.kcdata": notes,
	})
	lines, err := run(t, verify.Batch{}, "./d/", "d/core.c", "missing")
	require.NoError(t, err)
	require.Equal(t, []string{
		"./d/a valid", "./d/b/broken invalid", "./d/core invalid", "./d/core.12.gz invalid", "./d/core.c skipped", "./d/cut.gz invalid",
		"./d/empty skipped", "./d/program skipped", "./d/x.kcdata invalid", "d/core.c invalid", "missing unchecked",
	}, lines)
}

func TestJobsAndShards(t *testing.T) {
	files := map[string][]byte{}
	for i := range 600 {
		files[fmt.Sprintf("d/%d/%d", i%7, i)] = [][]byte{soundBTF(), brokenBTF(), nil}[i%3]
	}
	inFolder(t, files)
	all, err := run(t, verify.Batch{Jobs: 1}, "d")
	require.NoError(t, err)
	progress := &verify.Progress{}
	parallel, err := run(t, verify.Batch{Jobs: 8, Progress: progress}, "d")
	require.NoError(t, err)
	require.Equal(t, all, parallel)
	done, _ := progress.Files()
	require.EqualValues(t, 600, done)

	var joined []string
	for i := 1; i <= 4; i++ {
		share, err := run(t, verify.Batch{Shard: verify.Shard{Index: i, Count: 4}}, "d")
		require.NoError(t, err)
		require.InDelta(t, 150, len(share), 40)
		joined = append(joined, share...)
	}
	require.ElementsMatch(t, all, joined)

	enough := errors.New("enough")
	require.ErrorIs(t, verify.Batch{}.Check(t.Context(), []string{"d"}, func(verify.Report) error { return enough }), enough)
}

// Machines with different releases of dumpcheck must still split a store alike.
func TestAFileStaysInItsShard(t *testing.T) {
	inFolder(t, map[string][]byte{"store/core.1": soundBTF()})
	for _, path := range []string{"store", "./store/"} {
		lines, err := run(t, verify.Batch{Shard: verify.Shard{Index: 27, Count: 100}}, path)
		require.NoError(t, err)
		require.Len(t, lines, 1)
	}
}

func TestNothingToCheckIsJudgedBeforeSharding(t *testing.T) {
	inFolder(t, map[string][]byte{"none/notes": []byte("text\n"), "one/notes": []byte("text\n"), "one/types": soundBTF()})
	for i := 1; i <= 3; i++ {
		batch := verify.Batch{Shard: verify.Shard{Index: i, Count: 3}}
		_, err := run(t, batch, "one")
		require.NoError(t, err)
		_, err = run(t, batch, "none")
		require.ErrorIs(t, err, verify.ErrNothingToCheck)
	}
}

func TestBaseIsFoundWhereItConventionallyLies(t *testing.T) {
	split := someBTF(1).Split()
	split.Typedef("word_t", 1)
	module, kernel := split.Encode(), inELF(".BTF", soundBTF())
	inFolder(t, map[string][]byte{
		"a/boot/vmlinuz-1": packtest.BzImage(packtest.XZ(kernel), len(kernel)), "a/lib/modules/1/fs/m": module,
		"a/usr/lib/modules/1/m": module, "a/lib/modules/2/m": module,
		"b/vmlinux": kernel, "b/fs/m": module, "b/m": module,
		"c/vmlinux": brokenBTF(), "c/m": module,
	})
	lines, err := run(t, verify.Batch{}, "a/lib", "a/usr/lib/modules/1/m", "b", "b/m", "b/fs", "c/m")
	require.NoError(t, err)
	require.Equal(t, []string{
		"a/lib/modules/1/fs/m valid on a/boot/vmlinuz-1", "a/lib/modules/2/m unchecked", "a/usr/lib/modules/1/m valid on a/boot/vmlinuz-1",
		"b/fs/m valid on b/vmlinux", "b/m valid on b/vmlinux", "b/vmlinux valid", "b/m valid on b/vmlinux", "b/fs/m unchecked", "c/m unchecked",
	}, lines)
}
