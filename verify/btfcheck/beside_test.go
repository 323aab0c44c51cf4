package btfcheck_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func TestTwoCoresFindWhatOneDoes(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const tInt, first, last = 1, 2, 30_000
	for name, damage := range map[string]func(*btfbuild.Builder){
		"sound":          func(*btfbuild.Builder) {},
		"first and last": func(b *btfbuild.Builder) { b.Record(first).Size, b.Record(last).Size = 0, 0 },
		"last of a run":  func(b *btfbuild.Builder) { b.Record(2048).Name = 1 << 23 },
		"first of a run": func(b *btfbuild.Builder) { b.Record(2049).Name = 1 << 23 },
		"a far cycle": func(b *btfbuild.Builder) {
			b.Record(first).Members[0].Type, b.Record(last).Members[0].Type = last, first
		},
		"a far prototype": func(b *btfbuild.Builder) {
			*b.Record(first) = btf.Record{Kind: btf.KindFuncProto, Params: []btf.Param{{Type: tInt}}}
			b.Func("f", first, btf.Static)
		},
	} {
		b := btfbuild.New()
		b.Int("int", 4, btf.Signed)
		for b.Next() <= last {
			b.Struct(fmt.Sprint("a_struct_", b.Next()), 4, b.Member("m", tInt, 0))
		}
		damage(b)
		data := b.Encode()
		assert.Greater(t, len(data), 1<<20)
		for _, opts := range []btfcheck.Options{{}, {Kernel: btfcheck.Version{Major: 6, Minor: 12}}} {
			runtime.GOMAXPROCS(1)
			_, want := btfcheck.Bytes(data, opts)
			runtime.GOMAXPROCS(2)
			_, got := btfcheck.Bytes(data, opts)
			assert.Equal(t, want, got, name)
			assert.Equal(t, name == "sound", len(got) == 0, name)
		}
	}
}
