package verify_test

import (
	"bytes"
	gabi "debug/elf"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

func golden(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("../golden/files/" + name)
	require.NoError(t, err)
	return data
}

// found returns the report on a file that lies in a folder under the name. A member of
// that name must fare alike.
func found(t *testing.T, name string, data []byte, opts verify.Options) (report verify.Report) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(dir+"/"+name, data, 0o666))
	err := verify.Batch{Options: opts}.Check(t.Context(), []string{dir}, func(r verify.Report) error {
		report = r
		return nil
	})
	if report.Status != verify.Skipped {
		require.NoError(t, err)
	}
	if opts.Format == "" {
		whole := outcome(t, archivetest.Tar(file{Name: "sound", Data: soundBTF()}, file{Name: name, Data: data}), opts)
		assert.Equal(t, strings.Replace(string(report.Status), "skipped", "valid", 1), string(whole.Status), "as the member %s", name)
	}
	return report
}

func TestNamesOfDumps(t *testing.T) {
	garbage := bytes.Repeat([]byte{1, 2, 3, 0x99}, 200)
	for _, name := range []string{
		"core", "core.7", "core.812.xz", "app.core", "app.812.core.zst", "app.core.812", "vgcore.812", "coredump.812",
		"core.app.1000.0123456789abcdef0123456789abcdef.1.1790000000000000.zst", "core.my\\x2eapp.0.0123abcd.1.1790000000000000.lz4",
		"core.app.1", "core.python3.11.812", "core-app-812-1790000000", "core_app_812", "core.host.app.1790000000", "core-app-11-0-0-812-17",
		"core._usr_bin_app.1000.5f3b2c1a-7d9e.812.1234567", "core.812.app", "core.812.1790000000.app", "core-812-app", "core-1790000000.dump",
		"vmcore", "vmcore.flat", "vmcore.0", "vmcore-incomplete", "dump.202612231200", "dump-incomplete", "x.kdump",
		"probe.bpf.o", "bpf_bpfel.o", "bpf_x86_bpfeb.o", "bpf_bpfel_arm64.o", "xfs.ko", "xfs.ko.xz", "core.ko", "vmlinux", "vmlinux-6.12.9+deb13-amd64",
		"vmlinuz-6.12.9", "x.btf", "5.4.0-91-generic.btf.tar.xz", "x.kcdata",
	} {
		for _, data := range [][]byte{nil, garbage, make([]byte, 4096)} {
			assert.Equal(t, verify.Invalid, found(t, name, data, verify.Options{}).Status, "%s of %d bytes", name, len(data))
		}
	}
	for _, name := range []string{
		"core.c", "core.4f2a.js", "core.123456.js", "core.1234.wasm", "core-2.3.1", "core-2.3.100.jar", "core.so.1.2", "core.cpython-311.pyc", "core_1", "score.812",
		"core.812.txt", "dump.sql", "dump.1", "dump", "vmcore-dmesg.txt", "dmesg.202612231200", "vmlinux.h", "vmlinux-6.12.h", "vmlinux.lds", "vmlinux-gdb.py",
		"vmlinuz-6.12.9.hmac", "main.o", "coredump.conf", "ko",
	} {
		for _, data := range [][]byte{nil, garbage, []byte("text\n")} {
			assert.Equal(t, verify.Skipped, found(t, name, data, verify.Options{}).Status, "%s of %d bytes", name, len(data))
		}
	}
}

