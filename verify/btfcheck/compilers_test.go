package btfcheck_test

import (
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// refusals names, for each program, the rule by which Linux 6.12 refuses it, if it does.
// "ci/trial loaders" has real libbpf hand the same objects to real kernels.
type refusals map[string]rule.ID

func TestClang(t *testing.T) {
	want := refusals{
		"maps": "", "externs": "", "core": "", "char": "", "forward": "", "statics": "",
		"atomic": "kernel.sizeless", "dollar": "kernel.name-character", "foreign-extern": "kernel.linkage", "incomplete": "kernel.sizeless",
		"packed-float": "kernel.member-alignment", "unnamed": "kernel.parameter-name", "wide-enum": "kernel.bitfield",
	}
	for _, target := range []string{"bpfel", "bpfeb"} {
		for name, ordinary := range want.check(t, samples.Tool(t, "clang"), "-target", target, "-g") {
			if want[name] == "" {
				assert.Empty(t, ordinary.Findings, name)
			}
		}
	}
}

func TestGCC12(t *testing.T) {
	compiler := samples.Tool(t, "bpf-gcc")
	version, err := exec.CommandContext(t.Context(), compiler, "-dumpversion").Output()
	require.NoError(t, err)
	if string(version[:2]) != "12" {
		t.Skipf("skipped: the defects are those of gcc 12, and this is %s", version)
	}
	refusals{
		"core": "", "atomic": "",
		"maps": "kernel.name-missing", "externs": "kernel.parameter-name", "char": "kernel.int-encoding", "forward": "kernel.unused-field",
		"statics": "kernel.entry-layout", "dollar": "kernel.name-character", "foreign-extern": "kernel.loader-section", "incomplete": "kernel.unused-field",
		"packed-float": "kernel.member-alignment", "unnamed": "kernel.parameter-name", "wide-enum": "kernel.bitfield",
	}.check(t, compiler, "-gbtf")
}

// check compiles each program, and returns the default profile's reports, which must be valid.
func (want refusals) check(t *testing.T, compiler string, flags ...string) map[string]verify.Report {
	t.Helper()
	sources, err := filepath.Glob("testdata/programs/*.c")
	require.NoError(t, err)
	require.Len(t, want, len(sources))

	reports, object := map[string]verify.Report{}, filepath.Join(t.TempDir(), "program.o")
	for name, id := range want {
		args := slices.Concat(flags, []string{"-O2", "-w", "-c", "testdata/programs/" + name + ".c", "-o", object})
		said, err := exec.CommandContext(t.Context(), compiler, args...).CombinedOutput()
		require.NoError(t, err, "%s", said)

		reports[name], err = verify.File(t.Context(), object, verify.Options{})
		require.NoError(t, err)
		assert.True(t, reports[name].Valid(), "%s: %v", name, reports[name].Findings)

		report, err := verify.File(t.Context(), object, verify.Options{Profile: verify.KernelProfile})
		require.NoError(t, err)
		if assert.Equal(t, id == "", report.Valid(), "%s: %v", name, report.Findings) && id != "" {
			assert.Equal(t, id, report.Findings[len(report.Findings)-1].Rule, name)
		}
	}
	return reports
}
