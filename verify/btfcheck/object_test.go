package btfcheck_test

import (
	"bytes"
	gabi "debug/elf"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func TestAnObjectWithoutBTF(t *testing.T) {
	_, _, err := btfcheck.Object(openDraft(t, elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}}), btfcheck.Options{})
	assert.ErrorIs(t, err, btfcheck.ErrNoSection)
}

func TestFindingsAboutASectionWithoutBytesLieInTheFile(t *testing.T) {
	for name, want := range map[string]string{btf.SectionName: "btf.truncated", btf.ExtSectionName: "btfext.truncated"} {
		object := openDraft(t, programIn("xdp", "pid"))
		section := object.Section(name)
		section.Type, section.Offset = gabi.SHT_NOBITS, 1<<40
		_, found, err := btfcheck.Object(object, btfcheck.Options{})
		require.NoError(t, err)
		require.Equal(t, []string{want}, rulesOf(found))
		assert.Equal(t, rule.Span{Offset: section.Header.Offset}, found[0].Span)
	}
}

func TestALinkedFileIsJudgedAsItIs(t *testing.T) {
	b := smallKernel()
	b.Var("elsewhere", kernelInt, btf.Extern)
	image := relocatable(b.Encode())
	image.Type = gabi.ET_EXEC
	found, summary := checkDraft(t, image, btfcheck.Options{Kernel: linux612})
	assert.Equal(t, []string{"kernel.linkage"}, rulesOf(found))
	requireNote(t, "", summary)
}

func TestWhichFilesALoaderHandles(t *testing.T) {
	const inVain = "--loader has no effect"
	types := smallKernel().Encode()
	changed := func(draft elf.Draft, edit func(*elf.Draft)) elf.Draft { edit(&draft); return draft }
	withData := relocatable(types, elf.DraftSection{Name: ".data", Flags: gabi.SHF_ALLOC, Data: []byte{0}})
	for name, test := range map[string]struct {
		file elf.Draft
		note string
	}{
		"data":          {withData, ""},
		"symbols":       {changed(relocatable(types), func(d *elf.Draft) { d.Symbols = []elf.Symbol{{Type: gabi.STT_FILE, Section: gabi.SHN_ABS}} }), ""},
		"only BTF":      {relocatable(types), inVain},
		"empty code":    {relocatable(types, elf.DraftSection{Name: ".text", Flags: gabi.SHF_ALLOC}), inVain},
		"linked":        {changed(withData, func(d *elf.Draft) { d.Type = gabi.ET_EXEC }), inVain},
		"other machine": {changed(withData, func(d *elf.Draft) { d.Machine = gabi.EM_X86_64 }), "no loader opens an object for EM_X86_64"},
	} {
		t.Run(name, func(t *testing.T) {
			_, summary := checkDraft(t, test.file, btfcheck.Options{Kernel: linux612, Loader: btfcheck.Libbpf})
			requireNote(t, test.note, summary)
		})
	}
}

// checkReading returns how many reads a check makes of an open file. One of them fails,
// counted from 1.
func checkReading(t *testing.T, c check, failing int) (reads int, err error) {
	t.Helper()
	// What follows the ELF header is read along with it.
	c.file.Sections = slices.Insert(slices.Clone(c.file.Sections), 0, elf.DraftSection{Name: ".comment", Data: make([]byte, 4096)})
	c.file.Symbols = slices.Clone(c.file.Symbols)
	for i := range c.file.Symbols {
		c.file.Symbols[i].Section++
	}
	var object *elf.Object
	object, err = elf.Open(mishap.File(c.file.Encode(), func(int) error {
		if object == nil {
			return nil
		}
		if reads++; reads == failing {
			return mishap.ErrRead
		}
		return nil
	}), parse.Limits{})
	require.NoError(t, err)
	defer object.Close()
	_, _, err = btfcheck.Object(object, c.opts)
	return reads, err
}

type check struct {
	file elf.Draft
	opts btfcheck.Options
}

