package golden_test

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/goldentest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts/loads"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/render"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

func recordedObjects(t *testing.T) map[string][]byte {
	t.Helper()
	packed, err := os.Open("targets/objects.tar.gz")
	require.NoError(t, err)
	defer packed.Close()
	plain, err := gzip.NewReader(packed)
	require.NoError(t, err)
	objects := map[string][]byte{}
	for archive := tar.NewReader(plain); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return objects
		}
		require.NoError(t, err)
		objects[header.Name], err = io.ReadAll(archive)
		require.NoError(t, err)
	}
}

func TestTargetsAgreeWithRealKernels(t *testing.T) {
	targets, err := verify.LoadTargets(t.Context(), "targets", parse.Limits{})
	require.NoError(t, err)
	byRelease := map[string]*verify.Target{}
	for _, target := range targets {
		byRelease[target.Release()] = target
	}
	recording, err := os.ReadFile("targets/loads.txt")
	require.NoError(t, err)
	objects, tried := recordedObjects(t), loads.Parse(string(recording))
	require.Greater(t, len(objects), 100)
	require.GreaterOrEqual(t, len(tried), len(objects)*len(targets))

	for _, load := range tried {
		t.Run(load.Object+"/"+load.Kernel, func(t *testing.T) {
			prediction, err := load.Predict(t.Context(), objects[load.Object], byRelease[load.Kernel])
			assert.NoError(t, err)
			assert.True(t, prediction != loads.Undecided || load.IsInDoubt(), "%s is undecided", load)
			if load.Outcome == loads.Other && load.Object != "section-fentry-open" && !load.IsInDoubt() {
				// The kernel says no more than EINVAL, but nothing else is wrong with these objects.
				assert.Equal(t, loads.Fails, prediction, "%s", load)
			}
			if prediction == loads.Depends {
				assert.True(t, strings.Contains(load.Object, "setting") || load.Object == "address-weak-guards", "%s has nothing to depend on", load)
			}
		})
	}
}

// TestTargetsOnRecordedObjects pins what is said of each object, and what its relocations come to on each kernel.
func TestTargetsOnRecordedObjects(t *testing.T) {
	targets, err := verify.LoadTargets(t.Context(), "targets", parse.Limits{})
	require.NoError(t, err)
	objects := recordedObjects(t)
	var entries []goldentest.Entry
	for _, name := range slices.Sorted(maps.Keys(objects)) {
		entries = append(entries, goldentest.Entry{Name: name, About: "on all kernels", Make: func(t *testing.T) []byte {
			t.Helper()
			report, err := verify.Bytes(t.Context(), objects[name], verify.Options{Targets: targets, KeepModel: true})
			require.NoError(t, err)
			var out []byte
			for _, f := range report.Findings {
				out = fmt.Appendf(out, "%d: %s: %s: %s [%s]\n", f.Offset, f.Severity, cmp.Or(f.Where, "no program"), f.Message, f.Rule)
			}
			for _, note := range report.Notes {
				out = fmt.Appendf(out, "note: %s\n", note)
			}
			return appendRelocations(out, report.Model.BTFExt)
		}})
	}
	goldentest.RequireEach(t, "reports/targets.txt", entries)
}

// appendRelocations adds a line for each: the number of its kind, what it asks about, and its value on each target, or a dash.
func appendRelocations(out []byte, ext *btfcheck.Ext) []byte {
	if ext == nil {
		return out
	}
	var records []btf.Relocation
	for _, block := range ext.Relocations.Blocks {
		records = append(records, block.Records...)
	}
	for i, r := range records {
		out = fmt.Appendf(out, "%d %s:", r.Kind, ext.Subject(r))
		for _, target := range ext.Targets {
			if answer := target.Relocations[i]; answer.Failure == "" {
				out = fmt.Appendf(out, " %d", answer.Value)
			} else {
				out = append(out, " -"...)
			}
		}
		out = append(out, '\n')
	}
	return out
}

func reportOn(t *testing.T, object string, opts verify.Options) verify.Report {
	t.Helper()
	report, err := verify.Bytes(t.Context(), recordedObjects(t)[object], opts)
	require.NoError(t, err)
	report.Path = object + ".o"
	return report
}

