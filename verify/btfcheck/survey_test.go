package btfcheck

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

var (
	someRefusal = rule.Finding{Rule: "kernel.size", Severity: rule.Error, Errno: "EINVAL", Message: "no"}
	someWarning = rule.Finding{Rule: "kernel.downgraded", Severity: rule.Warning, Message: "hm"}
	someLimit   = rule.Finding{Rule: "limit.work", Severity: rule.Error, Message: "enough"}
)

// surveyed returns what becomes of the findings of the releases that lack a feature, and of those that have it.
func surveyed(t *testing.T, list string, feature kernel.Feature, without, with []rule.Finding, targets ...*Target) ([]rule.Finding, Summary) {
	t.Helper()
	kernels, err := ParseKernels(list)
	require.NoError(t, err)
	var summary Summary
	found := Options{Kernels: kernels, Targets: targets, Summary: &summary}.onEachKernel(0, func(v kernel.Version) []rule.Finding {
		if v.Has(feature) {
			return with
		}
		return without
	})
	return found, summary
}

func just(found ...rule.Finding) []rule.Finding { return found }

func TestFindingsThatDifferAreTwoCauses(t *testing.T) {
	for field, change := range map[string]func(*rule.Finding){
		"rule":     func(f *rule.Finding) { f.Rule = "kernel.loop" },
		"severity": func(f *rule.Finding) { f.Severity = rule.Warning },
		"span":     func(f *rule.Finding) { f.Offset++ },
		"errno":    func(f *rule.Finding) { f.Errno = "E2BIG" },
		"where":    func(f *rule.Finding) { f.Where = "type 1" },
		"message":  func(f *rule.Finding) { f.Message = "never" },
	} {
		other := someRefusal
		change(&other)
		found, _ := surveyed(t, "5.12,5.13", kernel.Floats, just(someRefusal), just(other))
		assert.Len(t, found, 2, field)
	}
}

func TestWhatAReleaseFindsTwiceStaysTwice(t *testing.T) {
	twice := just(someWarning, someWarning)
	found, _ := surveyed(t, "5.10.1,5.13.1", kernel.Floats, twice, twice)
	want := someWarning
	want.Kernels = []string{"5.10.1", "5.13.1"}
	assert.Equal(t, just(want, want), found)
}

func TestReleasesAreNamedWhereTheyMatter(t *testing.T) {
	old := []string{"5.10.1", "5.11.1"}
	for _, test := range []struct {
		rule.Finding
		message string
		kernels []string
	}{
		{someRefusal, "no; Linux 5.10.1 and 5.11.1 refuse it with EINVAL", old},
		{someWarning, "hm (for Linux 5.10.1 and 5.11.1)", old},
		{rule.Finding{Rule: "btf.gap", Severity: rule.Warning, Message: "hm"}, "hm", nil},
		{rule.Finding{Rule: "btf.magic", Severity: rule.Error, Message: "no"}, "no (for Linux 5.10.1 and 5.11.1)", old},
		{someLimit, "enough", nil},
	} {
		found, _ := surveyed(t, "5.10.1,5.11.1,5.13.1", kernel.Floats, just(test.Finding), nil)
		require.Len(t, found, 1)
		assert.Equal(t, test.message, found[0].Message)
		assert.Equal(t, test.kernels, found[0].Kernels, test.Rule)
	}
}

func TestTargetsAreNamedUnlessAWarningIsForAll(t *testing.T) {
	var targets []*Target
	for _, release := range []string{"5.10.1", "5.13.1"} {
		targets = append(targets, &Target{release: kernel.ParseBanner(release), label: release})
	}
	for _, test := range []struct {
		old, recent []rule.Finding
		want        []string
	}{
		{just(someWarning), nil, []string{"5.10.1"}},
		{just(someWarning), just(someWarning), nil},
		{nil, just(someRefusal), []string{"5.13.1"}},
		{just(someRefusal), just(someRefusal), []string{"5.10.1", "5.13.1"}},
	} {
		found, _ := surveyed(t, "5.10.1", kernel.Floats, test.old, test.recent, targets...)
		require.Len(t, found, 1)
		assert.Equal(t, test.want, found[0].Targets)
	}
}

func TestATargetWithoutAReleaseTakesASingleNamedOne(t *testing.T) {
	for list, want := range map[string]string{"6.1.5": "6.1.5", "6.1": "6.1", "6.1,6.12": ""} {
		kernels, err := ParseKernels(list)
		require.NoError(t, err)
		assert.Equal(t, want, Options{Kernels: kernels, Targets: []*Target{{}}}.fitTargets()[0].Release, list)
	}
}

func TestALimitIsNoRefusalOfAnEarlierRelease(t *testing.T) {
	found, _ := surveyed(t, "6.1", kernel.EnumOwnSize, just(someLimit), nil)
	assert.Empty(t, found)
}

func TestTheOldestReleaseIsNamedOnlyIfAllWereJudged(t *testing.T) {
	const takes = "the oldest of these kernels that takes it is Linux "
	for want, old := range map[string][]rule.Finding{
		takes + "5.10.1": {{Rule: "input.other", Severity: rule.Warning}},
		takes + "5.13.1": {someRefusal},
		"":               {someLimit},
	} {
		_, summary := surveyed(t, "5.10.1,5.13.1", kernel.Floats, old, nil)
		assert.Equal(t, want, summary.Reach)
	}
}

func TestDoubtsAreNotedOnEitherSideOfTheOldestRelease(t *testing.T) {
	const doubt = " was not booted, and its verdict rests on a change whose start is uncertain: FLOAT"
	_, summary := surveyed(t, "5.11..5.14", kernel.Floats, just(someRefusal), nil)
	assert.Equal(t, []string{
		"the profile of Linux 5.11 to 5.14 follows a table of changes, and was not checked against a running kernel",
		"Linux 5.12" + doubt, "Linux 5.13" + doubt,
	}, summary.Notes)
}
