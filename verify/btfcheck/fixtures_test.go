package btfcheck_test

import (
	"bytes"
	gabi "debug/elf"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

var linux612 = btfcheck.Version{Major: 6, Minor: 12}

// The types of [smallKernel].
const (
	kernelInt btf.TypeID = iota + 1
	kernelTask
)

func smallKernel() *btfbuild.Builder {
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	b.Struct("task", 8, b.Member("pid", kernelInt, 4))
	return b
}

func mustParse(t *testing.T, b *btfbuild.Builder, base *btf.Spec) *btf.Spec {
	t.Helper()
	spec, err := btf.Parse(b.Encode(), base, parse.Limits{})
	require.NoError(t, err)
	return spec
}

// baseOf returns a value for [btfcheck.Options.Base].
func baseOf(t *testing.T, b *btfbuild.Builder) func() (*btfcheck.Base, error) {
	t.Helper()
	base := btfcheck.NewBase(mustParse(t, b, nil))
	return func() (*btfcheck.Base, error) { return base, nil }
}

// relocatable returns an object for BPF with the types, and more sections before them.
func relocatable(types []byte, more ...elf.DraftSection) elf.Draft {
	return elf.Draft{
		Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Machine: gabi.EM_BPF,
		Sections: append(more, elf.DraftSection{Name: btf.SectionName, Data: types}),
	}
}

// moduleOf returns a module, with a distilled base unless that is nil.
func moduleOf(types, distilled []byte) elf.Draft {
	draft := relocatable(types, elf.DraftSection{Name: ".gnu.linkonce.this_module"})
	if draft.Machine = gabi.EM_X86_64; distilled != nil {
		draft.Sections = append(draft.Sections, elf.DraftSection{Name: ".BTF.base", Data: distilled})
	}
	return draft
}

// programIn returns an object with one program in the section, which asks for the offset
// of a member of struct task. Its sections are the code, .BTF.ext and .BTF.
func programIn(section, member string, edits ...func(*btfbuild.Builder)) elf.Draft {
	b := btfbuild.New()
	word, at := b.Int("int", 4, btf.Signed), b.AddName(section)
	question := btf.Relocation{Type: b.Struct("task", 4, b.Member(member, word, 0)), Access: b.AddName("0:0")}
	var ext btf.Ext
	ext.Funcs.Blocks = []btf.ExtBlock[btf.FuncInfo]{{Section: at, Records: []btf.FuncInfo{{Type: b.Func("probe", b.Proto(word), btf.Global)}}}}
	ext.Lines.Blocks = []btf.ExtBlock[btf.LineInfo]{{Section: at, Records: []btf.LineInfo{{File: b.AddName("probe.c"), Line: 1}}}}
	ext.Relocations.Blocks = []btf.ExtBlock[btf.Relocation]{{Section: at, Records: []btf.Relocation{question}}}
	for _, edit := range edits {
		edit(b)
	}
	moveAndExit := []byte{0xb7, 8: 0x95, 15: 0}
	draft := relocatable(b.Encode(),
		elf.DraftSection{Name: section, Flags: gabi.SHF_ALLOC | gabi.SHF_EXECINSTR, Data: moveAndExit},
		elf.DraftSection{Name: btf.ExtSectionName, Data: ext.Encode()})
	draft.Symbols = []elf.Symbol{{Name: []byte("probe"), Size: 16, Bind: gabi.STB_GLOBAL, Type: gabi.STT_FUNC, Section: 1}}
	return draft
}

func openDraft(t *testing.T, draft elf.Draft) *elf.Object {
	t.Helper()
	object, err := elf.Open(bytes.NewReader(draft.Encode()), parse.Limits{})
	require.NoError(t, err)
	t.Cleanup(object.Close)
	return object
}

func checkDraft(t *testing.T, draft elf.Draft, opts btfcheck.Options) ([]rule.Finding, btfcheck.Summary) {
	t.Helper()
	opts.Summary = &btfcheck.Summary{}
	_, found, err := btfcheck.Object(openDraft(t, draft), opts)
	require.NoError(t, err)
	return found, *opts.Summary
}

// rulesOf returns the rule of each finding, in brackets for a warning.
func rulesOf(found []rule.Finding) (all []string) {
	for _, f := range found {
		if f.Severity == rule.Error {
			all = append(all, string(f.Rule))
		} else {
			all = append(all, "("+string(f.Rule)+")")
		}
	}
	return all
}

// requireNote demands one note that has the words, or none if they are empty.
func requireNote(t *testing.T, words string, summary btfcheck.Summary) {
	t.Helper()
	if words == "" {
		require.Empty(t, summary.Notes)
		return
	}
	require.Len(t, summary.Notes, 1)
	require.Contains(t, summary.Notes[0], words)
}
