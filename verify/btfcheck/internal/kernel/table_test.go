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
	"github.com/dumpcheck/dumpcheck/parse/btf"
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
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			data := btfgen.File(seed)
			shared := NewInput(&reading.BTF{Data: data}, parse.LittleEndian)
			for _, s := range all.Stretches() {
				require.Equal(t, loadOn(s.Version(), data), shared.Load(s.Version()), s)
			}
		})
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

func TestAnUnknownKindNeedsNoFeature(t *testing.T) {
	assert.Equal(t, Enum64, KindFeature(btf.KindEnum64))
	assert.Equal(t, BTF, KindFeature(btf.KindEnum64+1))
}
