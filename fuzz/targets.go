package fuzz

import (
	"bytes"
	"math/rand/v2"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/recipe"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
)

// A Target is a harness with what it takes to run it.
type Target struct {
	// Name is the name of the harness, and of the native target that calls it.
	Name string
	Run  func(data []byte) int
	// Replay is Run with every oracle, of which Run keeps the dear ones to a share of its inputs.
	Replay func(data []byte) int
	// Seeds builds the inputs to start from.
	Seeds func() [][]byte
	// Dictionary names a file in the folder dict. It is empty for a structure-aware
	// target, whose input drives a generator and is not a file.
	Dictionary string
	// Subject lists the source files that the target is aimed at, as patterns of
	// [path.Match] from the top of the module, with spaces between.
	Subject string
}

// Targets returns all targets.
func Targets() []Target {
	return []Target{
		{"FuzzDetect", FuzzDetect, all.detect, packedFiles, "any.dict", "internal/unwrap/unpack/* internal/unwrap/bootimage/* verify/internal/intake/*"},
		{"FuzzContainer", FuzzContainer, all.container, containers, "container.dict", "internal/unwrap/container/* verify/internal/intake/*"},
		{"FuzzLayersModel", FuzzLayersModel, all.layersModel, recipe.Seeds, "", "internal/unwrap/*/* verify/internal/intake/* internal/base/limit/*"},
		{"FuzzShow", FuzzShow, all.show, files(), "any.dict", "verify/show/internal/*/*"},
		{"FuzzOutput", FuzzOutput, all.output, namedFiles, "any.dict", "verify/render/* internal/base/junit/*"},
		{"FuzzELF", FuzzELF, all.elf, elfObjects, "any.dict", "parse/elf/[hos]*"},
		{"FuzzBTF", FuzzBTF, all.btf, sections(corpus.BTF, btf.SectionName), "btf.dict", "parse/btf/* verify/btfcheck/*"},
		{"FuzzBTFSplit", FuzzBTFSplit, all.btfSplit, splitPairs, "btf.dict", "verify/btfcheck/split.go verify/btfcheck/distilled.go"},
		{"FuzzBTFKernel", FuzzBTFKernel, all.btfKernel, files(corpus.BTF), "btf.dict", "verify/btfcheck/internal/kernel/*"},
		{"FuzzBTFGraph", FuzzBTFGraph, all.btfGraph, noise, "", "verify/btfcheck/internal/kernel/*"},
		{"FuzzBTFExt", FuzzBTFExt, all.btfExt, extObjects, "btf.dict", "parse/btf/ext* verify/btfcheck/ext*"},
		{"FuzzBTFTarget", FuzzBTFTarget, all.btfTarget, targetPairs, "btf.dict", "verify/btfcheck/internal/fit/* verify/btfcheck/internal/fit/*/*"},
		{"FuzzKCData", FuzzKCData, all.kcData, files(corpus.KCData), "kcdata.dict", "parse/kcdata/* parse/kctree/* verify/kcdatacheck/*"},
		{"FuzzKCDataModel", FuzzKCDataModel, all.kcDataModel, noise, "", "parse/kcdata/* verify/kcdatacheck/*"},
		{"FuzzPanicLog", FuzzPanicLog, all.panicLog, files(corpus.PanicLog), "paniclog.dict", "parse/paniclog/* verify/paniclogcheck/*"},
		{"FuzzPanicModel", FuzzPanicModel, all.panicModel, noise, "", "parse/paniclog/* verify/paniclogcheck/*"},
		{"FuzzCore", FuzzCore, all.core, files(corpus.Core), "core.dict", "parse/core/* verify/corecheck/*"},
		{"FuzzKDump", FuzzKDump, all.kdump, files(corpus.KDump), "kdump.dict", "parse/kdump/* verify/kdumpcheck/* internal/unwrap/flattened/*"},
		{"FuzzAr", FuzzAr, all.ar, files(corpus.JobArchive), "archive.dict", "parse/ar/*"},
		{"FuzzTasks", FuzzTasks, all.tasks, taskDumps, "archive.dict", "parse/zxdump/* verify/zxcheck/*"},
		{"FuzzJobTreeModel", FuzzJobTreeModel, all.jobTreeModel, noise, "", "parse/zxdump/* verify/zxcheck/*"},
		{"FuzzLibInfo", FuzzLibInfo, all.libInfo, sections(corpus.LibInfo, libinfo.SectionName), "libinfo.dict", "parse/libinfo/* verify/libinfocheck/*"},
	}
}

// maxSeed keeps out the few large cases, which would slow every engine down.
const maxSeed = 64 << 10

// files seeds a target with the cases of some formats, or of all.
func files(formats ...corpus.Format) func() [][]byte {
	return func() (seeds [][]byte) {
		for _, c := range corpus.Cases(formats...) {
			if len(c.Data) <= maxSeed {
				seeds = append(seeds, c.Data)
			}
		}
		return seeds
	}
}

// sections is [files] with the named section in place of each ELF file that has it.
func sections(format corpus.Format, name string) func() [][]byte {
	return func() [][]byte {
		seeds := files(format)()
		for i, seed := range seeds {
			seeds[i] = sectionOf(seed, name)
		}
		return seeds
	}
}

// sectionOf returns a section of an ELF file that has it, and any other data as it is.
func sectionOf(data []byte, name string) []byte {
	object, err := elf.Open(bytes.NewReader(data), limits())
	if err != nil {
		return data
	}
	defer object.Close()
	if section := object.Section(name); section != nil {
		data, _ = object.Data(section) // a section outside the file is taken for empty
	}
	return data
}

// noise seeds a structure-aware target with fixed bytes of several lengths.
func noise() (seeds [][]byte) {
	source := rand.NewChaCha8([32]byte{})
	for i := range 32 {
		seed := make([]byte, 64<<(i%6))
		_, _ = source.Read(seed) // it cannot fail
		seeds = append(seeds, seed)
	}
	return seeds
}
