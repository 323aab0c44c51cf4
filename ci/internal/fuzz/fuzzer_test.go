package main

import (
	"bytes"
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

func TestClockWaitsUntilTheEngineIsUnderWay(t *testing.T) {
	c := clock{underWay: regexp.MustCompile("go")} // with no time at all
	log, failure := c.run(t.TempDir(), nil, "sh", "-c", `trap 'echo stopped; exit 0' INT; sleep 0.2; echo go; while :; do sleep 0.1; done`)
	require.NoError(t, failure)
	require.Equal(t, "go\nstopped\n", string(log))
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
