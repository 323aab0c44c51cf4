package golden_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
)

func TestKernelProfileAgreesWithRecordedKernels(t *testing.T) {
	const stale = "the inputs have changed: run ci/kernel-verdicts -record"
	text, err := os.ReadFile("kernel-verdicts.txt")
	require.NoError(t, err)
	recordings, err := verdicts.Parse(string(text))
	require.NoError(t, err)
	require.Len(t, recordings, 2)

	generated, cases := verdicts.Generated(0, uint64(len(recordings[0].Seeds))), verdicts.Cases()
	require.NotEmpty(t, generated)
	for _, r := range recordings {
		agrees := func(in verdicts.Input, said verdicts.Verdict) {
			predicted, id, err := verdicts.Predict(t.Context(), r.Version, in.Data)
			require.NoError(t, err)
			assert.Equal(t, said, predicted, "%s on Linux %s: %s", in.Name, r.Release, id)
		}
		require.Equal(t, r.Checksum, verdicts.Checksum(generated), stale)
		for i, in := range generated {
			agrees(in, r.Seeds[i])
		}
		for _, in := range cases {
			require.Contains(t, r.Cases, in.Key(), stale)
			agrees(in, r.Cases[in.Key()])
		}
	}
}
