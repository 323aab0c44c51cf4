package btfcheck_test

import (
	"slices"
	"testing"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func TestNotesOnReaders(t *testing.T) {
	const tInt = 1
	base := btfbuild.New()
	base.Int("int", 4, btf.Signed)
	for name, test := range map[string]struct {
		add  func(*btfbuild.Builder)
		want string
	}{
		"layout":      {func(b *btfbuild.Builder) { b.Fwd("f"); b.Layout = []btf.KindLayout{{}} }, "from 0.22 on"},
		"no strings":  {func(b *btfbuild.Builder) { b.Ptr(tInt) }, "from 0.20 on"},
		"wide":        {func(b *btfbuild.Builder) { b.Union("u", 4, slices.Repeat([]btf.Member{{Type: tInt}}, 1<<16)...) }, "from 1.8 on"},
		"long header": {add: func(b *btfbuild.Builder) { b.Fwd("f"); b.Extended = true }},
		"invalid":     {add: func(b *btfbuild.Builder) { b.Ptr(99) }},
	} {
		b := base.Split()
		test.add(b)
		data := b.Encode()
		t.Run(name, func(t *testing.T) {
			var summary btfcheck.Summary
			btfcheck.Bytes(data, btfcheck.Options{Summary: &summary, Base: baseOf(t, base)})
			requireNote(t, test.want, summary)
		})
	}
}
