package main

import (
	"bytes"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/ci/internal/fuzz/dispatch"
)

func TestMinimiseKeepsWhatMatters(t *testing.T) {
	fails := func(input []byte) bool { return bytes.IndexByte(input, '!') >= 2 }
	require.Equal(t, "\x00\x00!", string(minimise([]byte("a long input, with a ! in it"), fails, time.Now().Add(time.Hour))))
}

func TestClockStopsTheEngineAtItsQuota(t *testing.T) {
	for q, want := range map[quota]string{{time: 1}: "go\nstopped\n", {runs: 7}: "go\nruns: 7\nstopped\n"} {
		c := clock{quota: q, underWay: regexp.MustCompile("go"), count: regexp.MustCompile(`runs: (\d+)`)}
		script := `trap 'echo stopped; exit 0' INT; sleep 0.2; echo go; [ $0 = 0 ] || { sleep 0.2; echo runs: $0; }; while :; do sleep 0.1; done`
		require.NoError(t, c.run(t.TempDir(), nil, "sh", "-c", script, fmt.Sprint(q.runs)))
		require.Equal(t, want, c.log.String())
		require.Equal(t, q.runs, c.done.runs)
	}
}

func TestTheKeptCorporaAreSmall(t *testing.T) {
	require.LessOrEqual(t, session{root: "../../.."}.keptSize(), int64(mostKept))
}

func TestNativeFormReadsBack(t *testing.T) {
	encoded, err := encodeNative([]byte("\x00\xff\")\n"))
	require.NoError(t, err)
	decoded, err := decodeNative(encoded)
	require.NoError(t, err)
	require.Equal(t, "\x00\xff\")\n", string(decoded))
}

func TestEveryTargetHasSeedsASubjectAndItsDictionary(t *testing.T) {
	for _, target := range dispatch.Targets() {
		require.NotEmpty(t, target.Seeds(), target.Name)
		require.NotEmpty(t, target.Subject, target.Name)
		if target.Dictionary != "" {
			require.FileExists(t, session{root: "../../.."}.dictionary(target))
		}
	}
}
