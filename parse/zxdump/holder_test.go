package zxdump_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

const page = 0x1000

// pattern is memory in which each byte is the number of its page.
func pattern(_ *zxdump.Process, addr uint64, out []byte) error {
	for i := range out {
		out[i] = byte((addr + uint64(i)) / page)
	}
	return nil
}

func newProcess(koid zxdump.KOID, segments ...zxdump.Segment) *zxdump.Process {
	p := zxdump.NewProcess(koid, "process", gabi.EM_X86_64)
	p.Segments = segments
	return p
}

// mapped has pages 1 and 2 whole, half of page 3, nothing of page 5, and the last page.
func mapped() *zxdump.Process {
	return newProcess(10,
		zxdump.Segment{Addr: page, Size: page, Dumped: page}, zxdump.Segment{Addr: 2 * page, Size: 2 * page, Dumped: page + page/2},
		zxdump.Segment{Addr: 5 * page, Size: page}, zxdump.Segment{Addr: math.MaxUint64 - page + 1, Size: page, Dumped: page})
}

func dumpOf(t *testing.T, task zxdump.Task) []byte {
	t.Helper()
	var out bytes.Buffer
	w := zxdump.Writer{ReadMemory: pattern}
	if job, ok := task.(*zxdump.Job); ok {
		require.NoError(t, w.WriteJob(&out, job))
	} else {
		require.NoError(t, w.WriteProcess(&out, task.(*zxdump.Process)))
	}
	return out.Bytes()
}

func holderOf(t *testing.T, dumps ...[]byte) *zxdump.Holder {
	t.Helper()
	var h zxdump.Holder
	t.Cleanup(h.Close)
	for _, dump := range dumps {
		require.NoError(t, h.Insert(bytes.NewReader(dump), zxdump.InsertOptions{}))
	}
	return &h
}

func readAt(h *zxdump.Holder, addr int64, n int) ([]byte, error) {
	out := make([]byte, n)
	n, err := h.Find(10).(*zxdump.Process).Memory().ReadAt(out, addr)
	return out[:n], err
}

func TestMemoryTellsItsFailuresApart(t *testing.T) {
	data := dumpOf(t, mapped())
	h := holderOf(t, data)
	failures := []error{zxdump.ErrNotMapped, zxdump.ErrLeftOut, zxdump.ErrUnavailable, zxdump.ErrNoMemory}
	expect := func(h *zxdump.Holder, addr int64, want []byte, failure error) {
		t.Helper()
		got, err := readAt(h, addr, 4)
		assert.Equal(t, want, got, "at %#x", addr)
		for _, other := range failures {
			assert.Equal(t, errors.Is(failure, other), errors.Is(err, other), "at %#x: %v", addr, err)
		}
	}
	expect(h, 2*page-2, []byte{1, 1, 2, 2}, nil)
	expect(h, page-1, []byte{}, zxdump.ErrNotMapped)
	expect(h, 4*page, []byte{}, zxdump.ErrNotMapped)
	expect(h, 3*page+page/2-1, []byte{3}, zxdump.ErrLeftOut)
	expect(h, 5*page, []byte{}, zxdump.ErrLeftOut)
	expect(h, -2, []byte{0xff, 0xff}, zxdump.ErrNotMapped)
	expect(holderOf(t, data[:len(data)-1]), -4, []byte{0xff, 0xff, 0xff}, zxdump.ErrUnavailable)
	packed := packtest.Gzip(data)
	expect(holderOf(t, packed[:len(packed)-16]), -4, []byte{}, zxdump.ErrUnavailable)

	var without zxdump.Holder
	require.NoError(t, without.Insert(bytes.NewReader(data), zxdump.InsertOptions{NoMemory: true}))
	expect(&without, page, []byte{}, zxdump.ErrNoMemory)
	h.Close()
	expect(h, page, []byte{}, zxdump.ErrNoMemory)

	for _, piped := range [][]byte{data, packtest.Zstd(data)} {
		var h zxdump.Holder
		require.NoError(t, h.Insert(packtest.Pipe(piped), zxdump.InsertOptions{}))
		expect(&h, 2*page-2, []byte{1, 1, 2, 2}, nil)
		expect(&h, page, []byte{}, zxdump.ErrUnavailable)
		expect(&h, -4, []byte{0xff, 0xff, 0xff, 0xff}, nil)
		h.Close()
	}
}

