package verify_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// btfBases gives each split sample's base.
var btfBases = map[string]string{
	"btf/testmod-6.11.btf":             "btf/vmlinux-6.11.btf.gz",
	"btf/testmod-7.1.btf":              "btf/testmod-7.1.btf.base",
	"btf/openvswitch-6.15-tiny.btf":    "btf/vmlinux-6.15-tiny.btf.gz",
	"btf/openvswitch-6.15-tiny-be.btf": "btf/vmlinux-6.15-tiny-be.btf.gz",
}

func onBase(t *testing.T, name string) (opts verify.Options) {
	t.Helper()
	if name != "" {
		var err error
		opts.Base, err = verify.LoadBase(t.Context(), samples.Path(t, name), parse.Limits{})
		require.NoError(t, err)
	}
	return opts
}

func TestBTFSamples(t *testing.T) {
	for _, name := range samples.Names(t, "btf/*.btf*") {
		opts, data := onBase(t, btfBases[name]), samples.Read(t, name)
		opts.KeepModel = true
		report, err := verify.File(t.Context(), samples.Path(t, name), opts)
		require.NoError(t, err)
		require.True(t, report.Valid(), name)
		require.Empty(t, report.Findings, name)
		require.True(t, bytes.Equal(data, report.Model.BTF.Model().Encode()), "%s does not encode back", name)

		for size := len(data) - 1; size >= 0; size -= 1 + size/4 {
			report, err := verify.Bytes(t.Context(), data[:size], opts)
			require.NoError(t, err)
			require.Equal(t, verify.Invalid, report.Status, "%s cut to %d bytes", name, size)
		}
		if opts.Base != nil {
			only(t, outcome(t, data, verify.Options{}), verify.Unchecked, "input.needs-base")
		}
	}
}

func TestBTFSamplesOnWrongBases(t *testing.T) {
	for split, right := range btfBases {
		for _, base := range samples.Names(t, "btf/vmlinux*") {
			if base != right {
				only(t, outcome(t, samples.Read(t, split), onBase(t, base)), verify.Invalid, "btf.wrong-base")
			}
		}
	}
}

func TestBTFSampleRelocates(t *testing.T) {
	module := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Sections: []elf.DraftSection{
		{Name: ".BTF", Data: samples.Read(t, "btf/testmod-7.1.btf")}, {Name: ".BTF.base", Data: samples.Read(t, "btf/testmod-7.1.btf.base")},
	}}.Encode()
	require.Empty(t, outcome(t, module, onBase(t, "btf/vmlinux-7.1.btf.gz")).Findings)

	report := outcome(t, module, onBase(t, "btf/vmlinux-6.11.btf.gz"))
	require.Equal(t, verify.Invalid, report.Status)
	require.Contains(t, fmt.Sprint(report.Findings), `(STRUCT "mempool"): the base has no type of that name [btf.relocation]`)
}

func TestBTFOfTheRunningKernel(t *testing.T) {
	const folder = "/sys/kernel/btf"
	if _, err := os.Stat(folder); err != nil {
		t.Skip("skipped: this kernel shows no BTF")
	}
	require.NoError(t, verify.Batch{}.Check(t.Context(), []string{folder}, func(r verify.Report) error {
		require.True(t, r.Valid(), "%s: %v", r.Path, r.Findings)
		return nil
	}))
}

func TestShowOfBTFSamplesIsBpftools(t *testing.T) {
	names, bpftool, compared := samples.Names(t, "btf/*.btf*"), samples.Tool(t, "bpftool"), 0
	unpacked := func(name string) string {
		path := filepath.Join(t.TempDir(), "btf")
		require.NoError(t, os.WriteFile(path, samples.Read(t, name), 0o666))
		return path
	}
	for _, name := range names {
		args := []string{"btf", "dump", "file", unpacked(name), "format", "raw"}
		if base := btfBases[name]; base != "" {
			args = append(args, "--base-btf", unpacked(base))
		}
		wantText, err := exec.CommandContext(t.Context(), bpftool, args...).Output()
		if err != nil {
			t.Logf("bpftool cannot read %s", name)
			continue
		}
		wantJSON, err := exec.CommandContext(t.Context(), bpftool, append(args, "-j")...).Output()
		require.NoError(t, err)

		opts := onBase(t, btfBases[name])
		opts.KeepModel = true
		report, err := verify.File(t.Context(), samples.Path(t, name), opts)
		require.NoError(t, err)
		var asText, asJSON, compact bytes.Buffer
		require.NoError(t, show.Text(&asText, report.Model, show.Options{}))
		require.NoError(t, show.JSON(&asJSON, report.Model, show.Options{}))
		require.NoError(t, json.Compact(&compact, asJSON.Bytes()))
		requireSameLines(t, wantText, asText.Bytes(), "\n")
		requireSameLines(t, low32(t, bytes.TrimSpace(wantJSON)), low32(t, compact.Bytes()), "}")
		compared++
	}
	require.GreaterOrEqual(t, compared, len(names)/2)
}

// low32 cuts the highest enumerators to 32 bits. In JSON, bpftool sign-extends the
// values of an unsigned ENUM, against its own text, where they are compared in full.
func low32(t *testing.T, listing []byte) []byte {
	t.Helper()
	return regexp.MustCompile(`:184467440\d{11}`).ReplaceAllFunc(listing, func(number []byte) []byte {
		value, err := strconv.ParseUint(string(number[1:]), 10, 64)
		require.NoError(t, err)
		return fmt.Appendf(nil, ":%d", uint32(value))
	})
}

// requireSameLines compares megabytes, and shows only the first difference.
func requireSameLines(t *testing.T, want, got []byte, separator string) {
	t.Helper()
	wantLines, gotLines := bytes.Split(want, []byte(separator)), bytes.Split(got, []byte(separator))
	for i := range min(len(wantLines), len(gotLines)) {
		if !bytes.Equal(wantLines[i], gotLines[i]) {
			require.Equal(t, string(wantLines[i]), string(gotLines[i]))
		}
	}
	require.Len(t, gotLines, len(wantLines))
}
