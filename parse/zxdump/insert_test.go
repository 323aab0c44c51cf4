package zxdump_test

import (
	"bytes"
	gabi "debug/elf"
	"io"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/ledger"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func archiveOf(members ...[]byte) []byte {
	var entries []ar.Entry
	for _, data := range members {
		entries = append(entries, ar.Entry{Name: "member", Data: data})
	}
	return ar.Zircon.Encode(entries...)
}

func insertUnder(limits parse.Limits, data []byte) (*zxdump.Holder, error) {
	h := &zxdump.Holder{Limits: limits}
	return h, h.Insert(bytes.NewReader(data), zxdump.InsertOptions{NoMemory: true})
}

func TestWhatEndsAnInsertion(t *testing.T) {
	first, last := dumpOf(t, mapped()), dumpOf(t, newProcess(20))
	twoThreads := mapped()
	twoThreads.NewThread(11, "thread")
	withoutMemory := dumpOf(t, &zxdump.Process{Records: twoThreads.Records, Threads: twoThreads.Threads})
	linux := core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Segments: []core.DraftSegment{{
		Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: core.EncodeNotes(parse.LittleEndian, core.NewNote("CORE", gabi.NT_PRSTATUS, nil)),
	}}}
	nameless := dumpOf(t, newProcess(0))
	for name, c := range map[string]struct {
		member []byte
		want   string
		goesOn bool
	}{
		"a cut core":             {dumpOf(t, newProcess(30))[:100], "", true},
		"a cut core of no task":  {nameless[:len(nameless)-1], "", true},
		"a core of Linux":        {linux.Encode(), "", true},
		"a core of no task":      {nameless, zxdump.ErrNoTask.Error(), true},
		"a job of no task":       {dumpOf(t, &zxdump.Job{Records: newProcess(30).Records}), zxdump.ErrNoTask.Error(), true},
		"a duplicate":            {first, zxdump.ErrDuplicate.Error(), true},
		"a cut duplicate":        {withoutMemory[:len(withoutMemory)-1], zxdump.ErrDuplicate.Error(), true},
		"archives past a limit":  {archiveOf(archiveOf(nil)), "limit.depth", false},
		"archives up to a limit": {archiveOf(nil), "", true},
	} {
		t.Run(name, func(t *testing.T) {
			h, err := insertUnder(parse.Limits{Depth: 3}, archiveOf(first, c.member, last))
			if c.want == "" {
				require.NoError(t, err)
			} else {
				require.ErrorContains(t, err, c.want)
			}
			assert.NotNil(t, h.Find(10))
			assert.Equal(t, c.goesOn, h.Find(20) != nil)
		})
	}
}

func TestASymbolTableIsNoDump(t *testing.T) {
	data := dumpOf(t, newProcess(10))
	_, err := insertUnder(parse.Limits{}, append(ar.GNU.AppendHeader([]byte(ar.Magic), "/", 0, int64(len(data))), data...))
	assert.ErrorIs(t, err, zxdump.ErrNoTask)
}

func TestACutRecordIsLeftOut(t *testing.T) {
	data := stubOf(t, 1)
	h, err := insertUnder(parse.Limits{}, data[:len(data)-1])
	require.NoError(t, err)
	assert.Len(t, h.Root().Records, 1)
}

func TestEachFailedReadEndsAnInsertion(t *testing.T) {
	data := archiveOf(dumpOf(t, mapped()), make([]byte, 900), stubOf(t, 1))
	insert := func(r io.Reader) error { return new(zxdump.Holder).Insert(r, zxdump.InsertOptions{NoMemory: true}) }
	require.NoError(t, insert(bytes.NewReader(data)))
	mishap.FailedReads(t, data, insert)
}

