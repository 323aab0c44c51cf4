package props_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/props"
	"github.com/dumpcheck/dumpcheck/verify"
)

func writeJob(t *rapid.T, job *zxdump.Job, flatten bool) []byte {
	var out bytes.Buffer
	require.NoError(t, zxdump.Writer{ReadMemory: props.ZirconMemory, Flatten: flatten}.WriteJob(&out, job))
	return out.Bytes()
}

func writeProcess(t *rapid.T, p *zxdump.Process) []byte {
	var out bytes.Buffer
	require.NoError(t, zxdump.Writer{ReadMemory: props.ZirconMemory}.WriteProcess(&out, p))
	return out.Bytes()
}

func drawArchive(t *rapid.T) (*zxdump.Job, []byte) {
	job := props.JobTree().Draw(t, "tree")
	return job, writeJob(t, job, rapid.Bool().Draw(t, "flatten"))
}

func insert(t *rapid.T, dumps ...[]byte) *zxdump.Holder {
	var holder zxdump.Holder
	t.Cleanup(holder.Close)
	for _, dump := range dumps {
		require.NoError(t, holder.Insert(bytes.NewReader(dump), zxdump.InsertOptions{}))
	}
	return &holder
}

func requireSameTasks[T zxdump.Task](t *rapid.T, want, got T, more ...cmp.Option) {
	options := cmp.Options{
		cmpopts.IgnoreTypes(rule.Span{}), cmpopts.IgnoreUnexported(zxdump.Process{}), cmpopts.IgnoreFields(zxdump.Segment{}, "Offset"),
		cmp.Comparer(bytes.Equal), cmp.Options(more),
	}
	if !cmp.Equal(want, got, options) {
		t.Fatal(cmp.Diff(want, got, options))
	}
}

func processesOf(job *zxdump.Job) (all []*zxdump.Process) {
	for _, task := range job.All() {
		if p, ok := task.(*zxdump.Process); ok {
			all = append(all, p)
		}
	}
	return all
}

// readMemory reads each segment in order, demands that all it gets is true, and returns
// how many dumped bytes it could not get.
func readMemory(t *rapid.T, p *zxdump.Process) (unavailable uint64) {
	for _, s := range p.Segments {
		got, want := make([]byte, s.Size), make([]byte, s.Size)
		n, err := p.Memory().ReadAt(got, int64(s.Addr))
		require.NoError(t, props.ZirconMemory(p, s.Addr, want[:n]))
		require.True(t, bytes.Equal(want, got), "the memory at %#x of process %d", s.Addr, p.KOID())
		switch {
		case uint64(n) < s.Dumped:
			require.ErrorIs(t, err, zxdump.ErrUnavailable)
		case s.Dumped < s.Size:
			require.ErrorIs(t, err, zxdump.ErrLeftOut)
		default:
			require.NoError(t, err)
		}
		require.LessOrEqual(t, uint64(n), s.Dumped)
		unavailable += s.Dumped - uint64(n)
	}
	return unavailable
}

func requireAllMemory(t *rapid.T, root *zxdump.Job) {
	for _, p := range processesOf(root) {
		require.Zero(t, readMemory(t, p))
	}
}

func TestArchivesDifferOnlyInSizes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		job := props.JobTree().Draw(t, "tree")
		nested, flat := writeJob(t, job, false), writeJob(t, job, true)
		require.Len(t, flat, len(nested))
		for i := range nested {
			if nested[i] != flat[i] {
				// The size and the terminator end the header, and a child job's magic follows.
				end := bytes.Index(nested[i:], []byte("`\n"+ar.Magic))
				require.True(t, 0 < end && end <= 10, "byte %d differs, and is not in the size of a child job", i)
			}
		}
	})
}

func TestJobTreeRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		job := props.JobTree().Draw(t, "tree")
		for _, flatten := range []bool{false, true} {
			data := writeJob(t, job, flatten)
			root := insert(t, data).Root()
			requireSameTasks(t, job, root)
			requireAllMemory(t, root)

			var again bytes.Buffer
			require.NoError(t, zxdump.Writer{Flatten: flatten}.WriteJob(&again, root))
			require.True(t, bytes.Equal(data, again.Bytes()), "what was read is written as the same bytes")
		}
	})
}

func TestJobTreeIsValid(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		_, data := drawArchive(t)
		require.Empty(t, requireStable(t, data, verify.Options{}).Findings)
		core := writeProcess(t, props.ZirconProcess().Draw(t, "process"))
		require.Empty(t, requireStable(t, core, verify.Options{}).Findings)
		requireCutInvalid(t, core, len(core), verify.Options{})
	})
}

func TestJobTreePlantedDefect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		job, data := drawArchive(t)
		var tasks []zxdump.Task
		for _, task := range job.All() {
			tasks = append(tasks, task)
		}
		handle, _ := rapid.SampledFrom(tasks).Draw(t, "task").Info(zxdump.TopicHandleBasic)
		const typeOffset = 12
		at := bytes.Index(data, handle) + typeOffset
		data[at] = 99
		requireDefect(t, data, verify.Options{}, "zircon.handle", int64(at))
	})
}

