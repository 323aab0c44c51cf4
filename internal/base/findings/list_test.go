package findings_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var odd = &rule.Rule{ID: "test.odd", Severity: rule.Warning, Hint: "the usual"}

func reported(n int64) *findings.List {
	var list findings.List
	for i := range n {
		list.Report(odd, rule.Span{Offset: i}, "number %d", i)
	}
	return &list
}

func omitted(found []rule.Finding) (each []int64) {
	for _, f := range found {
		each = append(each, f.Omitted)
	}
	return each
}

func TestTwentyAreListedAndTheRestCounted(t *testing.T) {
	require.Equal(t, make([]int64, 20), omitted(reported(20).All()))
	require.Equal(t, append(make([]int64, 19), 1), omitted(reported(21).All()))

	merged := reported(5)
	merged.Add(reported(30).All()...)
	merged.Add(reported(25).All()...)
	require.Equal(t, append(make([]int64, 19), 40), omitted(merged.All()))
}

func TestWarningsDoNotCrowdOutAnError(t *testing.T) {
	list := reported(25)
	require.False(t, list.Failed())
	list.ReportAs(rule.Error, odd, rule.Span{}, "serious").Where("here")
	require.True(t, list.Failed())
	require.Len(t, list.All(), 20)
	require.Equal(t, rule.Finding{Rule: odd.ID, Severity: rule.Error, Where: "here", Message: "serious", Hint: "the usual", Omitted: 6}, list.All()[19])
}

func TestOffsetsMoveOnlyOutsidePackings(t *testing.T) {
	found := findings.Within("section", 100, reported(2).All()[1:])
	found = findings.Within("member", 1000, findings.Unpacked("zstd", found))
	require.EqualValues(t, 101, found[0].Offset)
	require.Equal(t, []string{"member", "zstd", "section"}, found[0].Within)
}
