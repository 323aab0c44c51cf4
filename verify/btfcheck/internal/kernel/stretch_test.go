package kernel_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

func selected(t *testing.T, list string) kernel.Selection {
	t.Helper()
	s, err := kernel.ParseSelection(list)
	require.NoError(t, err)
	return s
}

func TestReleasesAreCutWhereASeriesOrABackportStarts(t *testing.T) {
	for list, want := range map[string]string{
		"4.19..5.0":          "[4.19 4.20 5.0]",
		"6.19.3..7.0.2":      "[6.19.3 to 6.19.y 7.0.0 to 7.0.2]",
		"5.5..5.5":           "[5.5.0 to 5.5.13 5.5.14 to 5.5.y]",
		"5.5.13..5.5.14":     "[5.5.13 5.5.14]",
		"5.5.14..5.5.20":     "[5.5.14 to 5.5.20]",
		"7.3..9.1":           "[7.3 7.4 to 9.1]",
		"5.7.1..5.7.5,5.7.5": "[5.7.1 to 5.7.5]",
		"5.7.9,5.7.1,5.7.5":  "[5.7.1 5.7.5 5.7.9]",
	} {
		assert.Equal(t, want, fmt.Sprint([]kernel.Stretch(selected(t, list).Stretches())), list)
	}
}

func TestWhatASelectionNames(t *testing.T) {
	for _, test := range []struct {
		list, named, earlier string
		one                  bool
		labels               []string
	}{
		{"5.5", "5.5", "5.5.0 to 5.5.13", true, nil},
		{"5.5.20,5.5.20", "5.5.20", "", true, nil},
		{"5.7,5.5.20", "5.5.20 and 5.7", "", false, nil},
		{"5.5..5.5", "", "", false, nil},
		{"5.7.9,5.7.1..5.7.9", "5.7.9", "", false, nil},
		{"5.7.0-1,5.7,5.7.0-1,5.7.0-2", "5.7", "", true, []string{"5.7.0-1", "5.7.0-2"}},
		{"5.7.0-1..5.8,5.9..5.10.0-2", "", "", false, []string{"5.7.0-1", "5.10.0-2"}},
	} {
		s := selected(t, test.list)
		assert.Equal(t, test.named, s.Named().String(), test.list)
		assert.Equal(t, test.earlier, s.Earlier().String(), test.list)
		assert.Equal(t, test.one, s.IsOne(), test.list)
		assert.Equal(t, test.labels, s.Labels(), test.list)
	}
}

func TestOverlaps(t *testing.T) {
	these := selected(t, "5.7.3..5.7.5,5.9").Stretches()
	for list, want := range map[string]bool{"5.7.2": false, "5.7.3": true, "5.7.5": true, "5.7.6": false, "5.6,5.8..": true} {
		assert.Equal(t, want, these.Overlaps(selected(t, list).Stretches()), list)
	}
}
