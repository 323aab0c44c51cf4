package verify_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

type file = archivetest.File

func packers() map[string]archivetest.Packer {
	return map[string]archivetest.Packer{
		"tar": archivetest.Tar, "zip": archivetest.Zip, "zip, stored": archivetest.StoredZip, "cpio": archivetest.CPIO,
		"ar": archivetest.Ar, "deb": archivetest.Deb, "rpm": archivetest.RPM,
		"tar, packed": func(files ...file) []byte { return packtest.Zstd(archivetest.Tar(files...)) },
	}
}

// listed returns a line for each member: its name, its status and its base.
func listed(r verify.Report) (lines []string) {
	for _, m := range r.Members {
		line := fmt.Sprint(m.Name, " ", m.Status)
		if m.Base != "" {
			line += " on " + m.Base
		}
		lines = append(lines, line)
	}
	return lines
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestEachContainerHandsItsMembersBack(t *testing.T) {
	all := packers()
	all["apport"] = archivetest.Apport
	for name, pack := range all {
		t.Run(name, func(t *testing.T) {
			sound, notes := file{Name: "Sound", Data: soundBTF()}, file{Name: "Notes", Data: []byte("text\n")}
			report := outcome(t, pack(sound, notes, file{Name: "Packed", Data: packtest.XZ(soundBTF())}), verify.Options{})
			require.Empty(t, report.Findings)
			assert.Equal(t, []string{"Sound valid", "Packed valid"}, listed(report))
			assert.Equal(t, verify.BTF, report.Format)
			assert.Contains(t, name, report.Container)

			data := pack(notes, file{Name: "Broken", Data: brokenBTF()}, sound)
			f := only(t, outcome(t, data, verify.Options{}), verify.Invalid, "btf.type-id")
			assert.Contains(t, f.Within, "member Broken")
			require.NoError(t, verify.Open(t.Context(), packtest.Pipe(data), f.Within, verify.Options{}, func(r io.Reader) error {
				content, err := io.ReadAll(r)
				assert.Equal(t, brokenBTF(), content)
				return err
			}))
			if !f.Unpacked {
				assert.EqualValues(t, bytes.Index(data, brokenBTF())+pointerTarget, f.Offset)
			}

			assert.Contains(t, only(t, outcome(t, pack(notes), verify.Options{}), verify.Invalid, "input.unrecognised").Message, "with no dump in it")
			assert.Equal(t, verify.Skipped, found(t, "plain", pack(notes), verify.Options{}).Status)
			only(t, outcome(t, pack(sound, file{Name: "CoreDump"}), verify.Options{}), verify.Invalid, "input.empty")
		})
	}
}

func TestACutContainerIsInvalid(t *testing.T) {
	module, kernel := kernelAndModule(1)
	files := []file{{Name: "lib/modules/1/m.ko", Data: module}, {Name: "filler", Data: noise(700)}, {Name: "boot/vmlinuz-1", Data: kernel}}
	for name, pack := range packers() {
		data := pack(files...)
		require.True(t, outcome(t, data, verify.Options{}).Valid(), name)
		end := map[string]int{"tar": 2 * 512, "cpio": 4, "ar": 1, "deb": 1}[name] // of padding
		for size := 1; size < len(data)-end; size += 7 {
			report := outcome(t, data[:size], verify.Options{})
			// Nothing shows that an ar archive has lost whole members.
			if isBetween := name == "ar" && (bytes.HasPrefix(data[size:], []byte("#1/")) || bytes.HasPrefix(data[size:], []byte("filler"))); !isBetween {
				require.Equal(t, verify.Invalid, report.Status, "%s cut to %d of %d bytes: %v", name, size, len(data), report.Findings)
			}
		}
	}
	report := archivetest.Apport(file{Name: "CoreDump", Data: soundBTF()})
	for size := 1; size < len(report)-len("\nSignal: 11\n"); size++ {
		require.Equal(t, verify.Invalid, outcome(t, report[:size], verify.Options{}).Status, size)
	}
}

func TestADamagedContainerIsInvalid(t *testing.T) {
	files := []file{{Name: "sound", Data: soundBTF()}, {Name: "notes", Data: []byte("some text\n")}}
	change := func(data []byte, mark string, distance int) []byte {
		data[bytes.LastIndex(data, []byte(mark))+distance] ^= 0x40
		return data
	}
	for want, data := range map[string][]byte{
		"invalid tar header":             change(archivetest.Tar(files...), "notes", 1),
		"CRC-32":                         change(archivetest.StoredZip(files...), "some text", 1),
		"not where the directory says":   change(archivetest.Zip(files...), "PK\x03\x04", 1),
		"no sound header":                change(archivetest.CPIO(files...), "notes", -20),
		"not a decimal number":           change(archivetest.Ar(files...), "notes", 48),
		"the SHA-256 of its header":      change(archivetest.RPM(files...), "\x8e\xad\xe8\x01", 40),
		"the member's SHA-256":           change(archivetest.RPM(files...), "\x1f\x8b\x08", 5), // gzip's time
		"the report of apport is damage": bytes.Replace(archivetest.Apport(files...), []byte("\n H4sI"), []byte("\n H4s!"), 1),
	} {
		report := outcome(t, data, verify.Options{})
		require.Equal(t, verify.Invalid, report.Status, want)
		last := report.Findings[len(report.Findings)-1]
		assert.EqualValues(t, "container.damaged", last.Rule, want)
		assert.Contains(t, last.Message, want)
	}

	// The last directory in the file is then that of the inner archive.
	nested := archivetest.StoredZip(file{Name: "inner.zip", Data: archivetest.Zip(files...)}, file{Name: "more", Data: noise(500)})
	report := outcome(t, nested[:len(nested)-300], verify.Options{})
	assert.Equal(t, verify.Invalid, report.Status)
}

func TestTheEndOfATarArchive(t *testing.T) {
	whole := archivetest.Tar(file{Name: "sound", Data: soundBTF()})
	unmarked := whole[:len(whole)-1024]
	only(t, outcome(t, unmarked, verify.Options{}), verify.Invalid, "container.unterminated")
	only(t, found(t, "plain", archivetest.Tar(file{Name: "notes"})[:512], verify.Options{}), verify.Skipped, "container.unterminated")
	only(t, outcome(t, packtest.Gzip(unmarked), verify.Options{}), verify.Valid, "container.unterminated")
	only(t, outcome(t, slices.Concat(whole, []byte("signature")), verify.Options{}), verify.Valid, "container.trailing-data")
	only(t, outcome(t, slices.Concat(whole, make([]byte, 4096), archivetest.Tar(file{Name: "core"})), verify.Options{}), verify.Invalid, "input.empty")
}

func TestAZipMemberThatCannotBeOpened(t *testing.T) {
	const flagsAt, methodAt = 8, 10 // in the directory
	with := func(at int, value byte) []byte {
		data := archivetest.StoredZip(file{Name: "sound", Data: soundBTF()}, file{Name: "secret", Data: noise(40)})
		data[bytes.LastIndex(data, []byte("PK\x01\x02"))+at] |= value
		return data
	}
	assert.Equal(t, []string{"member secret"}, only(t, outcome(t, with(flagsAt, 1), verify.Options{}), verify.Unchecked, "container.encrypted").Within)
	only(t, outcome(t, with(methodAt, 9), verify.Options{}), verify.Unchecked, "input.unknown-packing")
	assert.True(t, outcome(t, with(flagsAt, 1), verify.Options{Exclude: []string{"secret"}}).Valid())
	assert.True(t, found(t, "run.zip", append([]byte("#!/bin/sh\n"), with(flagsAt, 0)...), verify.Options{}).Valid(), "after a script")
}

func TestAnInitramfsIsArchivesInARow(t *testing.T) {
	part := func(name string) []byte { return archivetest.CPIO(file{Name: name, Data: soundBTF()}) }
	zeros := make([]byte, 100)
	for _, data := range [][]byte{
		slices.Concat(part("a"), zeros, part("b"), packtest.Zstd(part("c")), zeros),
		slices.Concat(packtest.Gzip(part("a")), zeros, part("b"), packtest.XZ(part("c"))),
		slices.Concat(packtest.Zstd(part("a")), packtest.Gzip(slices.Concat(part("b"), zeros, part("c"))), []byte("key=1\n\x00\x00#BOOTCONFIG\n")),
	} {
		report := outcome(t, data, verify.Options{})
		assert.Empty(t, report.Findings)
		assert.Equal(t, []string{"a valid", "b valid", "c valid"}, listed(report))
	}
	only(t, outcome(t, slices.Concat(part("a"), []byte("\x01junk")), verify.Options{}), verify.Valid, "container.trailing-data")
	only(t, outcome(t, slices.Concat(part("a"), packtest.Gzip([]byte("text\n"))), verify.Options{}), verify.Invalid, "input.unrecognised")
	only(t, outcome(t, slices.Concat(part("a"), packtest.Gzip(part("b"))[:50]), verify.Options{}), verify.Invalid, "input.damaged-compression")
}

// kernelAndModule returns a module and its boot image. Those of other builds do not fit.
func kernelAndModule(build int) (module, kernel []byte) {
	base := someBTF(1)
	for range build {
		base.Typedef(fmt.Sprint("of_build_", build), 1)
	}
	split := base.Split()
	for _, name := range []string{"word_t", "long_t", "size_t", "time_t"} {
		split.Typedef(name, 1)
	}
	image := inELF(".BTF", base.Encode())
	return split.Encode(), packtest.BzImage(packtest.Gzip(image), len(image))
}

func TestAPackageIsCheckedAsAKernel(t *testing.T) {
	module1, kernel1 := kernelAndModule(1)
	module2, kernel2 := kernelAndModule(2)
	files := []file{
		{Name: "./boot/vmlinuz-1", Data: kernel1}, {Name: "./usr/lib/modules/1/fs/a.ko.xz", Data: packtest.XZ(module1)},
		{Name: "lib/modules/2/b.ko", Data: module2}, {Name: "lib/modules/2/vmlinuz", Data: kernel2},
		{Name: "sys/vmlinux", Data: kernel1}, {Name: "sys/xfs", Data: module1}, {Name: "sys/deep/c.ko", Data: module1},
		{Name: "initrd", Data: packtest.Zstd(archivetest.CPIO(file{Name: "lib/modules/2/d.ko", Data: module2}))},
		{Name: "filler", Data: noise(1 << 20)}, // so that the members are checked in parallel
	}
	want := []string{
		"./boot/vmlinuz-1 valid", "./usr/lib/modules/1/fs/a.ko.xz valid on ./boot/vmlinuz-1", "lib/modules/2/b.ko valid on lib/modules/2/vmlinuz",
		"lib/modules/2/vmlinuz valid", "sys/vmlinux valid", "sys/xfs valid on sys/vmlinux", "sys/deep/c.ko valid on sys/vmlinux",
		"lib/modules/2/d.ko valid on lib/modules/2/vmlinuz",
	}
	for name, pack := range packers() {
		for range 2 {
			assert.ElementsMatch(t, want, listed(outcome(t, pack(files...), verify.Options{})), name)
			slices.Reverse(files)
		}
	}

	report := outcome(t, archivetest.Deb(files[0], files[1], file{Name: "lib/modules/1/stale.ko", Data: module2}), verify.Options{})
	assert.Equal(t, verify.Invalid, report.Status)
	assert.Contains(t, report.Findings[0].Within, "member lib/modules/1/stale.ko")

	modules := archivetest.Deb(files[1])
	only(t, outcome(t, modules, verify.Options{}), verify.Unchecked, "input.needs-base")
	base, err := verify.ReadBase(t.Context(), packtest.Pipe(archivetest.Deb(files[:3]...)), "image.deb", parse.Limits{})
	require.NoError(t, err)
	assert.Equal(t, []string{"./usr/lib/modules/1/fs/a.ko.xz valid on image.deb(./boot/vmlinuz-1)"}, listed(outcome(t, modules, verify.Options{Base: base})))

	for want, data := range map[string][]byte{
		"more than one kernel": archivetest.Deb(files[:4]...), "no kernel with BTF": modules, "cut short": archivetest.Tar(files[0], files[8])[:9000],
	} {
		_, err = verify.ReadBase(t.Context(), packtest.Pipe(data), "image.deb", parse.Limits{})
		assert.ErrorContains(t, err, want)
	}
}

func TestAnInitramfsFindsTheKernelBesideIt(t *testing.T) {
	module, kernel := kernelAndModule(1)
	initramfs := archivetest.CPIO(file{Name: "usr/lib/modules/1/a.ko", Data: module})
	inFolder(t, map[string][]byte{"boot/vmlinuz-1": kernel, "boot/initrd.img-1": initramfs, "boot/initramfs-1.img": initramfs, "boot/initrd.img-2": initramfs})
	lines, err := run(t, verify.Batch{}, "boot")
	require.NoError(t, err)
	assert.Equal(t, []string{
		"boot/initramfs-1.img valid on boot/vmlinuz-1", "boot/initrd.img-1 valid on boot/vmlinuz-1", "boot/initrd.img-2 unchecked", "boot/vmlinuz-1 valid",
	}, lines)
}

func TestNoMemberIsLostBetweenGoroutines(t *testing.T) {
	module, kernel := kernelAndModule(1)
	files := []file{{Name: "filler", Data: noise(1 << 20)}}
	var want []string
	add := func(name string, data []byte, verdict string) {
		files, want = append(files, file{Name: name, Data: data}), append(want, name+" "+verdict)
	}
	sound, broken := packtest.Gzip(soundBTF()), packtest.Gzip(brokenBTF())
	for i := range 100 {
		add(fmt.Sprint(i, "/early.ko"), module, fmt.Sprint("valid on ", i, "/vmlinux"))
		add(fmt.Sprint(i, "/sound"), sound, "valid")
		add(fmt.Sprint(i, "/vmlinux"), kernel, "valid")
		add(fmt.Sprint(i, "/waits"), module, fmt.Sprint("valid on ", i, "/vmlinux"))
		add(fmt.Sprint(i, "/broken"), broken, "invalid")
	}
	for name, pack := range packers() {
		assert.Equal(t, want, listed(outcome(t, pack(files...), verify.Options{})), name)
	}
}

func TestAMemberKeepsNothingOfItsContainer(t *testing.T) {
	const count, size = 32, 1 << 20
	module, kernel := kernelAndModule(1)
	inside := []file{
		{Name: "sound", Data: soundBTF()}, {Name: "broken", Data: brokenBTF()},
		{Name: "early.ko", Data: module}, {Name: "vmlinux", Data: kernel}, {Name: "filler", Data: make([]byte, size)},
	}
	all := packers()
	all["tar, in blocks"] = func(files ...file) []byte { return packtest.LegacyLZ4(archivetest.Tar(files...)) }
	for name, pack := range all {
		data := packtest.Gzip(archivetest.Tar(slices.Repeat([]file{{Name: "inner", Data: pack(inside...)}}, count)...))
		a := allowance.Allowance{Stack: allowance.Stack, Allocated: math.MaxUint64, Held: count * size / 2, Polls: math.MaxUint64}
		var report verify.Report
		require.NoError(t, a.Run(func(ctx context.Context) { report, _ = verify.Bytes(ctx, data, verify.Options{}) }), name)
		assert.Len(t, report.Members, count*(len(inside)-1), name)
	}
}

func TestObjectsInAProgram(t *testing.T) {
	object := golden(t, "counter.bpf.o")
	spoiled := slices.Clone(object)
	const firstType = 24 // a pointer
	at := bytes.Index(object, []byte("\x9f\xeb\x01\x00\x18")) + firstType + 8
	spoiled[at+2] = 1

	// The search reads in pieces of 64 KiB, so put a header across each place near that.
	for size := 65_380; size < 65_460; size += 7 {
		program := archivetest.Program(file{Data: object[:200]}, file{Data: noise(size - 200)}, file{Data: object}, file{Data: spoiled})
		report := outcome(t, program, verify.Options{})
		require.Len(t, report.Members, 2, size)
		assert.Equal(t, "program", report.Container)
		assert.EqualValues(t, bytes.Index(program, spoiled)+at, only(t, report, verify.Invalid, "btf.type-id").Offset)
	}

	program := archivetest.Program(file{Data: object})
	assert.True(t, outcome(t, packtest.Gzip(program), verify.Options{}).Valid())
	assert.Equal(t, verify.Skipped, found(t, "tool", program, verify.Options{}).Status)
	assert.Equal(t, verify.Valid, found(t, "tool", program, verify.Options{Kernel: "6.12"}).Status)
	windows := slices.Concat([]byte("MZ"), make([]byte, 0x3a), []byte("\x40\x00\x00\x00PE\x00\x00"), object)
	assert.True(t, outcome(t, windows, verify.Options{}).Valid())
	assert.Contains(t, only(t, outcome(t, archivetest.Program(), verify.Options{}), verify.Invalid, "input.unrecognised").Message, "an ELF file with no")
}

func TestOneMemberCanBeChosen(t *testing.T) {
	module, kernel := kernelAndModule(1)
	data := archivetest.Deb(file{Name: "core"}, file{Name: "lib/modules/1/a.ko", Data: packtest.Gzip(module)}, file{Name: "boot/vmlinuz-1", Data: kernel})
	report, err := verify.Bytes(t.Context(), data, verify.Options{Member: verify.MemberNamed("lib/modules/1/a.ko"), KeepModel: true})
	require.NoError(t, err)
	assert.Equal(t, []string{"lib/modules/1/a.ko valid on boot/vmlinuz-1"}, listed(report))
	require.NotNil(t, report.Model.BTF.Base)
	var layers []string
	for _, l := range report.Model.Frame.Layers {
		layers = append(layers, l.Name)
	}
	assert.Equal(t, []string{"member data.tar.zst", "zstd", "member lib/modules/1/a.ko", "gzip"}, layers)
	assert.EqualValues(t, len(module), report.Model.Frame.Layers[3].Size)

	for _, data := range [][]byte{data, soundBTF()} {
		_, err = verify.Bytes(t.Context(), data, verify.Options{Member: verify.MemberNamed("a.ko")})
		assert.ErrorContains(t, err, "it has no member a.ko")
	}
}

func TestContainersAreOnTheFilesBudget(t *testing.T) {
	nested := soundBTF()
	for range 70 {
		nested = archivetest.Ar(file{Name: "a", Data: nested})
	}
	only(t, outcome(t, nested, verify.Options{}), verify.Unchecked, "limit.depth")

	many := packtest.Zstd(archivetest.CPIO(slices.Repeat([]file{{Name: "a", Data: []byte("x")}}, 2000)...))
	only(t, outcome(t, many, verify.Options{Limits: parse.Limits{Work: 100}}), verify.Unchecked, "limit.work")

	large := packtest.Zstd(archivetest.Tar(file{Name: "zeros", Data: make([]byte, 8<<20)}, file{Name: "sound", Data: soundBTF()}))
	assert.True(t, outcome(t, large, verify.Options{Limits: parse.Limits{Unpacked: parse.MiB}}).Valid(), "an archive is not refused for its size")
}
