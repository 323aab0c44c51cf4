package fuzz

import (
	"bytes"
	"context"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzDetect takes any file, through detection, packings and boot images.
func FuzzDetect(data []byte) int { return lotOf(data).detect(data) }

func (l lot) detect(data []byte) int {
	return interest(l.check(data, verify.Options{}).Format != "")
}

// packedFiles seeds a target with a sample of the cases, in each packing and wrapping.
func packedFiles() (seeds [][]byte) {
	wrappings := []func([]byte) []byte{
		slices.Clone[[]byte], packtest.Gzip, packtest.Zstd, packtest.LZ4, packtest.LegacyLZ4, packtest.XZ, packtest.LZMA, packtest.LZOP, packtest.Base64,
		func(data []byte) []byte { return packtest.BzImage(packtest.XZ(data), len(data)) },
		func(data []byte) []byte { return packtest.ZBoot(packtest.Gzip(data)) },
		packtest.FlatImage,
	}
	for i, data := range everyNth(4, within(4<<10, files()())) {
		seeds = append(seeds, wrappings[i%len(wrappings)](data))
	}
	return append(seeds, packtest.Bzip2Sample())
}

// within drops the seeds of over that size, for a target whose subject is not their content.
func within(size int, seeds [][]byte) [][]byte {
	return slices.DeleteFunc(seeds, func(seed []byte) bool { return len(seed) > size })
}

func everyNth(n int, seeds [][]byte) (few [][]byte) {
	for chunk := range slices.Chunk(seeds, n) {
		few = append(few, chunk[0])
	}
	return few
}

// FuzzELF takes an ELF object: its header, sections and symbols.
func FuzzELF(data []byte) int { return lotOf(data).elf(data) }

func (lot) elf(data []byte) int {
	var object *elf.Object
	var err error
	proportionate(data, func(context.Context) { object, err = elf.Open(bytes.NewReader(data), limits()) })
	if !parsed(data, err) {
		return 0
	}
	defer object.Close()
	header, err := elf.ParseHeader(object.Encode())
	demand(err == nil && header == object.Header, "the header comes back as %v, %v", header, err)
	for i := range object.Sections {
		s := &object.Sections[i]
		sameBytes(data[s.Header.Offset:s.Header.End()], object.AppendSection(nil, *s))
		if content, err := object.Data(s); parsed(data, err) && len(content) > 0 {
			sameBytes(data[s.Offset:s.Offset+s.Size], content)
		}
	}
	proportionate(data, func(context.Context) { _, err = object.Symbols() })
	parsed(data, err)
	return interest(len(object.Sections) > 1)
}

func elfObjects() [][]byte {
	return slices.DeleteFunc(files(corpus.BTF, corpus.LibInfo)(), func(data []byte) bool { return !elf.HasMagic(data) })
}
