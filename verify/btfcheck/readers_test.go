package btfcheck_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func TestNotesOnReaders(t *testing.T) {
	const tInt = 1
	base := btfbuild.New()
	base.Int("int", 4, btf.Signed)
	spec, _ := btfcheck.Bytes(base.Encode(), btfcheck.Options{})
	notes := func(b *btfbuild.Builder, change func(*btfbuild.Builder)) []string {
		var summary btfcheck.Summary
		change(b)
		btfcheck.Bytes(b.Encode(), btfcheck.Options{Summary: &summary, Base: func() (*btfcheck.Base, error) { return btfcheck.NewBase(spec), nil }})
		return summary.Notes
	}
	union := func(members int) func(*btfbuild.Builder) {
		return func(b *btfbuild.Builder) { b.Union("u", 4, slices.Repeat([]btf.Member{{Type: tInt}}, members)...) }
	}
	for want, got := range map[string][]string{
		"from 0.22 on": notes(base.Split(), func(b *btfbuild.Builder) { b.Fwd("f"); b.Layout = []btf.KindLayout{{}} }),
		"from 0.20 on": notes(base.Split(), func(b *btfbuild.Builder) { b.Ptr(tInt) }),
		"from 1.8 on":  notes(base.Split(), union(1<<16)),
	} {
		require.Len(t, got, 1, want)
		assert.Contains(t, got[0], want)
	}
	assert.Empty(t, notes(base.Split(), union(1<<16-1)))
	assert.Empty(t, notes(base.Split(), func(b *btfbuild.Builder) { b.Fwd("f"); b.Extended = true }))
	assert.Empty(t, notes(base.Split(), func(b *btfbuild.Builder) { b.Ptr(99) }), "invalid BTF")
}
