package zxdump_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func headOf(t *testing.T, p *zxdump.Process) *core.File {
	t.Helper()
	file, err := core.ParseHead(bytes.NewReader(dumpOf(t, p)), parse.Limits{})
	require.NoError(t, err)
	return file
}

func TestABuildIDIsFramedOnlyAmongDumpedBytes(t *testing.T) {
	for _, c := range []struct {
		base   uint64
		id     zxdump.Range
		framed bool
	}{
		{page, zxdump.Range{Addr: page, Size: 24}, true},
		{page, zxdump.Range{Addr: page + 76, Size: 24}, true},
		{page, zxdump.Range{Addr: page + 77, Size: 24}, false},
		{page, zxdump.Range{Addr: page - 1, Size: 24}, false},
		{page, zxdump.Range{Addr: page}, false},
		{0, zxdump.Range{Size: 24}, false}, // a PT_NOTE at 0 is taken for the records
	} {
		progs := headOf(t, newProcess(10, zxdump.Segment{Addr: c.base, Size: page, Dumped: 100, BuildID: c.id})).Segments
		if !c.framed {
			assert.Len(t, progs, 2, "%+v", c)
			continue
		}
		require.Len(t, progs, 3, "%+v", c)
		assert.EqualValues(t, progs[2].Header.End(), progs[0].Offset)
		assert.Equal(t, []uint64{c.id.Addr, c.id.Size, page + c.id.Addr - c.base}, []uint64{progs[2].Vaddr, progs[2].Filesz, progs[2].Offset})
	}
}

func TestSegmentsWithoutBytesTakeNoRoom(t *testing.T) {
	p := newProcess(10, zxdump.Segment{Addr: page}, zxdump.Segment{Addr: page, Size: page})
	assert.Equal(t, p.Segments, zxdump.FromCore(headOf(t, p)).Segments)
}

func TestTheCountMovesToASectionAtItsLargest(t *testing.T) {
	const extended = 0xffff
	data := dumpOf(t, newProcess(10, make([]zxdump.Segment, extended-1)...))
	h, err := elf.ParseHeader(data)
	require.NoError(t, err)
	require.EqualValues(t, 1, h.Shnum)
	assert.EqualValues(t, extended, h.ParseSection(0, data[h.Shoff:]).Info)
	assert.Equal(t, h.Shoff+h.SectionSize(), h.ParseProgs(nil, 0, data[h.Phoff:][:h.ProgSize()])[0].Offset)
}

func TestMemoryIsAskedForInOrder(t *testing.T) {
	const base, size = 1 << 30, 1 << 20
	next := uint64(base)
	require.NoError(t, zxdump.Writer{ReadMemory: func(_ *zxdump.Process, addr uint64, out []byte) error {
		require.Equal(t, next, addr)
		next += uint64(len(out))
		return nil
	}}.WriteProcess(io.Discard, newProcess(10, zxdump.Segment{Addr: base, Size: size, Dumped: size})))
	assert.EqualValues(t, base+size, next)
}

func TestAnArchiveHasDatesAndNoEmptyRecords(t *testing.T) {
	const date = 1_700_000_000
	job, p := zxdump.NewJob(1, "root"), newProcess(10)
	job.Set(zxdump.Record{Type: uint32(zxdump.TopicJob)})
	p.Set(zxdump.Record{Type: uint32(zxdump.TopicProcess)})
	p.Set(zxdump.Record{Kind: zxdump.DateRecord, Data: binary.LittleEndian.AppendUint64(nil, date)})
	job.AddProcess(p)
	assert.Len(t, headOf(t, p).Notes, 3)

	members := func(job *zxdump.Job) (all []string) {
		r := ar.NewReader(bytes.NewReader(dumpOf(t, job)), parse.Limits{})
		for m, err := r.Next(); err == nil; m, err = r.Next() {
			all = append(all, fmt.Sprintf("%s %d", m.Name, m.Date))
		}
		return all
	}
	want := []string{"// 0", "ZirconJobInfo.2 0", "ZirconJobProperty.3 0", "ZirconJobInfo.9 0", "core.10 1700000000"}
	assert.Equal(t, want, members(job))
	assert.Equal(t, want[4:], members(holderOf(t, dumpOf(t, p)).Root()), "the super-root has no stub")
}

func TestAChildsSizeCountsThePadOfAnOddCore(t *testing.T) {
	root, child := zxdump.NewJob(1, "root"), zxdump.NewJob(2, "child")
	child.AddProcess(newProcess(10, zxdump.Segment{Addr: page, Size: page, Dumped: 1}))
	root.AddChild(child)
	inner := dumpOf(t, child)
	assert.True(t, bytes.HasSuffix(dumpOf(t, root), append(ar.Zircon.AppendHeader(nil, "core.2.a", 0, int64(len(inner))), inner...)))
}

func TestTheWritersBounds(t *testing.T) {
	remark := func(length int) zxdump.Record {
		return zxdump.Record{Kind: zxdump.RemarkRecord, Label: strings.Repeat("x", length), Data: []byte("text")}
	}
	sized := func(size uint64) func(*zxdump.Process) {
		return func(p *zxdump.Process) { p.Segments = []zxdump.Segment{{Size: 1 << 63, Dumped: size - page}} }
	}
	const longest = 255 - len("ZirconDump.")
	begun := zxdump.ErrNoMemory.Error() // the plan was accepted
	for name, c := range map[string]struct {
		change        func(*zxdump.Process)
		alone, inAJob string
	}{
		"pages of 12 KiB":      {func(p *zxdump.Process) { p.PageSize = 3 * page }, "not a power of two", "not a power of two"},
		"a part of a page":     {func(p *zxdump.Process) { p.Segments[2].Size-- }, "not whole pages", "not whole pages"},
		"no label":             {func(p *zxdump.Process) { p.Set(remark(0)) }, "label", "label"},
		"the longest label":    {func(p *zxdump.Process) { p.Set(remark(longest)) }, begun, begun},
		"a longer label":       {func(p *zxdump.Process) { p.Set(remark(longest + 1)) }, "label", "label"},
		"a remark on a thread": {func(p *zxdump.Process) { p.NewThread(11, "").Set(remark(1)) }, "cannot have", "cannot have"},
		"the largest member":   {sized(ar.MaxSize), begun, begun},
		"the largest file":     {sized(math.MaxInt64), begun, "more than a member"},
	} {
		job, p := zxdump.NewJob(1, "root"), mapped()
		job.AddProcess(p)
		c.change(p)
		assert.ErrorContains(t, zxdump.Writer{}.WriteProcess(io.Discard, p), c.alone, name)
		assert.ErrorContains(t, zxdump.Writer{}.WriteJob(io.Discard, job), c.inAJob, name)
	}
}