func TestContentExcusesAName(t *testing.T) {
	relocatable := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Sections: []elf.DraftSection{{Name: ".text"}}}.Encode()
	for _, c := range []struct {
		name, data string
		want       verify.Status
	}{
		{"README.ko", "한국어 설명\n", verify.Skipped}, {"tutor.ko", "\xc7\xd1\xb1\xb9\n", verify.Skipped}, {"README.ko", "", verify.Skipped},
		{"xfs.ko", "404: Not Found", verify.Invalid}, {"xfs.ko", "version https://git-lfs.github.com/spec/v1\n", verify.Invalid},
		{"xfs.ko", string(relocatable), verify.Skipped}, {"xfs.ko", string(relocatable[:70]), verify.Invalid},
		{"vmlinux", string(inELF(".text", nil)), verify.Skipped}, {"x.btf", string(inELF(".text", nil)), verify.Invalid},
		{"core.5.gz", string(packtest.Gzip([]byte(".\\\" Copyright\n.TH core 5\n"))), verify.Skipped},
		{"core.5.gz", string(packtest.Gzip([]byte("Segmentation fault\n"))), verify.Invalid},
		{"core", string(inELF(".text", nil)), verify.Skipped}, {"core.812", string(inELF(".text", nil)), verify.Invalid},
		{"core.8123.chunk", "export default 1\n", verify.Skipped},
		{"vmlinuz-6.1", strings.Repeat("\x01\x99", 4096), verify.Unchecked},
		{"x.zip", "", verify.Invalid}, {"x.deb", strings.Repeat("\x01\x99", 4096), verify.Unchecked}, {"x.deb", "!<\x01", verify.Invalid}, {"README.rpm", "text\n", verify.Skipped},
		{"x.tar", string(make([]byte, 10240)), verify.Skipped}, {"x.tar", string(archivetest.Tar(file{Name: "a"})), verify.Skipped},
		{"x.btf.tar", string(archivetest.Tar(file{Name: "a"})), verify.Invalid}, {"x.zip", "<html>", verify.Invalid},
	} {
		assert.Equal(t, c.want, found(t, c.name, []byte(c.data), verify.Options{}).Status, "%s: %.20q", c.name, c.data)
	}
}

func TestARuinedDumpIsToldUnderAnyName(t *testing.T) {
	core := golden(t, "gdb.core")
	flipped := slices.Clone(core)
	flipped[1] ^= 0x10
	for want, data := range map[string][]byte{
		`an ELF core starts at byte 12, after the text "saving core\n"`: append([]byte("saving core\n"), core...),
		"a BPF object starts at byte 3":                                 append([]byte("ok\n"), golden(t, "counter.bpf.o")...),
		"its magic is 7f 55 4c 46":                                      flipped,
		"the ELF header before it is all zeros":                         append(make([]byte, 64), core[64:]...),
	} {
		f := only(t, found(t, "plain", data, verify.Options{}), verify.Invalid, "input.unrecognised")
		assert.Contains(t, f.Message, want)
		assert.NotContains(t, f.Hint, "--format")
	}

	// Under a dump's name, the packing is read on, since its checksum tells more.
	packed := packtest.Gzip(append([]byte{1, 0x99}, make([]byte, 1<<20)...))
	packed[len(packed)-6] ^= 1
	only(t, found(t, "core.812.gz", packed, verify.Options{}), verify.Invalid, "input.damaged-compression")
}

func TestADumpThatCannotBeReadIsUnchecked(t *testing.T) {
	for want, data := range map[string]string{
		"Mach-O core": "\xcf\xfa\xed\xfe\x0c\x00\x00\x01\x00\x00\x00\x00\x04\x00\x00\x00",
		"minidump":    "MDMP\x93\xa7\x00\x00",
		"Windows":     "PAGEDU64\x0f\x00",
		"7z archive":  "7z\xbc\xaf\x27\x1c\x00\x04",
	} {
		assert.Contains(t, only(t, outcome(t, []byte(data), verify.Options{}), verify.Unchecked, "input.unsupported").Message, want)
		only(t, found(t, "plain", packtest.Gzip([]byte(data)), verify.Options{}), verify.Unchecked, "input.unsupported")
	}
}

