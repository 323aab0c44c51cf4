package corecheck_test

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"io"
	"log"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/corecheck"
)

const page = 0x1000

// linuxCore returns a core with n more segments, which segment describes.
func linuxCore(n int, segment func(i uint64) elf.Prog, notes ...core.Note) core.Draft {
	notes = append(notes, core.NewNote(corenote.Owner, corenote.SigInfo, make([]byte, 128)))
	d := core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Machine: gabi.EM_X86_64, Segments: make([]core.DraftSegment, n+1)}
	d.Segments[0] = core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: core.EncodeNotes(d.Order, notes...)}
	for i := range n {
		d.Segments[i+1].Prog = segment(uint64(i))
	}
	return d
}

func ascending(i uint64) elf.Prog {
	return elf.Prog{Type: gabi.PT_LOAD, Vaddr: i * page, Memsz: page, Align: page}
}

func ExampleReader() {
	d := linuxCore(1, ascending)
	d.Segments[1].Data = make([]byte, page)
	_, found, err := corecheck.Reader(bytes.NewReader(d.Encode()[:page]), parse.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(found[0])
	// Output: 120: error: segment 1 (PT_LOAD): core is cut short: segment 1 of 2 ends at byte 8,192 but the file has 4,096; 4.0 KiB of memory is missing; the notes are whole [core.truncated]
}

func check(tb testing.TB, r io.Reader) []rule.Finding {
	tb.Helper()
	_, found, err := corecheck.Reader(r, parse.Limits{})
	require.NoError(tb, err)
	return found
}

func rulesOf(found []rule.Finding) (ids []rule.ID) {
	for _, f := range found {
		ids = append(ids, f.Rule)
	}
	return ids
}

func TestSamples(t *testing.T) {
	for _, name := range samples.Names(t, "core/*.gz") {
		data := samples.Read(t, name)
		found := check(t, bytes.NewReader(data))
		assert.Equal(t, found, check(t, packtest.Pipe(data)), name)
		if strings.Contains(name, "testfile62") {
			require.Len(t, found, 1)
			assert.Contains(t, found[0].Message, "1.8 GiB of memory is missing")
			continue
		}
		// Four have had their memory blanked, and one was dumped with a coredump_filter of 0.
		var warnings []rule.ID
		switch {
		case regexp.MustCompile(`testfile(6[789]|70)`).MatchString(name):
			warnings = []rule.ID{"core.memory-probe"}
		case strings.Contains(name, "thread_crash"):
			warnings = []rule.ID{"core.stack-left-out"}
		}
		assert.Equal(t, warnings, rulesOf(found), name)

		if strings.Contains(name, "testfile_aarch64_core") {
			data = data[:len(data)-1] // its spare byte
		}
		for size := len(data) - 1; size >= elf.MaxHeaderSize; size -= 1 + size/50 {
			found := check(t, bytes.NewReader(data[:size]))
			require.EqualValues(t, "core.truncated", found[0].Rule, "%s cut to %d", name, size)
			require.Subset(t, warnings, rulesOf(found[1:]), "%s cut to %d", name, size)
		}
	}
}

func TestHints(t *testing.T) {
	d := linuxCore(1, ascending)
	d.Segments[1].Memsz, d.Segments[1].Data = 1<<20, make([]byte, 1<<20)
	assert.Contains(t, check(t, bytes.NewReader(d.Encode()[:1<<20]))[0].Hint, "round number")

	d.Segments[1].Data, d.Segments[1].Offset, d.Segments[1].Filesz = nil, 1<<60, 1
	assert.Contains(t, check(t, bytes.NewReader(d.Encode()))[0].Hint, "no dump is that large")
}

func TestSecondDumpFarIntoTheFirst(t *testing.T) {
	d := linuxCore(1, ascending)
	d.Segments[1].Memsz, d.Segments[1].Data = 20<<20, make([]byte, 20<<20)
	first := d.Encode()
	second := append(linuxCore(1, ascending).Encode(), first...)
	for cut, want := range map[int]rule.ID{
		65_700: "core.second-dump", 16 << 20: "core.second-dump", 17 << 20: "core.unclaimed-bytes", len(first): "core.second-dump",
	} {
		data := slices.Concat(first[:cut], second)
		found := check(t, bytes.NewReader(data))
		require.Equal(t, []rule.ID{want}, rulesOf(found), cut)
		assert.Equal(t, found, check(t, packtest.Pipe(data)), cut)
		assert.Equal(t, want == "core.second-dump", found[0].Offset == int64(cut), cut)
	}
}

func TestMemoryIsNotRead(t *testing.T) {
	d := linuxCore(100, func(i uint64) elf.Prog {
		return elf.Prog{Type: gabi.PT_LOAD, Vaddr: i << 20, Memsz: 16 * page, Align: page}
	})
	for i := range 100 {
		d.Segments[1+i].Data = make([]byte, 16*page)
	}
	total := 0
	file := mishap.Disk{Reader: bytes.NewReader(d.Encode()), Before: func(_ int64, size int) error { total += size; return nil }}
	require.Empty(t, check(t, file))
	assert.Less(t, total, 4*page)
}

func TestWorstCases(t *testing.T) {
	const many = 1 << 17
	for want, segment := range map[rule.ID]func(i uint64) elf.Prog{
		"core.address-overlap": func(i uint64) elf.Prog { return elf.Prog{Type: gabi.PT_LOAD, Vaddr: i, Memsz: 1 << 40} },
		"core.note-overlap":    func(uint64) elf.Prog { return elf.Prog{Type: gabi.PT_NOTE, Offset: 64 + 56*(many+1), Filesz: 1 << 20} },
	} {
		data := linuxCore(many, segment, core.NewNote("LINUX", 1, make([]byte, 1<<20))).Encode()
		found := check(t, packtest.Pipe(data))
		assert.LessOrEqual(t, len(found), 20)
		assert.Equal(t, want, found[len(found)-1].Rule)
	}
}

func TestNotesPastTheLimitAreNotPassed(t *testing.T) {
	data := linuxCore(1, ascending, core.NewNote("LINUX", 1, make([]byte, 1<<20))).Encode()
	_, found, err := corecheck.Reader(packtest.Pipe(data), parse.Limits{Metadata: parse.MiB})
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.EqualValues(t, "limit.metadata", found[0].Rule)
}

func BenchmarkManySegments(b *testing.B) {
	const n = 65000
	files := make([]corenote.MappedFile, n)
	for i := range files {
		files[i] = corenote.MappedFile{Start: uint64(i) * page, End: uint64(i+1) * page, Name: []byte("/lib/libc.so.6")}
	}
	data := linuxCore(n, ascending, core.NewNote(corenote.Owner, corenote.File, corenote.EncodeFiles(elf.Layout{}, page, files...))).Encode()
	b.ReportAllocs()
	for b.Loop() {
		require.Empty(b, check(b, bytes.NewReader(data)))
	}
}

func BenchmarkPipe(b *testing.B) {
	d := linuxCore(1, ascending)
	d.Segments[1].Memsz, d.Segments[1].Data = 64<<20, make([]byte, 64<<20)
	data := d.Encode()
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		require.Empty(b, check(b, packtest.Pipe(data)))
	}
}
