package conform_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/corpus/conform"
)

func TestKnownAsPeopleSaveIt(t *testing.T) {
	const list = "# ours\nbtf/invalid/magic\n\n  core/valid/from-the-future\tcrashed # for now\n"
	want := conform.Known{"btf/invalid/magic": "", "core/valid/from-the-future": conform.Crashed}
	utf16 := "\xff\xfe" + strings.Join(strings.Split(list, ""), "\x00") + "\x00"
	for _, saved := range []string{
		list, "\ufeff" + list, utf16, strings.ReplaceAll(list, "\n", "\r\n"), strings.ReplaceAll(list, "\n", "\r"), string(want.Encode()),
	} {
		known, err := conform.ReadKnown(strings.NewReader(saved))
		require.NoError(t, err)
		require.Equal(t, want, known, "%q", saved)
	}

	_, err := conform.ReadKnown(strings.NewReader("\r\nmagic\r\n"))
	require.ErrorContains(t, err, `line 2: "magic" is not a case's path`)
	_, err = conform.ReadKnown(strings.NewReader("btf/invalid/magic passed"))
	require.ErrorContains(t, err, `line 1: "passed" is not one of`)
}

func TestUpdatedKeepsWhatWasNotRun(t *testing.T) {
	result := func(name string, outcome conform.Outcome) conform.Result {
		return conform.Result{Case: corpus.Case{Format: corpus.BTF, Verdict: corpus.Valid, Name: name}, Outcome: outcome}
	}
	known := conform.Known{"btf/valid/mended": "", "btf/valid/other": conform.Crashed}
	updated, err := conform.ReadKnown(bytes.NewReader(known.Updated([]conform.Result{
		result("mended", conform.Passed), result("new", conform.TimedOut),
	}).Encode()))
	require.NoError(t, err)
	require.Equal(t, conform.Known{"btf/valid/new": conform.TimedOut, "btf/valid/other": conform.Crashed}, updated)
}

func TestAListOutlivesAChangeOfVerdict(t *testing.T) {
	for was, is := range map[corpus.Verdict]corpus.Verdict{corpus.Invalid: corpus.Valid, corpus.Valid: corpus.Invalid} {
		for _, c := range []struct {
			listed, now conform.Outcome
			expected    bool
		}{
			{conform.WronglyAccepted, conform.Passed, true},
			{conform.Crashed, conform.Crashed, true},
			{"", conform.TimedOut, true},
			{conform.WronglyAccepted, conform.Crashed, false},
		} {
			known := conform.Known{"core/" + string(was) + "/moved": c.listed}
			result := conform.Result{Case: corpus.Case{Format: corpus.Core, Verdict: is, Name: "moved"}, Outcome: c.now}
			require.Equal(t, c.expected, known.Expects(result), "%s, then %s", c.listed, c.now)

			want := conform.Known{}
			if c.now != conform.Passed {
				want[result.Case.Path()] = c.now
			}
			require.Equal(t, want, known.Updated([]conform.Result{result}))
		}
	}
}