func TestReportsOnSeveralTargets(t *testing.T) {
	targets, err := verify.LoadTargets(t.Context(), "targets", parse.Limits{})
	require.NoError(t, err)
	opts := verify.Options{Targets: targets, KeepModel: true}
	gone, depends := reportOn(t, "field-old", opts), reportOn(t, "setting-off", opts)
	require.Len(t, gone.Findings, 1, "one cause is one finding")
	assert.Equal(t, []string{targets[1].Release(), targets[2].Release(), targets[3].Release()}, gone.Findings[0].Targets)

	for format, wanted := range map[render.Format][]string{
		render.Text: {
			`program "go": task_struct___old.state does not exist`, "the closest is __state", "  at: ./field-old.c:1:",
			`depends on "old" in .rodata, and as compiled it does not`,
			"| fits      | FAILS     | FAILS     | FAILS     | field-old.o", "| fits      | depends   | depends   | depends   | setting-off.o",
		},
		render.JSON:   {`"file": "./field-old.c"`, `"release": "5.10.`},
		render.SARIF:  {`"uri": "field-old.c"`, `"relatedLocations"`, `"uri": "field-old.o"`},
		render.GitHub: {"::error file=field-old.c,line=1,", "::warning file=setting-off.c,line=2,"},
	} {
		var out strings.Builder
		w := render.NewWriter(&out, format, render.Options{})
		require.NoError(t, errors.Join(w.Write(gone), w.Write(depends), w.Close()))
		for _, part := range wanted {
			assert.Contains(t, out.String(), part)
		}
	}

	var shown strings.Builder
	require.NoError(t, errors.Join(show.Text(&shown, gone.Model, show.Options{}), show.JSON(&shown, gone.Model, show.Options{})))
	for _, part := range []string{"byte_off task_struct___old.state", targets[0].Release() + ": 16\n", ": fails: struct task_struct has no", `"value": 16`} {
		assert.Contains(t, shown.String(), part)
	}
}

func TestATargetInAPackage(t *testing.T) {
	folders, err := filepath.Glob("targets/6.12.*")
	require.NoError(t, err)
	var files []archivetest.File
	for name, from := range map[string]string{"boot/vmlinuz-6.12.9": "vmlinux", "boot/config-6.12.9": "config", "lib/modules/6.12.9/veth.ko": "veth"} {
		data, err := os.ReadFile(filepath.Join(folders[0], from))
		require.NoError(t, err)
		files = append(files, archivetest.File{Name: name, Data: data})
	}
	targets, err := verify.ReadTargets(t.Context(), bytes.NewReader(archivetest.Tar(files...)), "kernel.tar", parse.Limits{})
	require.NoError(t, err)
	require.Len(t, targets, 1)
	assert.Equal(t, "6.12.9", targets[0].Release())
	for object, status := range map[string]verify.Status{"field-of-module": verify.Valid, "option-set": verify.Valid, "option-unset": verify.Invalid} {
		assert.Equal(t, status, reportOn(t, object, verify.Options{Targets: targets}).Status, object)
	}

	_, err = verify.ReadTargets(t.Context(), bytes.NewReader(recordedObjects(t)["field-old"]), "probe.o", parse.Limits{})
	assert.ErrorContains(t, err, "no kernel")
}

func TestKernelGivesTheReleaseOfATarget(t *testing.T) {
	folders, err := filepath.Glob("targets/6.1.*/vmlinux")
	require.NoError(t, err)
	data, err := os.ReadFile(folders[0])
	require.NoError(t, err)
	targets, err := verify.ReadTargets(t.Context(), bytes.NewReader(data), "vmlinux", parse.Limits{})
	require.NoError(t, err)
	for release, raised := range map[string][]rule.ID{"": {"target.depends"}, "6.1": {"target.depends"}, "6.1.99": {"target.core-missing"}, "6.1.100": nil} {
		var got []rule.ID
		for _, f := range reportOn(t, "version-patch-level", verify.Options{Targets: targets, Kernel: release}).Findings {
			got = append(got, f.Rule)
		}
		assert.Equal(t, raised, got, release)
	}

	base, err := verify.ReadBase(t.Context(), bytes.NewReader(data), "vmlinux", parse.Limits{})
	require.NoError(t, err)
	assert.Contains(t, strings.Join(reportOn(t, "field-old", verify.Options{Base: base}).Notes, " "), "use --target")
}
