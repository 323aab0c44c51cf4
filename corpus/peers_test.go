package corpus_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func TestReadelfReadsValidCases(t *testing.T) { requirePeerReads(t, elf.HasMagic, "readelf", "-hlnSW") }

func TestArReadsValidCases(t *testing.T) { requirePeerReads(t, ar.Detect, "ar", "t") }

// requirePeerReads demands that a tool reads each valid case that is meant for it without
// a complaint, and that it does complain where a case says so.
func requirePeerReads(t *testing.T, meant func([]byte) bool, tool, flags string) {
	t.Helper()
	program, path, ran := samples.Tool(t, tool), filepath.Join(t.TempDir(), "case"), 0
	for _, c := range corpus.Cases() {
		if c.Verdict != corpus.Valid || !meant(c.Data) {
			continue
		}
		ran++
		t.Run(c.Path(), func(t *testing.T) {
			require.NoError(t, os.WriteFile(path, c.Data, 0o600))
			var complaints bytes.Buffer
			command := exec.CommandContext(t.Context(), program, flags, path)
			command.Stderr = &complaints
			err := command.Run()
			if c.PeerNote != "" {
				require.True(t, err != nil || complaints.Len() > 0, "%s reads it, although the case says: %s", tool, c.PeerNote)
				return
			}
			require.Empty(t, complaints.String())
			require.NoError(t, err)
		})
	}
	require.NotZero(t, ran)
}