func TestRepackedByAr(t *testing.T) {
	program, scratch := samples.Tool(t, "ar"), t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		job, data := drawArchive(t)
		dir := filepath.Join(scratch, "members")
		require.NoError(t, errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, "old"), data, 0o600)))
		run := func(args ...string) string {
			command := exec.CommandContext(t.Context(), program, args...)
			command.Dir = dir
			out, err := command.CombinedOutput()
			require.NoError(t, err, "%s", out)
			return string(out)
		}
		members := strings.Fields(strings.ReplaceAll(run("xv", "old"), "x - ", ""))
		// Long KOIDs are cut to fit a name, so two members can share one, and the last has overwritten the others.
		names, seen := slices.Clone(members), map[string]int{}
		for i, name := range names {
			if seen[name]++; slices.Contains(names[i+1:], name) {
				folder := strconv.Itoa(i)
				require.NoError(t, os.Mkdir(filepath.Join(dir, folder), 0o700))
				run("--output="+folder, "xN", strconv.Itoa(seen[name]), "old", name)
				members[i] = filepath.Join(folder, name)
			}
		}
		run(append([]string{"qcS", "new"}, rapid.Permutation(members).Draw(t, "order")...)...)
		repacked, err := os.ReadFile(filepath.Join(dir, "new"))
		require.NoError(t, err)

		root := insert(t, repacked).Root()
		requireSameTasks(t, job, root, cmpopts.SortSlices(func(a, b zxdump.Record) bool { return a.String() < b.String() }))
		requireAllMemory(t, root)
		require.Empty(t, check(t, repacked, verify.Options{}).Findings)
	})
}

func TestOrderOfInsertionDoesNotMatter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		job := props.JobTree().Draw(t, "tree")
		var dumps [][]byte
		for _, task := range job.All() {
			switch task := task.(type) {
			case *zxdump.Job:
				dumps = append(dumps, writeJob(t, &zxdump.Job{Records: task.Records}, false))
			case *zxdump.Process:
				dumps = append(dumps, writeProcess(t, task))
			}
		}
		var holder zxdump.Holder
		defer holder.Close()
		for _, dump := range rapid.Permutation(dumps).Draw(t, "order") {
			require.NoError(t, holder.Insert(bytes.NewReader(dump), zxdump.InsertOptions{}))
			holder.Root() // a tree that was assembled early must not stick
		}
		requireSameTasks(t, job, holder.Root())
		requireAllMemory(t, holder.Root())
	})
}

func TestPipeAgreesWithFile(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		job, data := drawArchive(t)
		if rapid.Bool().Draw(t, "packed") {
			data = packtest.Zstd(data)
		}
		var piped zxdump.Holder
		defer piped.Close()
		visited := 0
		require.NoError(t, piped.Insert(packtest.Pipe(data), zxdump.InsertOptions{Visit: func(p *zxdump.Process) error {
			visited++
			require.Zero(t, readMemory(t, p))
			return nil
		}}))
		require.Len(t, processesOf(job), visited)
		requireSameTasks(t, job, piped.Root())
		for _, p := range processesOf(piped.Root()) {
			readMemory(t, p) // it has passed, and nothing else stands in for it
		}
		for _, p := range rapid.Permutation(processesOf(insert(t, data).Root())).Draw(t, "order") {
			require.Zero(t, readMemory(t, p), "a file can be read in any order, compressed or not")
		}
	})
}

func TestCutInventsNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		job, data := drawArchive(t)
		// Most bytes are memory, so half of the cuts aim at what follows a header.
		size := rapid.IntRange(0, len(data)-1).Draw(t, "cut")
		if header := bytes.LastIndex(data[:size], []byte("`\n")); header > 0 && rapid.Bool().Draw(t, "near a header") {
			size = min(header+rapid.IntRange(-ar.HeaderSize+2, 1200).Draw(t, "distance"), len(data)-1)
		}
		requireNothingInvented(t, job, data[:size])
	})
}

func requireNothingInvented(t *rapid.T, whole *zxdump.Job, cut []byte) {
	requireStable(t, cut, verify.Options{})
	for _, r := range []io.Reader{bytes.NewReader(cut), packtest.Pipe(cut)} {
		var holder zxdump.Holder
		err := holder.Insert(r, zxdump.InsertOptions{Visit: func(p *zxdump.Process) error {
			require.Subset(t, addresses(whole.Find(p.KOID()).(*zxdump.Process)), addresses(p))
			readMemory(t, p)
			return nil
		}})
		if len(holder.Root().Records) > 0 {
			require.NoError(t, err)
		} else {
			require.ErrorIs(t, err, zxdump.ErrNoTask)
		}
		for _, task := range holder.Root().All() {
			if task.KOID() != 0 {
				want, got := recordsOf(whole.Find(task.KOID())), recordsOf(task)
				require.LessOrEqual(t, len(got), len(want))
				requireSameModel(t, want[:len(got)], got)
			}
		}
		holder.Close()
	}
}

func addresses(p *zxdump.Process) (all []zxdump.Range) {
	for _, s := range p.Segments {
		all = append(all, zxdump.Range{Addr: s.Addr, Size: s.Dumped})
	}
	return all
}

func recordsOf(task zxdump.Task) zxdump.Records {
	switch task := task.(type) {
	case *zxdump.Job:
		return task.Records
	case *zxdump.Process:
		return task.Records
	}
	return task.(*zxdump.Thread).Records
}
