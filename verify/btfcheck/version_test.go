package btfcheck_test

import (
	gabi "debug/elf"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/caseopts"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func TestParseVersion(t *testing.T) {
	for release, want := range map[string]string{"6.12": "6.12", "6.1.195": "6.1", "6.12.3+deb12-amd64": "6.12", "6.15-rc1": "6.15", "4.18": "4.18"} {
		v, err := btfcheck.ParseVersion(release)
		require.NoError(t, err)
		assert.Equal(t, want, v.String())
	}
	for _, release := range []string{"", "6", "six", "6.x", "-6.1", "4.17", "6.99999999999"} {
		_, err := btfcheck.ParseVersion(release)
		assert.Error(t, err, release)
		_, err = btfcheck.ParseKernels(release)
		assert.Error(t, err, release)
	}
}

// errorsOn returns the rules that make a file invalid for a version.
func errorsOn(t *testing.T, version string, data []byte, opts verify.Options) (ids []rule.ID) {
	t.Helper()
	opts.Kernel = version
	report, err := verify.Bytes(t.Context(), data, opts)
	require.NoError(t, err)
	for _, f := range report.Findings {
		if f.Severity == rule.Error {
			assert.NotEmpty(t, f.Errno, "%v", f)
			ids = append(ids, f.Rule)
		}
	}
	return ids
}

// No running kernel has confirmed where these start, and so they are no cases of the corpus.
func TestEachChangeStartsWithItsVersion(t *testing.T) {
	type builder = btfbuild.Builder
	const tInt = 1
	locks := func(first, second string) func(*builder) {
		return func(b *builder) {
			b.Struct("s", 8, b.Member("a", b.Struct(first, 4), 0), b.Member("b", b.Struct(second, 4), 4))
		}
	}
	tagLast := func(b *builder) { b.Const(b.TypeTag("t", tInt)) }
	for _, change := range []struct {
		takes, refuses string
		rule           rule.ID
		add            func(*builder)
	}{
		{"5.0", "4.20", "kernel.too-new", func(b *builder) { b.Proto(tInt) }},
		{"5.0", "4.20", "kernel.too-new", func(b *builder) { b.Struct("s", 4, b.Bits("m", tInt, 0, 1)) }},
		{"5.1", "5.0", "kernel.too-new", func(b *builder) { b.Int("__int128", 16, 0) }},
		{"5.2", "5.1", "kernel.too-new", func(b *builder) { b.Var("v", tInt, btf.Static) }},
		{"5.6", "5.5", "kernel.too-new", func(b *builder) { b.Func("f", b.Proto(tInt), btf.Global) }},
		{"5.13", "5.12", "kernel.too-new", func(b *builder) { b.Float("float", 4) }},
		{"5.16", "5.15", "kernel.too-new", func(b *builder) { b.DeclTag("t", b.Struct("s", 0), -1) }},
		{"5.17", "5.16", "kernel.too-new", func(b *builder) { b.TypeTag("t", tInt) }},
		{"5.18", "5.19", "kernel.tag-order", tagLast},
		{"6.0", "5.19", "kernel.too-new", func(b *builder) { b.Enum64("e", 8) }},
		{"6.0", "5.19", "kernel.too-new", func(b *builder) { b.Record(b.Enum("e", 4)).Flag = true }},
		{"6.1", "6.0", "kernel.name-length", func(b *builder) { b.Fwd(strings.Repeat("n", 129)) }},
		{"6.1", "6.2", "kernel.field-repeated", locks("bpf_spin_lock", "bpf_spin_lock")},
		{"6.9", "6.8", "kernel.name-character", func(b *builder) { b.Datasec("?", 1) }},
		{"6.15", "6.14", "kernel.too-new", func(b *builder) { b.Record(b.TypeTag("t", tInt)).Flag = true }},
		{"6.14", "6.15", "kernel.field-lock", locks("bpf_spin_lock", "bpf_res_spin_lock")},
		{"5.4", "5.3", "kernel.too-new", func(b *builder) { b.Enum("e", 1) }},
		{"5.5.14", "5.5.13", "kernel.member-outside", func(b *builder) { b.Struct("s", 1, b.Member("m", b.Enum("e", 1), 0)) }},
		{"5.12", "5.11", "kernel.too-new", func(b *builder) { b.Datasec(".data", 1) }},
		{"5.10.162", "5.10.163", "kernel.target", func(b *builder) { b.Proto(tInt, b.Param("p", b.Var("v", tInt, btf.Static))) }},
		{"6.1.36", "6.1.35", "kernel.name-character", func(b *builder) { b.Fwd("f.1") }},
		{"6.1.20", "6.1.19", "kernel.too-new", func(b *builder) {
			b.Datasec(".data", 12, btf.Entry{Var: b.Next() + 2, Size: 8}, btf.Entry{Var: b.Next() + 4, Offset: 8, Size: 4})
			b.Var("pointer", b.Ptr(tInt), btf.Static)
			b.Var("constant", b.Const(tInt), btf.Static)
		}},
		{"6.5", "6.6", "kernel.field-unusable", func(b *builder) { b.Struct("s", 16, b.Member("node", b.Struct("bpf_list_node", 16), 0)) }},
		{"6.10", "6.11", "kernel.field-beside-bitfield", func(b *builder) {
			b.Struct("s", 8, b.Member("lock", b.Struct("bpf_spin_lock", 4), 0), b.Bits("flag", tInt, 33, 1))
		}},
		{"6.11", "6.12", "kernel.kptr", func(b *builder) {
			b.Struct("s", 16, b.Member("lock", b.Struct("bpf_spin_lock", 4), 0), b.Member("p", b.Ptr(b.TypeTag("rcu", tInt)), 8))
		}},
	} {
		b := btfbuild.New()
		b.Int("int", 4, btf.Signed)
		change.add(b)
		assert.Empty(t, errorsOn(t, change.takes, b.Encode(), verify.Options{}), change.takes)
		assert.Equal(t, []rule.ID{change.rule}, errorsOn(t, change.refuses, b.Encode(), verify.Options{}), change.refuses)
	}
}

