package target

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter/metertest"
)

func specOf(t *testing.T, b *btfbuild.Builder, base *btf.Spec) *btf.Spec {
	t.Helper()
	spec, err := btf.Parse(b.Encode(), base, parse.Limits{})
	require.NoError(t, err)
	return spec
}

func TestAConfigHasOnlyOptionsThatAreSet(t *testing.T) {
	assert.Nil(t, ParseConfig("# CONFIG_A=y\nCONFIG_B\nOTHER=y\n"))
	assert.Equal(t, Config{"CONFIG_A": "y", "CONFIG_B": `"a=b"`}, ParseConfig("CONFIG_A=y\r\nCONFIG_B=\"a=b\""))
}

func TestPointersAreAsWideAsLong(t *testing.T) {
	for _, c := range []struct {
		name       string
		size, want uint32
	}{{"long", 4, 4}, {"long unsigned int", 4, 4}, {"long", 8, 8}, {"int", 4, 8}} {
		b := btfbuild.New()
		b.Int(c.name, c.size, 0)
		assert.Equal(t, c.want, New(specOf(t, b, nil), nil).Types().PointerSize, c)
	}
}

func TestNamesAreFoundInTheOrderOfLibbpf(t *testing.T) {
	b := btfbuild.New()
	flavour, first, second := b.Struct("task___old", 0), b.Struct("task", 0), b.Struct("task", 0)
	union := b.Union("task", 0)
	spec := specOf(t, b, nil)
	k := New(spec, func() iter.Seq2[string, *btf.Spec] {
		return func(yield func(string, *btf.Spec) bool) {
			module := b.Split()
			module.Struct("port", 0)
			module.Struct("task", 0)
			_ = yield("veth", specOf(t, module, spec)) && yield("vxlan", specOf(t, module, spec))
		}
	})
	where := func(t ctype.Type, ok bool) string {
		if !ok {
			return "nowhere"
		}
		return fmt.Sprint(t.Unit.Module, t.ID)
	}
	candidates := func(local ctype.Type) (all []string) {
		for _, t := range k.Candidates(local) {
			all = append(all, where(t, true))
		}
		return all
	}
	assert.Equal(t, fmt.Sprint(first), where(k.Find("task", btf.KindStruct)))
	assert.Equal(t, fmt.Sprint(flavour), where(k.Find("task___old", btf.KindStruct)))
	assert.Equal(t, fmt.Sprint(union), where(k.Find("task", btf.KindUnion)))
	assert.Equal(t, "nowhere", where(k.FindOwn("port", btf.KindStruct)))
	assert.Equal(t, "veth5", where(k.Find("port", btf.KindStruct)))
	assert.Equal(t, "vxlan5", where(k.FindIn("vx", "port", btf.KindStruct)))
	assert.Equal(t, "nowhere", where(k.FindIn("tun", "port", btf.KindStruct)))

	port, _ := k.Find("port", btf.KindStruct)
	assert.Equal(t, strings.Fields(fmt.Sprint(flavour, first, second)), candidates(k.Types().Type(flavour)))
	assert.Equal(t, []string{"veth5", "vxlan5"}, candidates(port))
	assert.True(t, k.HasModules())
	assert.False(t, New(spec, nil).HasModules())
}

// crowd returns a kernel with so many names that some must share a bucket.
func crowd(t *testing.T) (k *Kernel, names []string) {
	t.Helper()
	b := btfbuild.New()
	names = []string{"_", "ab", "abc", "abcd", "__abcd", "abcde", "xabcd"}
	for i := range 300 {
		names = append(names, fmt.Sprintf("%04d_%04d", i*7919%211, i*104729%199))
	}
	for _, name := range names {
		b.Struct(name, 0)
		b.Union(name, 0)
		b.Ptr(btf.Void)
	}
	return New(specOf(t, b, nil), nil), slices.Compact(names)
}

func TestEachOfManyNamesIsFound(t *testing.T) {
	k, names := crowd(t)
	for _, name := range names {
		found, ok := k.FindOwn(name, btf.KindUnion)
		require.True(t, ok, name)
		require.Equal(t, []ctype.Type{found}, k.Candidates(found), name)
		require.Equal(t, "union "+name, found.String())
	}
}

func TestTheIndexFindsAllThatShareAnEnd(t *testing.T) {
	k, names := crowd(t)
	ends := func(name string) (first, last string) {
		if name = strings.TrimLeft(name, "_"); len(name) < 4 {
			return "", ""
		}
		return name[:4], name[len(name)-4:]
	}
	for _, wanted := range names {
		var want, got []string
		first, last := ends(wanted)
		for _, name := range names {
			if f, l := ends(name); f == first || l == last {
				want = append(want, name)
			}
		}
		for name := range k.own.sharingAnEnd([]byte(wanted), btf.KindUnion) {
			got = append(got, string(name))
		}
		require.Equal(t, want, got, wanted)
	}
}

func TestANameOfAnotherKindSharesNoEnd(t *testing.T) {
	b := btfbuild.New()
	b.Struct("bpf_list", 0) // its first letter makes up for its kind, and so puts it into the bucket of the unions
	b.Union("apf_list", 0)
	b.Union("apf_tree", 0)
	var first string
	for name := range New(specOf(t, b, nil), nil).own.sharingAnEnd([]byte("apf_old_list"), btf.KindUnion) {
		first = string(name)
		break
	}
	assert.Equal(t, "apf_list", first)
}

func TestTagsAndNamelessTypesAreNotIndexed(t *testing.T) {
	b := btfbuild.New()
	b.Struct("", 0)
	b.TypeTag("user", btf.Void)
	b.DeclTag("kfunc", b.Struct("task", 0), -1)
	assert.Len(t, New(specOf(t, b, nil), nil).own.entries, 1)
}

func TestAGuessIsPaidForAndKept(t *testing.T) {
	b := btfbuild.New()
	b.Typedef("block_done_t", btf.Void)
	k := New(specOf(t, b, nil), nil)
	guess := func(m *meter.Meter) {
		assert.Equal(t, "block_done_t", string(k.Closest(m, "", "block_done", btf.KindTypedef)))
	}
	assert.Equal(t, metertest.Cost(guess), metertest.Cost(guess), "a known answer costs the same")
	assert.Nil(t, k.Closest(metertest.Spent(), "", "block_done", btf.KindTypedef))
	assert.Zero(t, metertest.Cost(func(m *meter.Meter) { k.Closest(m, "", "block_done", btf.KindVoid) }))

	const kept = 1024
	all, searches := guesses{known: map[missing][]byte{}}, 0
	for range 2 {
		for i := range kept + 1 {
			all.of(missing{name: fmt.Sprint(i)}, func(missing) []byte { searches++; return nil })
		}
	}
	assert.Equal(t, kept+2, searches, "only the last is searched for twice")
}
