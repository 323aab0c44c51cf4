package zxcheck_test

import (
	"bytes"
	"context"
	gabi "debug/elf"
	"errors"
	"fmt"
	"io"
	"log"
	"runtime"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/zxcheck"
)

func ExampleArchive() {
	root, child, process := zxdump.NewJob(1, "root"), zxdump.NewJob(2, "child"), zxdump.NewProcess(10, "crasher", gabi.EM_X86_64)
	process.NewThread(0, "no KOID")
	child.AddProcess(process)
	root.AddChild(child)
	var archive bytes.Buffer
	if err := (zxdump.Writer{}).WriteJob(&archive, root); err != nil {
		log.Fatal(err)
	}

	found, err := zxcheck.Archive(context.Background(), &archive, parse.Limits{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(found[0].Within, found[0].Rule)
	// Output: [member core.2.a member core.10] zircon.handle
}

func check(tb testing.TB, data []byte, limits parse.Limits) []rule.Finding {
	tb.Helper()
	found, err := zxcheck.Archive(tb.Context(), bytes.NewReader(data), limits, nil)
	require.NoError(tb, err)
	piped, err := zxcheck.Archive(tb.Context(), packtest.Pipe(data), limits, nil)
	require.NoError(tb, err)
	require.Equal(tb, found, piped)
	return found
}

func caseNamed(t *testing.T, format corpus.Format, name string) []byte {
	t.Helper()
	all := corpus.Cases(format)
	return all[slices.IndexFunc(all, func(c corpus.Case) bool { return c.Name == name })].Data
}

func TestHintsNameTheWritersDefects(t *testing.T) {
	for name, hint := range map[string]string{
		"writer-unpadded-core": "does not pad", "writer-size-limit": "--limit", "cut-in-memory": "--limit", "writer-child-remarks": "--remarks-recursive",
	} {
		found := check(t, caseNamed(t, corpus.JobArchive, name), parse.Limits{})
		assert.Contains(t, found[len(found)-1].Hint, hint, name)
	}
	_, found, err := zxcheck.Core(bytes.NewReader(caseNamed(t, corpus.Core, "zircon-xnum-misplaced")), parse.Limits{})
	require.NoError(t, err)
	assert.Contains(t, found[0].Hint, "stands before the program headers")
}

func TestLibrariesAreToldFromJobArchives(t *testing.T) {
	object := ar.Entry{Name: "ZirconJobInfo.o", Data: []byte("\x7fELF")}
	library := ar.GNU.Encode(object, ar.Entry{Name: "core.o", Data: packtest.Gzip([]byte("odd"))[:12]})
	for _, data := range [][]byte{[]byte(ar.Magic), library, library[:len(library)-3], append(slices.Clip(library), "junk"...)} {
		_, err := zxcheck.Archive(t.Context(), bytes.NewReader(data), parse.Limits{}, nil)
		require.ErrorIs(t, err, zxcheck.ErrLibrary)
	}
	late := ar.GNU.Encode(object, ar.Entry{Name: "x", Data: packtest.LZ4(caseNamed(t, corpus.Core, "zircon-minimal"))})
	assert.Len(t, check(t, late, parse.Limits{}), 1, "a core in any place makes a job archive")
}

func TestDamagedMemberHidesNoOther(t *testing.T) {
	core := caseNamed(t, corpus.Core, "zircon-minimal")
	damaged := packtest.Gzip(core)
	damaged[len(damaged)-5]++ // in the checksum
	found := check(t, ar.GNU.Encode(ar.Entry{Name: "a", Data: damaged}, ar.Entry{Name: "b", Data: core[:100]}), parse.Limits{})
	require.Len(t, found, 2)
	assert.Equal(t, []any{rule.ID("input.damaged-compression"), []string{"member a"}}, []any{found[0].Rule, found[0].Within})
	assert.Equal(t, []any{rule.ID("core.truncated"), []string{"member b"}}, []any{found[1].Rule, found[1].Within})
}

func TestNoLimitIsPassedInSilence(t *testing.T) {
	for _, name := range []string{"hierarchical", "gzip-child"} {
		data := caseNamed(t, corpus.JobArchive, name)
		for size := parse.Size(1); size < 24*parse.KiB; size += 61 {
			var tasks zxdump.Holder
			found, err := zxcheck.Archive(t.Context(), bytes.NewReader(data), parse.Limits{Metadata: size}, &tasks)
			if errors.Is(err, zxcheck.ErrLibrary) || len(found) > 0 {
				require.NoError(t, err)
				require.Len(t, found, 1)
				require.EqualValues(t, "limit.metadata", found[0].Rule)
			} else {
				require.EqualValues(t, 1, tasks.Root().KOID(), "with a limit of %d", size)
			}
		}
		assert.Empty(t, check(t, data, parse.Limits{Metadata: 24 * parse.KiB}))
	}
}

func TestFailedReadIsNoFinding(t *testing.T) {
	data, failure := caseNamed(t, corpus.JobArchive, "gzip-child"), errors.New("the disk is gone")
	for size := range len(data) + 1 {
		_, err := zxcheck.Archive(t.Context(), io.MultiReader(bytes.NewReader(data[:size]), iotest.ErrReader(failure)), parse.Limits{}, nil)
		require.ErrorIs(t, err, failure, "after %d bytes", size)
	}
}

func chain(tb testing.TB, jobs int, flatten bool) []byte {
	tb.Helper()
	root := zxdump.NewJob(1, "job")
	for last := root; int(last.KOID()) < jobs; last = last.Children[0] {
		last.AddChild(zxdump.NewJob(last.KOID()+1, "job"))
	}
	var out bytes.Buffer
	require.NoError(tb, zxdump.Writer{Flatten: flatten}.WriteJob(&out, root))
	return out.Bytes()
}

func TestWorstCases(t *testing.T) {
	assert.Empty(t, check(t, chain(t, 20000, true), parse.Limits{}))
	assert.Empty(t, check(t, chain(t, 64, false), parse.Limits{}))
	deep := check(t, chain(t, 20000, false), parse.Limits{})
	require.Len(t, deep, 1)
	assert.EqualValues(t, "limit.depth", deep[0].Rule)

	const many = 100000
	members := check(t, append(chain(t, 1, true), bytes.Repeat(ar.Zircon.AppendHeader(nil, "x", 0, 0), many)...), parse.Limits{})
	require.Len(t, members, 20)
	assert.EqualValues(t, many-20, members[19].Omitted)
}

func TestFourGiBStreamThroughAPipe(t *testing.T) {
	if testing.Short() {
		t.Skip("skipped: it copies 4 GiB")
	}
	const size = 1<<31 + 1<<12
	root, child := zxdump.NewJob(1, "root"), zxdump.NewJob(2, "child")
	root.AddChild(child)
	for koid := range zxdump.KOID(2) {
		p := zxdump.NewProcess(10+koid, "large", gabi.EM_X86_64)
		p.Segments = []zxdump.Segment{{Size: size, Dumped: size}}
		child.AddProcess(p)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r, w := io.Pipe()
	defer func() { assert.NoError(t, r.Close()) }()
	go func() {
		w.CloseWithError(zxdump.Writer{ReadMemory: func(*zxdump.Process, uint64, []byte) error { return nil }}.WriteJob(w, root))
	}()
	found, err := zxcheck.Archive(t.Context(), r, parse.Limits{Spill: 1}, nil)
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	assert.Empty(t, found)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(8<<20))
}

func BenchmarkChainOfJobs(b *testing.B) {
	data := chain(b, 10000, true)
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		_, err := zxcheck.Archive(b.Context(), bytes.NewReader(data), parse.Limits{}, nil)
		require.NoError(b, err)
	}
}

func TestFindingsInAPackedLibraryCountUnpackedBytes(t *testing.T) {
	library := ar.GNU.Encode(ar.Entry{Name: "a.o", Data: []byte("text")})
	found := check(t, ar.Zircon.Encode(ar.Entry{Name: "core.1.a", Data: packtest.Gzip(library[:len(library)-1])}), parse.Limits{})
	i := slices.IndexFunc(found, func(f rule.Finding) bool { return len(f.Within) > 0 })
	require.NotEqual(t, -1, i, found)
	require.Equal(t, []string{"member core.1.a", "gzip"}, found[i].Within)
	require.True(t, found[i].Unpacked)
}