func TestWhatAHolderCharges(t *testing.T) {
	held := func(work func(parse.Limits)) int {
		return int(mishap.Cost(parse.Limits{}, work) / limit.PerMetadataByte)
	}
	p := mapped()
	p.Set(zxdump.Record{Kind: zxdump.RemarkRecord, Label: "label"})
	thread := p.NewThread(11, "thread")
	const task, handleAndName, threadList = 256, 2 * 32, 8
	want := 2*(task+handleAndName) + threadList + len("label") +
		len(p.Segments)*int(unsafe.Sizeof(zxdump.Segment{})) + (cap(p.Records)+cap(thread.Records))*int(unsafe.Sizeof(zxdump.Record{}))
	assert.Equal(t, want, held(func(limits parse.Limits) { require.NoError(t, (&zxdump.Holder{Limits: limits}).Add(p)) }))
	assert.EqualValues(t, "limit.metadata", mishap.Refusal((&zxdump.Holder{Limits: parse.Limits{Metadata: parse.Size(want - 1)}}).Add(p)).Rule)

	// The reader of the archive pays for the table of names too.
	const name, table = "name", len("name/\n")
	data := ar.Zircon.Encode(ar.Entry{Name: name, Long: true, Data: make([]byte, 100)})
	want = ar.HeaderSize + len("//") + table + ar.HeaderSize + len(name)
	assert.Equal(t, want+table, held(func(limits parse.Limits) { _, _ = insertUnder(limits, data) }))
	_, err := insertUnder(parse.Limits{Metadata: parse.Size(want - 1)}, data)
	assert.EqualValues(t, "limit.metadata", mishap.Refusal(err).Rule)
}

func TestDecodersAreKeptOnlyWhileTheyAreOfUse(t *testing.T) {
	lone := packtest.LZ4(dumpOf(t, mapped()))
	for name, c := range map[string]struct {
		data           []byte
		noMemory, kept bool
	}{
		"a lone core":                {lone, false, true},
		"a lone core without memory": {lone, true, false},
		"a member":                   {archiveOf(lone), false, false},
	} {
		t.Run(name, func(t *testing.T) {
			h := zxdump.Holder{Limits: mishap.Allow(1 << 40)}
			held := &ledger.Of(h.Limits).Held
			require.NoError(t, h.Insert(bytes.NewReader(c.data), zxdump.InsertOptions{NoMemory: c.noMemory}))
			assert.Equal(t, c.kept, held.Load() > 0)
			_, err := readAt(&h, page, 1)
			assert.Equal(t, c.noMemory, err != nil)
			h.Close()
			assert.Zero(t, held.Load())
		})
	}
}

func TestALoneCoreInAPipeMayBePackedTwice(t *testing.T) {
	var h zxdump.Holder
	defer h.Close()
	require.NoError(t, h.Insert(packtest.Pipe(packtest.LZ4(packtest.LZ4(dumpOf(t, mapped())))), zxdump.InsertOptions{}))
	got, err := readAt(&h, 2*page, 1)
	require.NoError(t, err)
	assert.Equal(t, []byte{2}, got)
}

func TestMemoryInOrderIsUnpackedOnce(t *testing.T) {
	reads := 0
	file := mishap.Disk{Reader: bytes.NewReader(packtest.LZ4(archiveOf(dumpOf(t, mapped())))), Before: func(int64, int) error {
		reads++
		return nil
	}}
	var h zxdump.Holder
	defer h.Close()
	require.NoError(t, h.Insert(file, zxdump.InsertOptions{}))
	rereads := func(addr int64) bool {
		before := reads
		got, err := readAt(&h, addr, 1)
		require.NoError(t, err)
		require.EqualValues(t, addr/page, got[0])
		return reads > before
	}
	assert.Equal(t, []bool{true, false, false, true}, []bool{rereads(page), rereads(2 * page), rereads(3 * page), rereads(page)})
}

func TestEachMemberHasItsOwnMemory(t *testing.T) {
	at := func(koid zxdump.KOID, addr uint64) []byte {
		return dumpOf(t, newProcess(koid, zxdump.Segment{Addr: addr, Size: page, Dumped: 1}))
	}
	for i, p := range holderOf(t, archiveOf(at(10, page), at(20, 2*page))).Root().Processes {
		var got [1]byte
		_, err := p.Memory().ReadAt(got[:], int64(p.Segments[0].Addr))
		require.NoError(t, err)
		assert.EqualValues(t, 1+i, got[0])
	}
}

func TestAShortReadSaysWhereItEnded(t *testing.T) {
	p := newProcess(10, zxdump.Segment{Size: page, Dumped: page}, mapped().Segments[3])
	data := dumpOf(t, p)
	got, err := readAt(holderOf(t, data), -2, 4)
	require.ErrorIs(t, err, zxdump.ErrNotMapped)
	assert.Len(t, got, 2, "it does not wrap around")
	_, err = readAt(holderOf(t, data[:len(data)-1]), -4, 4)
	assert.ErrorContains(t, err, "at 0xffffffffffffffff")
}
