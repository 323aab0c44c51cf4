package main

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// entry returns a file as it stands in an archive, without what starts or ends that.
func entry(packer archivetest.Packer, name string, content []byte) []byte {
	one, frame := packer(archivetest.File{Name: name, Data: content}), packer()
	if bytes.HasPrefix(one, frame) {
		return one[len(frame):]
	}
	return one[:len(one)-len(frame)]
}

func copies(n int, name string, content []byte) []archivetest.File {
	return slices.Repeat([]archivetest.File{{Name: name, Data: content}}, n)
}

// mostlyZeros returns a tar archive with a member that is listed, and so outlasts it.
func mostlyZeros(size int) []byte {
	return archivetest.Tar(archivetest.File{Name: "a", Data: smallBTF()}, archivetest.File{Name: "b", Data: make([]byte, size)})
}

func smallContainers() []small { return slices.Concat(smallTars(), smallArchives()) }

func smallTars() (all []small) {
	for _, member := range []small{
		{"empty files", func() []byte { return nil }},
		{"small BTF files", smallBTF},
		{"broken BTF files", func() []byte { return smallBTF()[:30] }},
		{"cores", soundCore},
		{"files of base64", func() []byte { return bytes.Repeat([]byte("A"), 64<<10) }},
		{"files of zeros", func() []byte { return make([]byte, 64<<10) }},
		{"files in bzip2", func() []byte { return pack("bzip2", make([]byte, 40*million)) }},
		{"files in lzma", func() []byte { return pack("lzma", make([]byte, 10*million)) }},
		{"files in lz4", func() []byte { return pack("lz4 -l", make([]byte, 8*million)) }},
		{"archives that fill a window of 128 MiB", func() []byte { return inFullWindow(27, soundCore()) }},
		{"zip files", func() []byte { return archivetest.Zip(copies(100, "a", smallBTF())...) }},
		{"tar files of 4 MB with one dump", func() []byte { return mostlyZeros(4 * million) }},
		{"tar files of 4 MB with one dump, in lz4", func() []byte { return pack("lz4 -l", mostlyZeros(4*million)) }},
		{"tar files nested 60 deep", func() []byte {
			data := smallBTF()
			for range 60 {
				data = archivetest.Tar(copies(1, "a", data)...)
			}
			return data
		}},
	} {
		all = append(all, small{"an endless tar of " + member.name, func() []byte { return endless(nil, entry(archivetest.Tar, "a", member.build())) }})
	}
	const block = 512
	return append(all,
		small{"an endless tar of modules that wait for their kernel", func() []byte {
			return endless(nil, entry(archivetest.Tar, "lib/modules/6.12.0/a.ko", bpfObject()))
		}},
		small{"an endless tar of kernels", func() []byte {
			return endless(nil, entry(archivetest.Tar, "boot/vmlinux-6.12.0", object(btf.SectionName, smallBTF())))
		}},
		small{"an endless tar of PAX headers", func() []byte {
			member := entry(archivetest.Tar, strings.Repeat("n", 300), nil)
			return endless(nil, member[:len(member)-block])
		}},
		small{"a tar of a core with a hole of 1 TB", func() []byte { return sparseTar(soundCore()) }},
		small{"a tar of an object with a hole of 1 TB", func() []byte { return sparseTar(distantTable(2000 * million)) }})
}

// sparseTar returns a tar archive of a file that is a hole after its head.
func sparseTar(head []byte) []byte {
	dir := must(os.MkdirTemp("", "sparse"))
	defer func() { succeed(os.RemoveAll(dir)) }()
	path := filepath.Join(dir, "core")
	succeed(os.WriteFile(path, head, 0o666))
	succeed(os.Truncate(path, million*million))
	return filter(nil, "tar", "--sparse", "-cC", dir, "core")
}

func bpfObject() []byte {
	return elf.Draft{
		Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Machine: gabi.EM_BPF, Sections: []elf.DraftSection{{Name: btf.SectionName, Data: smallBTF()}},
	}.Encode()
}

// overlappingZip returns a zip archive whose directory lists one member so many times.
func overlappingZip(times int, content []byte) []byte {
	const endSize, countOffset = 22, 8
	one := archivetest.Zip(copies(1, "core", content)...)
	start, end := bytes.LastIndex(one, []byte("PK\x01\x02")), len(one)-endSize
	// Readers compare the count modulo 65,536.
	sizes := must(binary.Append(nil, binary.LittleEndian, []uint32{uint32(uint16(times)) * 0x10001, uint32(times * (end - start))}))
	copy(one[end+countOffset:], sizes)
	return slices.Concat(one[:start], bytes.Repeat(one[start:end], times), one[end:])
}

func smallArchives() []small {
	inProgram := func(piece []byte) []byte {
		return pack("zstd", archivetest.Program(copies(1, "a", filled(100*parse.MiB, nil, piece))...))
	}
	const report = "ProblemType: Crash\nDate: Thu Jan  1 00:00:00 2026\n"
	return []small{
		{"an endless cpio archive", func() []byte { return endless(nil, entry(archivetest.CPIO, "a", smallBTF())) }},
		{"an initramfs of endless packed parts", func() []byte {
			return endless(archivetest.CPIO(), append(pack("xz", archivetest.CPIO()), pack("zstd", archivetest.CPIO())...))
		}},
		{"an endless static library", func() []byte { return endless([]byte(ar.Magic), entry(archivetest.Ar, "a.o", bpfObject())) }},
		{"an endless job archive of packed cores", func() []byte {
			return endless([]byte(ar.Magic), entry(archivetest.Ar, "core.1", pack("xz", soundCore())))
		}},
		{"a zip that lists one core of 40 MB 1,000 times", func() []byte { return overlappingZip(1000, append(soundCore(), make([]byte, 40*million)...)) }},
		{"a zip whose directory has 600,000 entries", func() []byte { return pack("zstd", overlappingZip(600_000, smallBTF())) }},
		{"a zip whose directory has 3 million entries", func() []byte { return pack("zstd", overlappingZip(3*million, smallBTF())) }},
		{"an apport report of empty lines", func() []byte { return endless([]byte(report), []byte("\n")) }},
		{"an apport report of empty files", func() []byte { return endless([]byte(report), []byte("CoreDump: base64\n H4sI\n")) }},
		{"a program full of ELF magics", func() []byte { return inProgram([]byte(gabi.ELFMAG)) }},
		{"a program full of BPF objects", func() []byte { return inProgram(bpfObject()) }},
	}
}
