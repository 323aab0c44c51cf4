package zxdump_test

import (
	"bytes"
	gabi "debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func run(t *testing.T, tool, flags string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "dump")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	var complaints bytes.Buffer
	command := exec.CommandContext(t.Context(), samples.Tool(t, tool), flags, path)
	command.Stderr = &complaints
	out, err := command.Output()
	require.NoError(t, err)
	require.Empty(t, complaints.String())
	return string(out)
}

func TestReadelfAgrees(t *testing.T) {
	buildID := core.EncodeNotes(parse.LittleEndian, core.NewNote("GNU", 3, []byte("12345678")))
	segmentLine := regexp.MustCompile(`(?m)^  (LOAD|NOTE) +(0x\w+) (0x\w+) 0x\w+ (0x\w+) (0x\w+)`)
	noteLine := regexp.MustCompile(`(?m)^  (Zircon\S+|GNU) +(0x\w+)`)
	// With its two PT_NOTEs, the second core is the largest without PN_XNUM.
	for _, count := range []int{3, 65532, 65533, 70000} {
		p := newProcess(10)
		p.NewThread(11, "thread").SetRegisters(&zxdump.X86Registers{})
		p.Set(zxdump.Record{Kind: zxdump.RemarkRecord, Label: "txt", Data: []byte("odd")})
		for i := range count {
			p.Segments = append(p.Segments, zxdump.Segment{Addr: uint64(i+1) * page, Size: page})
		}
		last := &p.Segments[count-1]
		p.Segments[0].Dumped, last.Dumped, last.BuildID = 1, page, zxdump.Range{Addr: last.Addr, Size: uint64(len(buildID))}
		var out bytes.Buffer
		require.NoError(t, zxdump.Writer{ReadMemory: func(_ *zxdump.Process, _ uint64, out []byte) error {
			copy(out, buildID)
			return nil
		}}.WriteProcess(&out, p))

		file, err := core.Parse(bytes.NewReader(out.Bytes()), parse.Limits{})
		require.NoError(t, err)
		require.Len(t, file.Segments, count+2)
		assert.Equal(t, count+2 >= 0xffff, file.Shnum == 1)
		assert.Equal(t, last.BuildID, zxdump.FromCore(file).Segments[count-1].BuildID)
		var ours, theirs []string
		for _, s := range file.Segments {
			ours = append(ours, fmt.Sprintf("%s %#06x %#016x %#06x %#06x", strings.TrimPrefix(s.Type.String(), "PT_"), s.Offset, s.Vaddr, s.Filesz, s.Memsz))
		}
		for _, n := range file.Notes {
			ours = append(ours, fmt.Sprintf("%s %#08x", n.Owner(), len(n.Desc)))
		}
		listing := run(t, "readelf", "-lnW", out.Bytes())
		for _, match := range append(segmentLine.FindAllStringSubmatch(listing, -1), noteLine.FindAllStringSubmatch(listing, -1)...) {
			theirs = append(theirs, strings.Join(match[1:], " "))
		}
		require.Equal(t, ours, theirs)
	}
}

func TestArAgrees(t *testing.T) {
	job, child := zxdump.NewJob(1, "root"), zxdump.NewJob(2, "child")
	job.AddProcess(newProcess(10, zxdump.Segment{Addr: page, Size: page, Dumped: 1}))
	child.AddProcess(newProcess(20))
	job.AddChild(child)
	const stub = "ZirconJobInfo.2\nZirconJobProperty.3\nZirconJobInfo.9\nZirconJobInfo.8\n"
	for flatten, want := range map[bool]string{false: stub + "core.10\ncore.2.a\n", true: stub + "core.10\ncore.2.a\ncore.20\n"} {
		var out bytes.Buffer
		require.NoError(t, zxdump.Writer{ReadMemory: pattern, Flatten: flatten}.WriteJob(&out, job))
		assert.Equal(t, want, run(t, "ar", "t", out.Bytes()))

		var names, contents bytes.Buffer
		r := ar.NewReader(bytes.NewReader(out.Bytes()), parse.Limits{})
		for m, err := r.Next(); err == nil; m, err = r.Next() {
			if m.Kind == ar.File {
				fmt.Fprintf(&names, "%s\n", m.Name)
				_, err = io.Copy(&contents, r.Open())
				require.NoError(t, err)
			}
		}
		assert.Equal(t, want, names.String())
		assert.Equal(t, contents.String(), run(t, "ar", "p", out.Bytes()))
	}
}

// A meteredFile counts the bytes that are written to it.
type meteredFile struct {
	*os.File
	written int
}

func (f *meteredFile) Write(p []byte) (int, error) {
	f.written += len(p)
	return f.File.Write(p)
}

