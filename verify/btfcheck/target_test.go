package btfcheck_test

import (
	gabi "debug/elf"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// targetsOf returns [smallKernel], with programs for XDP, as the only target.
func targetsOf(t *testing.T, banner string) []*btfcheck.Target {
	t.Helper()
	b := smallKernel()
	b.Enum("bpf_prog_type", 4, "BPF_PROG_TYPE_XDP")
	return []*btfcheck.Target{btfcheck.NewTarget(mustParse(t, b, nil), btfcheck.TargetInfo{Name: "small", Banner: banner})}
}

func TestATargetIsCalledByItsRelease(t *testing.T) {
	for banner, want := range map[string]string{"Linux version 6.12.100 (a@b)": "6.12.100", "6.1.0-59-amd64": "6.1.0-59-amd64", "": ""} {
		assert.Equal(t, want, targetsOf(t, banner)[0].Release())
	}
}

func TestWhatIsJudgedForATarget(t *testing.T) {
	const missing = "target.core-missing"
	changed := func(edit func(*elf.Draft)) elf.Draft {
		draft := programIn("xdp", "state")
		edit(&draft)
		return draft
	}
	static := func(d *elf.Draft) { d.Symbols[0].Bind = gabi.STB_LOCAL }
	cutExt := func(d *elf.Draft) { d.Sections[1].Data = append(d.Sections[1].Data, 0); d.Sections[1].Data[28]++ } // after a whole block of CO-RE info
	for name, test := range map[string]struct {
		file   elf.Draft
		banner string
		loader btfcheck.Loader
		want   []string
	}{
		"a member that is there":     {file: programIn("xdp", "pid")},
		"a member that is not":       {file: programIn("xdp", "state"), want: []string{missing}},
		"a damaged .BTF.ext is lost": {file: changed(cutExt), want: []string{"btfext.block-cut"}},
		"no .BTF.ext":                {file: changed(func(d *elf.Draft) { d.Sections[1].Name = ".other" })},
		"a damaged .BTF is not tried": {
			file: programIn("xdp", "state", func(b *btfbuild.Builder) { b.Add(btf.Record{Kind: 31}) }), want: []string{"btf.unknown-kind"},
		},
		"split BTF is not tried without its base": {
			file: programIn("xdp", "state", func(b *btfbuild.Builder) { b.Strings[0] = 'x' }), want: []string{"input.needs-base"},
		},
		"the loader's refusal":                {file: changed(static), want: []string{"kernel.loader-symbol", missing}},
		"the loader's refusal, for a release": {file: changed(static), banner: "6.12.100", want: []string{"kernel.loader-symbol", missing}},
		"no release to refuse a name": {
			file: programIn("xdp", "pid", func(b *btfbuild.Builder) { b.Fwd("a$b") }), want: []string{"(btf.name-spelling)"},
		},
		"an ending that libbpf refuses": {file: programIn("xdp_mine", "pid"), loader: btfcheck.Libbpf, want: []string{"target.section"}},
		"an ending that another takes":  {file: programIn("xdp_mine", "pid"), loader: btfcheck.Cilium},
	} {
		t.Run(name, func(t *testing.T) {
			found, summary := checkDraft(t, test.file, btfcheck.Options{Targets: targetsOf(t, test.banner), Loader: test.loader})
			assert.Equal(t, test.want, rulesOf(found))
			assert.Len(t, summary.Targets, 1)
			assert.Nil(t, summary.Ext)
		})
	}
	for name, edit := range map[string]func(*elf.Draft){
		"a linked file":   func(d *elf.Draft) { d.Type = gabi.ET_EXEC },
		"another machine": func(d *elf.Draft) { d.Machine = gabi.EM_X86_64 },
	} {
		t.Run(name, func(t *testing.T) {
			found, summary := checkDraft(t, changed(edit), btfcheck.Options{Targets: targetsOf(t, "")})
			assert.Empty(t, found)
			assert.Zero(t, summary)
		})
	}
}

func TestANoteSaysThatATargetHasNoRelease(t *testing.T) {
	for banner, want := range map[string]string{"": "the release of small is not known", "6.12.100": ""} {
		_, summary := checkDraft(t, programIn("xdp", "pid"), btfcheck.Options{Targets: targetsOf(t, banner)})
		requireNote(t, want, summary)
	}
}

func TestExtIsKeptWithItsAnswers(t *testing.T) {
	for member, want := range map[string]btfcheck.Resolution{"pid": {Value: 4}, "state": {Failure: "struct task has no member state"}} {
		_, summary := checkDraft(t, programIn("xdp", member), btfcheck.Options{Targets: targetsOf(t, ""), KeepExt: true})
		require.NotNil(t, summary.Ext)
		assert.Equal(t, "task."+member, summary.Ext.Subject(summary.Ext.Relocations.Blocks[0].Records[0]))
		assert.Equal(t, []btfcheck.Resolutions{{Target: "small", Relocations: []btfcheck.Resolution{want}}}, summary.Ext.Targets)
	}

	program := programIn("xdp", "state")
	program.Symbols[0].Bind = gabi.STB_LOCAL
	found, summary := checkDraft(t, program, btfcheck.Options{KeepExt: true})
	assert.Empty(t, found, "without a target, no loader is asked")
	require.NotNil(t, summary.Ext)
	assert.Empty(t, summary.Ext.Targets)

	_, _, err := btfcheck.Object(openDraft(t, program), btfcheck.Options{Targets: targetsOf(t, ""), KeepExt: true})
	assert.NoError(t, err, "there need be no summary")
}
