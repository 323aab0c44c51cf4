package main

import (
	"bytes"
	"context"
	gabi "debug/elf"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify"
)

func (b bench) vmlinuz() string {
	return must(filepath.Glob(filepath.Join(b.kernel, "boot", "vmlinuz-*")))[0]
}

// vmlinux returns the kernel's own BTF.
func (b bench) vmlinux() *btf.Spec {
	return must(verify.File(context.Background(), b.vmlinuz(), verify.Options{KeepModel: true})).Model.BTF
}

func (b bench) modules() (paths []string) {
	succeed(filepath.WalkDir(b.kernel, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".ko.xz") {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

const pageSize = 4 * parse.KiB

// core writes a core of equal segments. Its memory repeats content, and is a hole in
// the file if that is empty.
func (b bench) core(name string, segments int, size parse.Size, content []byte) (path string) {
	process, each := zxdump.NewProcess(1000, name, gabi.EM_X86_64), uint64(size)/uint64(segments)
	process.NewThread(1001, "main")
	for i := range uint64(segments) {
		process.Segments = append(process.Segments, zxdump.Segment{Addr: (i + 1) << 32, Size: each, Dumped: each, Flags: gabi.PF_R | gabi.PF_W})
	}
	at := 0
	writer := zxdump.Writer{ReadMemory: func(_ *zxdump.Process, _ uint64, out []byte) error {
		for len(content) > 0 && len(out) > 0 {
			n := copy(out, content[at:])
			out, at = out[n:], (at+n)%len(content)
		}
		return nil
	}}
	file := must(os.Create(b.path(name)))
	succeed(writer.WriteProcess(file, process))
	succeed(file.Sync()) // or it would be written out during a measurement
	succeed(file.Close())
	return file.Name()
}

// writeArchive writes a job with four processes of 1 GiB.
func writeArchive(w io.Writer) {
	job := zxdump.NewJob(1, "job")
	for koid := range zxdump.KOID(4) {
		process := zxdump.NewProcess(10+koid, "process", gabi.EM_X86_64)
		process.Segments = []zxdump.Segment{{Size: uint64(parse.GiB), Dumped: uint64(parse.GiB)}}
		job.AddProcess(process)
	}
	succeed(zxdump.Writer{ReadMemory: func(*zxdump.Process, uint64, []byte) error { return nil }}.WriteJob(w, job))
}

// linuxCore writes a core as Linux lays it out, whose segments are a page each, and a hole.
func (b bench) linuxCore(segments int) (path string) {
	model := must(core.Parse(bytes.NewReader(must(os.ReadFile("../golden/files/kernel.core"))), parse.Limits{}))
	const mappedFiles = 0x46494c45 // NT_FILE, which would not fit the segments
	notes := core.EncodeNotes(model.Order, slices.DeleteFunc(model.Notes, func(n core.Note) bool { return n.Type == mappedFiles })...)
	draft := core.Draft{Layout: model.Layout, Machine: model.Machine, Segments: make([]core.DraftSegment, 1+segments)}
	draft.Segments[0] = core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: notes}
	const page = uint64(pageSize)
	end := (uint64(len(draft.Encode())) + page - 1) &^ (page - 1)
	for i := range uint64(segments) {
		draft.Segments[1+i].Prog = elf.Prog{Type: gabi.PT_LOAD, Flags: gabi.PF_R, Offset: end, Vaddr: 1<<40 + 2*i*page, Filesz: page, Memsz: page, Align: page}
		end += page
	}
	path = b.write(fmt.Sprint("linux-", segments, ".core"), draft.Encode())
	succeed(os.Truncate(path, int64(end)))
	return path
}

// memory returns real code and data: the unpacked modules, which are far more than
// any window of zstd.
func (b bench) memory() []byte { return filter(nil, append([]string{"xz", "-dc"}, b.modules()...)...) }

// smallBTF returns valid BTF of 100 bytes.
func smallBTF() []byte {
	small := btfbuild.New()
	small.Struct("pair", 8, small.Member("left", 2, 0), small.Member("right", 2, 4))
	small.Int("int", 4, btf.Signed)
	small.AddName("ab")
	return small.Encode()
}

// folder writes copies of a file, a thousand to a subfolder.
func (b bench) folder(files int, data []byte) (path string) {
	name := fmt.Sprint("folder-", files)
	for i := range files {
		sub := filepath.Join(name, fmt.Sprint(i/1000))
		succeed(os.MkdirAll(b.path(sub), 0o777))
		b.write(filepath.Join(sub, fmt.Sprint(i)), data)
	}
	command{args: []string{"sync"}}.run()
	return b.path(name)
}

func sample(name string) (path string) {
	root := os.Getenv("DUMPCHECK_SAMPLES")
	if root == "" {
		succeed(fmt.Errorf("%s is needed, but DUMPCHECK_SAMPLES is not set: see docs/testing.md", name))
	}
	return filepath.Join(root, name)
}
