package kernel

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/reading"
)

func errnoOn(in *Input, v Version) string {
	if f := in.Load(v); f != nil {
		return f.Errno
	}
	return ""
}

// ci/kernel-verdicts holds these files against real kernels, and so tests each row of the table.
func TestEachFeatureDecidesAVerdict(t *testing.T) {
	const comparedSeeds = 20_000
	var open []Feature
	for f := range Feature(len(table)) {
		if !slices.Contains([]Feature{BTF, ModuleBTF, DistilledBase}, f) { // BPF_BTF_LOAD does not ask these
			open = append(open, f)
		}
	}
	for seed := uint64(0); seed < comparedSeeds && len(open) > 0; seed++ {
		in := NewInput(&reading.BTF{Data: btfgen.File(seed)}, parse.LittleEndian)
		for _, r := range bootedReleases {
			v := versionOf(r)
			verdict := errnoOn(in, v)
			open = slices.DeleteFunc(open, func(f Feature) bool { return errnoOn(in, v.flipped(f)) != verdict })
		}
	}
	assert.Empty(t, open, "no generated file depends on these")
}

func TestSharedPassesGiveWhatFreshOnesDo(t *testing.T) {
	all, err := ParseSelection("all")
	require.NoError(t, err)
	for seed := uint64(200); seed < 500; seed++ {
		data := btfgen.File(seed)
		shared := NewInput(&reading.BTF{Data: data}, parse.LittleEndian)
		for _, s := range all.Stretches() {
			require.Equal(t, Load(data, parse.LittleEndian, s.Version(), parse.Limits{}), shared.Load(s.Version()), "seed %d on %s", seed, s)
		}
	}
}

func TestTheDocsShowTheTable(t *testing.T) {
	words := map[evidence]string{inferred: "inferred", read: "read", booted: "booted", read | booted: "read, booted"}
	var want strings.Builder
	for _, h := range table {
		var backports []string
		for _, b := range h.backports {
			backports = append(backports, fmt.Sprintf("%s (%s)", b.release, words[b.evidence]))
		}
		fmt.Fprintf(&want, "| %s | %s (%s) | %s |\n", h.what, h.mainline.series(), words[h.mainline.evidence], strings.Join(backports, "; "))
	}
	page, err := os.ReadFile("../../../../docs/formats/btf-kernel.md")
	require.NoError(t, err)
	if !strings.Contains(string(page), want.String()) {
		t.Errorf("docs/formats/btf-kernel.md should have:\n%s", &want)
	}
}

func TestNoBootedReleaseIsInDoubt(t *testing.T) {
	for _, r := range bootedReleases {
		assert.Empty(t, Stretch{r, r}.Doubts(), r)
		assert.Empty(t, Stretch{r.series(), r.series()}.Doubts(), r.series())
	}
}

func TestDoubts(t *testing.T) {
	for _, test := range []struct {
		r        release
		f        Feature
		doubtful bool
	}{
		{release{6, 12, 112}, OwnershipWalk, false}, // in the changelog
		{release{6, 12, 50}, KptrFields, true},      // only later ones were booted
		{release{6, 12, 105}, KptrFields, false},
		{release{7, 2, 3}, NestedOnce, true},
		{release{7, 2, 7}, NestedOnce, false},
		{release{6, 18, 7}, EnumOwnSize, false},
		{release{6, 18, 60}, EnumOwnSize, true}, // it may have been backported since
		{release{6, 6, newest}, EnumOwnSize, true},
		{release{6, 8, newest}, EnumOwnSize, false},
		{release{6, 14, newest}, ResilientLocks, true},
		{release{6, 8, newest}, ResilientLocks, false},
		{release{5, 15, newest}, DeclTags, false},
		{release{7, 4, newest}, TypeLimit, true},
	} {
		assert.Equal(t, test.doubtful, !table[test.f].isCertainOf(test.r.known()), "%s: %s", test.r, test.f)
	}
}
