//go:build unix

package conform_test

import (
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/corpus/conform"
)

func runShell(t *testing.T, timeout time.Duration, script string, args ...string) conform.Outcome {
	t.Helper()
	runner := conform.Runner{Command: append([]string{"sh", "-c", script}, args...), Timeout: timeout}
	results, err := runner.Run(t.Context(), []corpus.Case{{Format: corpus.BTF, Verdict: corpus.Invalid, Name: "case"}})
	require.NoError(t, err)
	return results[0].Outcome
}

func TestCrashesAreToldFromRefusals(t *testing.T) {
	for script, want := range map[string]conform.Outcome{
		"exit 1":   conform.Passed,
		"exit 234": conform.Passed, // -EINVAL, as bpftool returns it
		"exit 139": conform.Crashed,
		`printf 'panic: oops\n\ngoroutine 1 [running]:\n' >&2; exit 2`: conform.Crashed,
		`echo "thread 'main' panicked at src/main.rs" >&2; exit 101`:   conform.Crashed,
	} {
		require.Equal(t, want, runShell(t, 0, script), script)
	}
}

func TestChildrenAreEndedToo(t *testing.T) {
	for script, want := range map[string]conform.Outcome{
		`exec 3>"$0"; sleep 600 & wait`:   conform.TimedOut,
		`exec 3>"$0"; sleep 600 & exit 1`: conform.Passed,
	} {
		// The FIFO ends only when the last process that holds it is gone.
		fifo, ended := filepath.Join(t.TempDir(), "fifo"), make(chan error)
		require.NoError(t, syscall.Mkfifo(fifo, 0o600))
		go func() {
			f, err := os.Open(fifo)
			if err == nil {
				defer f.Close()
				_, err = io.Copy(io.Discard, f)
			}
			ended <- err
		}()
		require.Equal(t, want, runShell(t, 2*time.Second, script, fifo))
		require.NoError(t, <-ended)
	}
}