func TestABPFObjectWithoutBTF(t *testing.T) {
	object := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Machine: gabi.EM_BPF, Sections: []elf.DraftSection{{Name: "xdp"}}}.Encode()
	f := only(t, found(t, "probe.o.gz", packtest.Gzip(object), verify.Options{}), verify.Skipped, "input.no-btf")
	assert.Equal(t, rule.Warning, f.Severity)
	assert.Equal(t, []string{"gzip"}, f.Within)
	assert.Contains(t, f.Message, "-g")
	only(t, found(t, "probe.bpf.o", object, verify.Options{Strict: true}), verify.Invalid, "input.no-btf")
	assert.Equal(t, verify.Skipped, found(t, "probe.bpf.o", object, verify.Options{Strict: true, Disable: []string{"input.no-btf"}}).Status)
}

func TestAForcedFormatSparesSoundDumpsOfOthers(t *testing.T) {
	cores := verify.Options{Format: verify.Core}
	for _, data := range [][]byte{soundBTF(), golden(t, "counter.bpf.o"), packtest.Gzip(golden(t, "libinfo-arm64.o")), inELF(".text", nil)} {
		assert.Equal(t, verify.Skipped, found(t, "plain", data, cores).Status)
		assert.Equal(t, verify.Invalid, outcome(t, data, cores).Status, "when it is named outright")
	}
	only(t, found(t, "plain", brokenBTF(), cores), verify.Invalid, "btf.type-id")
	assert.Equal(t, verify.Invalid, found(t, "plain", []byte{1, 2, 3, 4, 5}, cores).Status)
	assert.Equal(t, verify.Skipped, found(t, "core", golden(t, "kernel.core"), verify.Options{Format: verify.BTF}).Status)

	mixed := archivetest.Tar(file{Name: "types", Data: soundBTF()}, file{Name: "junk", Data: []byte{1, 2, 3}}, file{Name: "c", Data: golden(t, "kernel.core")})
	assert.Equal(t, []string{"c valid"}, listed(outcome(t, mixed, cores)))
}

func TestExclude(t *testing.T) {
	inFolder(t, map[string][]byte{"tmp/a/core": nil, "tmp/a/deep/x.ko": nil, "tmp/b/core": nil, "tmp/tmp/core": nil, "tmp/types": soundBTF()})
	for glob, want := range map[string]string{
		"*.ko": "tmp/a/deep/x.ko", "a": "tmp/a", "tmp": "tmp/tmp", "b/core": "tmp/b/core", "./tmp/b/": "tmp/b", "a/**/*.ko": "tmp/a/deep/x.ko",
		"**/deep/**": "tmp/a/deep", "[ab]/core": "tmp/a/core tmp/b/core", "ore": "", "deep/core": "",
	} {
		lines, err := run(t, verify.Batch{Options: verify.Options{Exclude: []string{glob}}}, "tmp")
		require.NoError(t, err)
		lines = slices.DeleteFunc(lines, func(line string) bool { return !strings.HasSuffix(line, " skipped") })
		assert.Equal(t, want, strings.ReplaceAll(strings.Join(lines, " "), " skipped", ""), glob)
	}
	lines, err := run(t, verify.Batch{Options: verify.Options{Exclude: []string{"core"}}}, "tmp/b/core")
	require.NoError(t, err)
	assert.Equal(t, []string{"tmp/b/core invalid"}, lines, "what is named outright is checked")
	for _, glob := range []string{"[", "", "**"} {
		_, err = run(t, verify.Batch{Options: verify.Options{Exclude: []string{glob}}}, "tmp")
		assert.ErrorContains(t, err, "cannot exclude")
	}

	archive := archivetest.Zip(file{Name: "old/core"}, file{Name: "types", Data: soundBTF()})
	assert.Equal(t, []string{"types valid"}, listed(outcome(t, archive, verify.Options{Exclude: []string{"old"}})))
	assert.Equal(t, verify.Skipped, outcome(t, archive, verify.Options{Exclude: []string{"*"}}).Status)
}
