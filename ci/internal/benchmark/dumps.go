package main

import (
	"bufio"
	"bytes"
	gabi "debug/elf"
	"fmt"
	"os"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

// dumps returns the rows of kernel dumps, and of Zircon's cores.
func (b bench) dumps() []row {
	return []row{
		{"A zlib kdump file of 1 GiB, of real code and data", func() []string {
			path, peer := b.kdump(parse.GiB), b.path("libkdumpfile")
			command{args: []string{"gcc", "-O2", "-o", peer, "internal/kernelcrash/libkdumpfile/pages.c", "-lkdumpfile", "-lz"}}.run()
			check := b.dumpcheck("--strict", path)
			ours, theirs := race(check.run, command{args: []string{peer, path}}.run)
			return []string{timeAndPeak(ours, check, 64), "libkdumpfile, reading its pages: " + span(theirs), faster(ours, theirs, 1.5), "1.5 times; under 64 MiB"}
		}},
		{"A Zircon core of 65,534 segments, with its maps note", func() []string {
			path := b.zirconCore(65_534)
			ours, theirs := race(b.dumpcheck("--strict", path).run, command{args: []string{"readelf", "-lnW", path}}.run)
			return []string{span(ours), "`readelf -lnW`: " + span(theirs), faster(ours, theirs, 5), "5 times"}
		}},
	}
}

// kdump writes a dump in which no page is zero, or like the one before it. Packing is far
// slower than unpacking, so 16 MiB of the modules are packed once and stored again and again.
func (b bench) kdump(size parse.Size) (path string) {
	const distinct, descriptorSize = 4096, 24
	d := kdump.Draft{
		Header:    kdump.Header{Version: kdump.Newest, Status: kdump.Zlib, CPUs: 1, Uname: kdump.Uname{System: "Linux", Release: "6.12.0", Machine: "x86_64"}},
		SubHeader: kdump.SubHeader{Frames: uint64(size / pageSize)},
		Notes:     []core.Note{core.NewNote("CORE", gabi.NT_PRSTATUS, make([]byte, 336))},
	}
	modules, previous := b.modules(), make([]byte, pageSize)
	for len(d.Pages) < distinct {
		for module := filter(nil, "xz", "-dc", modules[0]); len(module) >= int(pageSize) && len(d.Pages) < distinct; module = module[pageSize:] {
			if page := module[:pageSize]; !bytes.Equal(page, previous) && len(bytes.Trim(page, "\x00")) > 0 {
				d.Pages, previous = append(d.Pages, kdump.DraftPage{Frame: uint64(len(d.Pages)), Data: page}), page
			}
		}
		modules = modules[1:]
	}
	var pages []kdump.Page
	small := d.Encode()
	model := must(kdump.ReadPages(bytes.NewReader(small), parse.Limits{}, func(p kdump.Page) { pages = append(pages, p) }))
	areas := model.Areas

	file := must(os.Create(b.path("memory.kdump")))
	out := bufio.NewWriter(file)
	must(out.Write(small[:areas.Existing.Offset]))
	must(out.Write(bytes.Repeat([]byte{0xff}, int(2*areas.Existing.Length))))
	offset := uint64(areas.Descriptors.Offset) + d.Frames*descriptorSize
	for frame := range d.Frames {
		descriptor := pages[frame%distinct].Descriptor
		descriptor.Offset, offset = offset, offset+uint64(descriptor.Size)
		must(out.Write(model.AppendDescriptor(nil, descriptor)))
	}
	for range d.Frames / distinct {
		must(out.Write(small[areas.Data.Offset:]))
	}
	succeed(out.Flush())
	succeed(file.Sync()) // or it would be written out during a measurement
	succeed(file.Close())
	return file.Name()
}

// zirconCore writes a core whose loads are a page each, and a hole in the file.
func (b bench) zirconCore(segments int) (path string) {
	const page = uint64(pageSize)
	process := zxdump.NewProcess(1000, "many", gabi.EM_X86_64)
	process.NewThread(1001, "main")
	var maps []zxdump.Region
	for i := range uint64(segments - 1) { // one is the PT_NOTE
		addr := 1<<40 + 2*i*page
		process.Segments = append(process.Segments, zxdump.Segment{Addr: addr, Size: page, Dumped: page, Flags: gabi.PF_R})
		maps = append(maps, zxdump.Region{Name: fmt.Sprint("vmo-", i), Base: addr, Size: page, Depth: 1, Type: zxdump.Mapping, Flags: zxdump.Readable})
	}
	process.SetMaps(maps)
	file := must(os.Create(b.path("zircon.core")))
	succeed(zxdump.Writer{ReadMemory: func(*zxdump.Process, uint64, []byte) error { return nil }}.WriteProcess(file, process))
	succeed(file.Close())
	return file.Name()
}