func TestHolesAreLeftOnlyWhereTheyReadAsZeros(t *testing.T) {
	p := newProcess(10, zxdump.Segment{Addr: page, Size: page, Dumped: 1}, zxdump.Segment{Addr: 1 << 20, Size: 1 << 20, Dumped: 1 << 20})
	w := zxdump.Writer{ReadMemory: func(_ *zxdump.Process, addr uint64, out []byte) error {
		if addr == page {
			out[0] = 1
		}
		return nil
	}}
	var want bytes.Buffer
	require.NoError(t, w.WriteProcess(&want, p))
	write := func(old []byte, flags int, to func(*os.File) io.Writer) {
		path := filepath.Join(t.TempDir(), "core")
		require.NoError(t, os.WriteFile(path, old, 0o600))
		f, err := os.OpenFile(path, os.O_WRONLY|flags, 0)
		require.NoError(t, err)
		require.NoError(t, errors.Join(w.WriteProcess(to(f), p), f.Close()))
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.True(t, bytes.Equal(want.Bytes(), got))
	}
	var metered meteredFile
	write(nil, 0, func(f *os.File) io.Writer {
		metered.File = f
		return &metered
	})
	assert.Less(t, metered.written, page)
	plain := func(f *os.File) io.Writer { return f }
	write(nil, 0, plain)
	write(nil, os.O_APPEND, plain)
	write(bytes.Repeat([]byte{0xff}, 2*page), 0, plain)
}

func TestPruneIsAskedOnceAndDropsABuildID(t *testing.T) {
	job, asked := zxdump.NewJob(1, "root"), 0
	job.AddProcess(newProcess(10,
		zxdump.Segment{Addr: page, Size: page, Dumped: page, BuildID: zxdump.Range{Addr: page + 90, Size: 24}},
		zxdump.Segment{Addr: 2 * page, Size: page, Dumped: 7}))
	var out bytes.Buffer
	require.NoError(t, zxdump.Writer{ReadMemory: pattern, Prune: func(*zxdump.Process, zxdump.Segment) uint64 {
		asked++
		return 100
	}}.WriteJob(&out, job))
	assert.Equal(t, 2, asked)
	assert.Equal(t, []zxdump.Segment{{Addr: page, Size: page, Dumped: 100, Offset: page}, {Addr: 2 * page, Size: page, Dumped: 7, Offset: 2 * page}},
		holderOf(t, out.Bytes()).Root().Processes[0].Segments)
}

func TestWriterRefusesBeforeItWrites(t *testing.T) {
	const gib = 1 << 30
	large := zxdump.Segment{Size: 6 * gib, Dumped: 6 * gib}
	for want, spoil := range map[string]func(*zxdump.Job, *zxdump.Process){
		"not whole pages": func(_ *zxdump.Job, p *zxdump.Process) { p.Segments[0].Addr++ },
		"not above":       func(_ *zxdump.Job, p *zxdump.Process) { p.Segments[1].Addr = page },
		"passes the top":  func(_ *zxdump.Job, p *zxdump.Process) { p.Segments[3].Size += page },
		"more than its":   func(_ *zxdump.Job, p *zxdump.Process) { p.Segments[0].Dumped++ },
		"page size":       func(_ *zxdump.Job, p *zxdump.Process) { p.PageSize = 512 },
		"larger than": func(_ *zxdump.Job, p *zxdump.Process) {
			p.Segments = []zxdump.Segment{{Size: 1 << 63, Dumped: 1 << 63}}
		},
		"prune it": func(_ *zxdump.Job, p *zxdump.Process) {
			p.Segments = []zxdump.Segment{{Size: 10 * gib, Dumped: 10 * gib}}
		},
		"cannot have": func(_ *zxdump.Job, p *zxdump.Process) {
			p.Set(zxdump.Record{Kind: zxdump.StateRecord, Data: []byte{1}})
		},
		"in the tree twice": func(j *zxdump.Job, _ *zxdump.Process) { j.AddChild(j) },
		"label":             func(j *zxdump.Job, _ *zxdump.Process) { j.Set(zxdump.Record{Kind: zxdump.RemarkRecord, Label: "../x"}) },
		"flatten": func(j *zxdump.Job, _ *zxdump.Process) {
			j.AddChild(zxdump.NewJob(2, "child"))
			j.Children[0].Processes = []*zxdump.Process{newProcess(20, large), newProcess(30, large)}
		},
	} {
		job := zxdump.NewJob(1, "root")
		job.AddProcess(mapped())
		spoil(job, job.Processes[0])
		var out bytes.Buffer
		require.ErrorContains(t, zxdump.Writer{ReadMemory: pattern}.WriteJob(&out, job), want)
		assert.Zero(t, out.Len(), want)
	}
	require.ErrorIs(t, zxdump.Writer{}.WriteProcess(io.Discard, mapped()), zxdump.ErrNoMemory)
	require.NoError(t, zxdump.Writer{}.WriteProcess(io.Discard, zxdump.NewProcess(1, "no memory", gabi.EM_RISCV)))
}