func TestCompressedMembersAreReadInAnyOrderAtOnce(t *testing.T) {
	member := func(p *zxdump.Process) ar.Entry { return ar.Entry{Name: "core", Data: packtest.Zstd(dumpOf(t, p))} }
	h := holderOf(t, packtest.Gzip(ar.Zircon.Encode(member(newProcess(20, mapped().Segments...)), member(mapped()))))
	var group sync.WaitGroup
	for _, p := range h.Root().Processes {
		for _, addr := range []int64{3 * page, page, 2 * page} {
			group.Go(func() {
				var got [1]byte
				_, err := p.Memory().ReadAt(got[:], addr)
				assert.NoError(t, err)
				assert.EqualValues(t, addr/page, got[0])
			})
		}
	}
	group.Wait()
}

func stubOf(t *testing.T, koid zxdump.KOID, children ...zxdump.KOID) []byte {
	t.Helper()
	job := zxdump.NewJob(koid, "job")
	for _, child := range children {
		job.AddChild(zxdump.NewJob(child, ""))
	}
	job.Children = nil
	return dumpOf(t, job)
}

func TestSuperRoot(t *testing.T) {
	assert.Empty(t, holderOf(t).Root().Records)
	assert.EqualValues(t, 1, holderOf(t, stubOf(t, 2), stubOf(t, 1, 2)).Root().KOID())
	assert.Zero(t, holderOf(t, dumpOf(t, mapped())).Root().KOID(), "a lone core is under the super-root")
	assert.Zero(t, holderOf(t, stubOf(t, 1), dumpOf(t, mapped())).Root().KOID(), "so is a job beside a core that it does not list")

	h := holderOf(t, stubOf(t, 3), dumpOf(t, mapped()), stubOf(t, 1, 2), stubOf(t, 2))
	root := h.Root()
	assert.Equal(t, []zxdump.KOID{1, 3}, root.KOIDs(zxdump.TopicJobChildren))
	assert.Equal(t, []zxdump.KOID{10}, root.KOIDs(zxdump.TopicJobProcesses))
	assert.Len(t, root.Records, 2)
	assert.Same(t, h.Find(10), root.Child(10))
	assert.Same(t, h.Find(2), root.Child(1).(*zxdump.Job).Child(2))
	assert.Same(t, h.Find(2), root.Find(2))
	assert.Nil(t, root.Child(2))
	assert.Nil(t, h.Find(4))

	again := holderOf(t, dumpOf(t, root)).Root()
	assert.Equal(t, root.Records, again.Records, "it is written as a plain archive")
}

func TestContradictionsStillGiveOneTree(t *testing.T) {
	dumps := [][]byte{stubOf(t, 5, 3, 9), stubOf(t, 3, 4), stubOf(t, 4, 5, 9), stubOf(t, 9)}
	for range 2 {
		depths := map[zxdump.KOID]int{}
		for depth, task := range holderOf(t, dumps...).Root().All() {
			depths[task.KOID()] = depth
		}
		assert.Equal(t, map[zxdump.KOID]int{3: 0, 4: 1, 5: 2, 9: 2}, depths)
		slices.Reverse(dumps)
	}
}

func TestInsertErrors(t *testing.T) {
	core := dumpOf(t, mapped())
	insert := func(h *zxdump.Holder, data []byte) error {
		return h.Insert(bytes.NewReader(data), zxdump.InsertOptions{NoMemory: true})
	}
	require.ErrorIs(t, insert(holderOf(t), []byte("no dump")), zxdump.ErrNoTask)
	require.ErrorIs(t, insert(holderOf(t, core), core), zxdump.ErrDuplicate)
	require.ErrorContains(t, insert(&zxdump.Holder{Limits: parse.Limits{Depth: 2}}, packtest.Gzip(packtest.Gzip(packtest.Gzip(core)))), "limit.depth")
	require.ErrorContains(t, insert(&zxdump.Holder{Limits: parse.Limits{Metadata: 100}}, core), "limit.metadata")

	h, damaged := holderOf(t), bytes.Clone(core)
	damaged[gabi.EI_VERSION] = 0
	err := insert(h, ar.Zircon.Encode(ar.Entry{Name: "bad", Data: damaged}, ar.Entry{Name: "good", Data: core}))
	require.ErrorContains(t, err, `member "bad": offset 6`)
	assert.NotNil(t, h.Find(10), "it goes on after a bad member")

	stop := errors.New("enough")
	err = holderOf(t).Insert(bytes.NewReader(packtest.Zstd(core)), zxdump.InsertOptions{Visit: func(*zxdump.Process) error { return stop }})
	assert.Same(t, stop, err)
}