// checks take each way that reads sections or spends work.
func checks(t *testing.T) map[string]check {
	t.Helper()
	base, longer, program := smallKernel(), smallKernel(), programIn("xdp", "pid")
	longer.AddName("a longer base")
	withoutExt := program
	withoutExt.Sections = slices.Delete(slices.Clone(program.Sections), 1, 2)
	image := relocatable(base.Encode())
	image.Type = gabi.ET_EXEC
	several, err := btfcheck.ParseKernels("5.4.1,6.12.100")
	require.NoError(t, err)
	return map[string]check{
		"object":                         {program, btfcheck.Options{}},
		"object for a kernel":            {program, btfcheck.Options{Kernel: linux612}},
		"object without ext":             {withoutExt, btfcheck.Options{Kernel: linux612}},
		"object for a target":            {program, btfcheck.Options{Targets: targetsOf(t, "")}},
		"object without ext on a target": {withoutExt, btfcheck.Options{Targets: targetsOf(t, "")}},
		"image for two kernels":          {image, btfcheck.Options{Kernels: several}},
		"distilled module":               {moduleOf(driverOn(base), base.Encode()), btfcheck.Options{Base: baseOf(t, base), Kernel: linux612}},
		"distilled module without types": {moduleOf(base.Split().Encode(), base.Encode()), btfcheck.Options{Base: baseOf(t, base)}},
		"module on a wrong base":         {moduleOf(driverOn(longer), nil), btfcheck.Options{Base: baseOf(t, base), Kernel: linux612}},
	}
}

func TestEachFailedReadIsPassedOn(t *testing.T) {
	for name, c := range checks(t) {
		t.Run(name, func(t *testing.T) {
			all, err := checkReading(t, c, 0)
			require.NoError(t, err)
			require.Positive(t, all)
			for failing := 1; failing <= all; failing++ {
				reads, err := checkReading(t, c, failing)
				require.ErrorIs(t, err, mishap.ErrRead, "read %d", failing)
				require.Equal(t, failing, reads, "nothing is read after a failure")
			}
		})
	}
}

func TestOnlyTheCodeThatRecordsAreAboutIsRead(t *testing.T) {
	reads := func(edits ...func(*btfbuild.Builder)) int {
		n, err := checkReading(t, check{file: programIn("xdp", "pid", edits...)}, 0)
		require.NoError(t, err)
		return n
	}
	renamed := func(b *btfbuild.Builder) { b.Strings = bytes.Replace(b.Strings, []byte("xdp"), []byte("lsm"), 1) }
	assert.Equal(t, reads(renamed)+1, reads(), "one read serves three records")
}

func TestAFunctionInASectionPastTheLastIsNoCode(t *testing.T) {
	draft := programIn("xdp", "pid")
	past := gabi.SectionIndex(len(openDraft(t, draft).Sections))
	draft.Symbols = append(draft.Symbols, elf.Symbol{Name: []byte("lost"), Size: 8, Bind: gabi.STB_GLOBAL, Type: gabi.STT_FUNC, Section: past})
	found, _ := checkDraft(t, draft, btfcheck.Options{})
	assert.Empty(t, found)
}

func TestACheckThatRunsOutOfWorkSaysSo(t *testing.T) {
	for name, c := range checks(t) {
		t.Run(name, func(t *testing.T) {
			under := func(meter *mishap.Meter) []string {
				opts := c.opts
				opts.Limits = meter.Limits
				_, found, err := btfcheck.Object(openDraft(t, c.file), opts)
				return rulesOf(append(found, findings.OfRefusal(err)...))
			}
			under(mishap.NewMeter()) // a base and a target keep what they have worked out
			whole := mishap.NewMeter()
			require.NotContains(t, under(whole), "limit.work")
			var total limit.Steps
			for i, payment := range whole.Payments {
				total += payment
				require.Contains(t, under(mishap.NewMeterOf(total-1)), "limit.work", "payment %d", i+1)
			}
		})
	}
}

func TestALimitIsNoWarningWhereAKernelReadsNothing(t *testing.T) {
	base := smallKernel()
	found, _ := checkDraft(t, moduleOf(driverOn(base), nil), btfcheck.Options{
		Base: baseOf(t, base), Kernel: btfcheck.Version{Major: 5, Minor: 10}, Limits: parse.Limits{Metadata: 1},
	})
	assert.Equal(t, []string{"limit.metadata"}, rulesOf(found))
}

func TestLoadersDoWithoutExt(t *testing.T) {
	draft := programIn("xdp", "pid")
	draft.Sections = slices.DeleteFunc(draft.Sections, func(s elf.DraftSection) bool { return s.Name == btf.ExtSectionName })
	for _, loader := range []btfcheck.Loader{btfcheck.Libbpf, btfcheck.Cilium, btfcheck.Aya} {
		found, _ := checkDraft(t, draft, btfcheck.Options{Kernel: linux612, Loader: loader})
		assert.Empty(t, found, loader)
	}
}