// Modules cannot be handed to BPF_BTF_LOAD: the module loader judges them.
func TestModulesUnderTheKernelProfile(t *testing.T) {
	byName := map[string]corpus.Case{}
	for _, c := range corpus.Cases(corpus.BTF) {
		byName[c.Name] = c
	}
	for _, test := range []struct {
		file, base, version string
		want                []rule.ID
	}{
		{"module", "module", "6.12", nil},
		{"module", "relocation-size-decides", "6.12", []rule.ID{"btf.wrong-base"}},
		{"module", "relocation-size-decides", "5.10", nil}, // which ignores a module's BTF
		{"relocates", "relocates", "6.11", nil},
		{"relocates", "split-uses-base-layout", "6.11", []rule.ID{"kernel.base"}},
		{"relocates", "relocation-size-decides", "6.10", []rule.ID{"kernel.name-missing"}},
		{"relocates", "relocation-embedded-grew", "6.12", []rule.ID{"btf.relocation"}},
		{"distilled-cut", "module", "6.12", []rule.ID{"kernel.sections"}},
	} {
		opts, err := caseopts.For(byName[test.base])
		require.NoError(t, err)
		assert.Equal(t, test.want, errorsOn(t, test.version, byName[test.file].Data, opts), "%v", test)
	}
}

func TestKernelImageUnderTheKernelProfile(t *testing.T) {
	b := btfbuild.New()
	b.Fwd("a$b")
	image := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_EXEC, Sections: []elf.DraftSection{{Name: btf.SectionName, Data: b.Encode()}}}
	assert.Equal(t, []rule.ID{"kernel.name-character"}, errorsOn(t, "6.12", image.Encode(), verify.Options{}))
}
