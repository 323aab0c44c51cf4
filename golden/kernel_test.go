package golden_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
)

func TestKernelProfileAgreesWithRecordedKernels(t *testing.T) {
	text, err := os.ReadFile("kernel-verdicts.txt")
	require.NoError(t, err)
	recording, err := verdicts.Parse(string(text))
	require.NoError(t, err)
	require.NotEmpty(t, recording.Releases)

	for _, in := range append(verdicts.Generated(0, verdicts.RecordedSeeds), verdicts.Cases()...) {
		t.Run(in.Name, func(t *testing.T) {
			said := recording.Said[in.Key()]
			require.NotNil(t, said, "the input is new or has changed: run ci/kernel-verdicts -record")
			predicted, err := verdicts.Predict(t.Context(), recording.Releases, in.Data)
			require.NoError(t, err)
			for i, p := range predicted {
				if p.Verdict != said[i] {
					t.Errorf("Linux %s says %s, but dumpcheck %s %s", recording.Releases[i], said[i], p.Verdict, p.Rule)
				}
			}
		})
	}
}