func TestFirstSystemWins(t *testing.T) {
	describe := func(koid zxdump.KOID, text string) []byte {
		job := zxdump.NewJob(koid, "job")
		job.Set(zxdump.Record{Kind: zxdump.SystemRecord, Data: []byte(text)})
		job.Set(zxdump.Record{Kind: zxdump.KernelRecord, Type: uint32(zxdump.TopicCPUStats), Data: []byte(text)})
		return dumpOf(t, job)
	}
	h := holderOf(t, stubOf(t, 3), describe(2, "{}"), describe(1, "{ }"))
	system, _ := h.System()
	stats, _ := h.KernelInfo(zxdump.TopicCPUStats)
	assert.Equal(t, "{}{}", string(system)+string(stats))
	_, ok := h.KernelInfo(zxdump.TopicKmemStats)
	assert.False(t, ok)
}

// numbered returns a struct in which each word is its own offset, to hold the typed
// access against the offsets of zircon/syscalls/object.h and debug.h.
func numbered(size int) (data []byte) {
	for offset := 0; offset < size; offset += 8 {
		data = binary.LittleEndian.AppendUint64(data, uint64(offset))
	}
	return data
}

func TestLayouts(t *testing.T) {
	p := mapped()
	region := numbered(104)
	region[56] = byte(zxdump.Mapping)
	p.Set(zxdump.Record{Type: uint32(zxdump.TopicProcessMaps.WithVersion(1)), Data: region})
	regions, _ := p.Maps()
	assert.Equal(t, []zxdump.Region{{Base: 32, Size: 40, Depth: 48, Type: zxdump.Mapping, Flags: 64, VMO: 72, VMOOffset: 80}}, regions)

	vmo := numbered(120)
	vmo[0] = 7
	p.Set(zxdump.Record{Type: uint32(zxdump.TopicProcessVMOs.WithVersion(1)), Data: append(vmo, make([]byte, 120)...)})
	vmos, _ := p.VMOs()
	assert.Equal(t, []zxdump.VMO{{KOID: 7, Name: "\b", Size: 40, Parent: 48, Flags: 80}}, vmos)

	var other zxdump.Process
	other.SetMaps(regions)
	other.SetVMOs(vmos)
	regionsAgain, _ := other.Maps()
	vmosAgain, _ := other.VMOs()
	assert.Equal(t, regions, regionsAgain)
	assert.Equal(t, vmos, vmosAgain)

	for machine, want := range map[gabi.Machine]struct {
		size   int
		pc, sp uint64
		last   string
	}{gabi.EM_X86_64: {160, 128, 56, "gs_base"}, gabi.EM_AARCH64: {280, 256, 248, "tpidr"}, gabi.EM_RISCV: {256, 0, 16, "t6"}} {
		thread := zxdump.Thread{Machine: machine}
		thread.Set(zxdump.Record{Kind: zxdump.StateRecord, Data: numbered(want.size)[:want.size-1]})
		_, ok := thread.Registers()
		assert.False(t, ok, machine)

		thread.Set(zxdump.Record{Kind: zxdump.StateRecord, Data: numbered(want.size)})
		registers, _ := thread.Registers()
		assert.Equal(t, want.pc, registers.ProgramCounter(), machine)
		assert.Equal(t, want.sp, registers.StackPointer(), machine)
		assert.EqualValues(t, want.size-8, maps.Collect(registers.All())[want.last], machine)
	}
}
