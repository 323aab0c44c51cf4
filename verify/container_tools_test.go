package verify_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/verify"
)

// Each command packs the folder d into the file out.
var archivers = []string{
	"tar -cf out d", "tar --format=pax -cf out d", "tar --format=v7 -cf out d/core d/types d/last", "tar -Scf out d",
	"tar --format=pax -Scf out d", "tar --format=pax --sparse-version=0.0 -Scf out d", "tar --format=pax --sparse-version=0.1 -Scf out d", "tar -czf out d",
	"bsdtar -cf out d", "bsdtar --format zip -cf out d", "bsdtar --format cpio -cf out d", "bsdtar --format newc -cf out d",
	"zip -qry - d >out", "zip -qry0 o.zip d && mv o.zip out", "zip -qry -fz o.zip d && mv o.zip out", "zip -qry -Z bzip2 - d >out",
	"cpio -o <list >out", "cpio -oH odc <list >out", "cpio -oH newc <list >out", "cpio -oH crc <list >out",
	"python3 -m tarfile -c out d", "python3 -m zipfile -c out d/core d/types d/last",
	`python3 -c 'import zipfile as z; a = z.ZipFile("out", "w", z.ZIP_LZMA); [a.write("d/" + n) for n in ("core", "types", "last")]; a.close()'`,
	"dpkg-deb -Zxz -b d out", "dpkg-deb -Znone -b d out",
}

func TestArchivesOfRealTools(t *testing.T) {
	dir := t.TempDir()
	write := func(name string, data []byte) {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
	core, long := golden(t, "kernel.core"), "d/"+strings.Repeat("long", 40)
	write("d/types", soundBTF())
	write("d/last", noise(3000))
	write(long, []byte("text\n"))
	write("d/DEBIAN/control", []byte("Package: test\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n"))
	write("list", []byte("d\nd/core\nd/link.core\nd/types\n"+long+"\nd/last\n"))
	write("d/core", core[:len(core)-4096]) // the last page becomes a hole
	require.NoError(t, os.Truncate(filepath.Join(dir, "d/core"), int64(len(core))))
	if err := os.Symlink("missing", filepath.Join(dir, "d/link.core")); err != nil {
		t.Skip("skipped: ", err)
	}

	for _, command := range archivers {
		t.Run(command, func(t *testing.T) {
			samples.Tool(t, strings.Fields(command)[0])
			cmd := exec.CommandContext(t.Context(), samples.Tool(t, "sh"), "-c", command)
			cmd.Dir = dir
			said, err := cmd.CombinedOutput()
			require.NoError(t, err, "%s", said)
			data, err := os.ReadFile(filepath.Join(dir, "out"))
			require.NoError(t, err)

			report := outcome(t, data, verify.Options{})
			require.Empty(t, report.Findings)
			var names []string
			for _, m := range report.Members {
				names = append(names, filepath.Base(m.Name))
			}
			assert.ElementsMatch(t, []string{"core", "types"}, names)

			// Zeros end a tar or cpio archive, and those that pad it can be spared.
			end := len(strings.TrimRight(string(data), "\x00\n"))
			for i := range 200 {
				size := 1 + i*(end-2)/199
				cut, _ := verify.Bytes(t.Context(), data[:size], verify.Options{})
				require.Equal(t, verify.Invalid, cut.Status, "cut to %d of %d bytes: %v", size, len(data), cut.Findings)
			}
		})
	}
}
