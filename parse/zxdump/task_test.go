package zxdump_test

import (
	gabi "debug/elf"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func TestNumbersHaveNames(t *testing.T) {
	for want, value := range map[string]fmt.Stringer{
		"counter":           zxdump.ObjectType(34),
		"object of type 7":  zxdump.ObjectType(7),
		"object of type 35": zxdump.ObjectType(35),
		"dead":              zxdump.ThreadDead,
		"blocked":           zxdump.ThreadBlocked,
		"blocked in pager":  zxdump.ThreadState(0x903),
		"state 0xa03":       zxdump.ThreadState(0xa03),
		"state 0x101":       zxdump.ThreadState(0x101),
		"page fault":        zxdump.PageFault,
		"exception 0x9":     zxdump.ExceptionType(9),
		"job debugger":      zxdump.ExceptionChannel(5),
		"channel type 6":    zxdump.ExceptionChannel(6),
	} {
		assert.Equal(t, want, value.String())
	}
}

func TestExceptionsComeBack(t *testing.T) {
	for machine, errorCode := range map[gabi.Machine]uint64{gabi.EM_X86_64: 2, gabi.EM_AARCH64: 0, gabi.EM_RISCV: 0} {
		thread, want := zxdump.Thread{Machine: machine}, zxdump.Exception{Type: zxdump.PageFault, Cause: 1, ErrorCode: errorCode, Address: 3, Code: 4, Data: 5}
		thread.SetException(want)
		got, _ := thread.Exception()
		assert.Equal(t, want, got, machine)
	}
}

func TestAShortRegisterSetIsNone(t *testing.T) {
	thread := zxdump.Thread{Machine: gabi.EM_X86_64}
	for size, want := range map[int]bool{47: false, 48: true} {
		thread.Set(zxdump.Record{Kind: zxdump.StateRecord, Type: uint32(zxdump.StateDebug), Data: make([]byte, size)})
		_, ok := thread.RegisterSet(zxdump.StateDebug)
		assert.Equal(t, want, ok)
	}
	_, ok := thread.RegisterSet(zxdump.StateVector)
	assert.False(t, ok)
}

func TestNumbersAreLittleEndian(t *testing.T) {
	thread := zxdump.Thread{Machine: gabi.EM_X86_64}
	thread.Set(zxdump.Record{Kind: zxdump.StateRecord, Type: uint32(zxdump.StateDebug), Data: numbered(48)})
	set, _ := thread.RegisterSet(zxdump.StateDebug)
	assert.Equal(t, &zxdump.X86DebugRegisters{DR: [4]uint64{0, 8, 16, 24}, DR6: 32, DR7: 40}, set)

	var p zxdump.Process
	p.Set(zxdump.Record{Kind: zxdump.PropertyRecord, Type: uint32(zxdump.PropertyDebugAddr), Data: numbered(16)[8:]})
	word, _ := p.Word(zxdump.PropertyDebugAddr)
	assert.EqualValues(t, 8, word)
}

func TestSingleStepIsAWholeWord(t *testing.T) {
	for data, want := range map[string]string{"\x01\x00\x00": "false false", "\x00\x00\x00\x00": "false true", "\x01\x00\x00\x00": "true true"} { //nolint:dupword // two results
		var thread zxdump.Thread
		thread.Set(zxdump.Record{Kind: zxdump.StateRecord, Type: uint32(zxdump.StateSingleStep), Data: []byte(data)})
		assert.Equal(t, want, fmt.Sprint(thread.SingleStep()), "%q", data)
	}
}

func TestATopicIsFoundOnlyInFull(t *testing.T) {
	for size, want := range map[int]bool{15: false, 16: true} {
		var records zxdump.Records
		records.Set(zxdump.Record{Type: uint32(zxdump.TopicTaskRuntime), Data: make([]byte, size)})
		_, ok := records.Runtime()
		assert.Equal(t, want, ok, size)
	}
}

func TestZerosAreNoHandle(t *testing.T) {
	var p zxdump.Process
	p.Set(zxdump.Record{Type: uint32(zxdump.TopicHandleTable), Data: append(numbered(40), make([]byte, 40)...)})
	handles, _ := p.Handles()
	assert.Len(t, slices.Collect(handles), 1)
}

func TestOnlyRemarksAddUp(t *testing.T) {
	var records zxdump.Records
	for _, kind := range []zxdump.Kind{zxdump.RemarkRecord, zxdump.RemarkRecord, zxdump.DateRecord, zxdump.DateRecord} {
		records.Set(zxdump.Record{Kind: kind})
	}
	assert.Len(t, records, 3)
}

func TestMapsAreNoOtherKindOrVersionOfRecord(t *testing.T) {
	var p zxdump.Process
	p.Set(zxdump.Record{Kind: zxdump.KernelRecord, Type: uint32(zxdump.TopicProcessMaps), Data: make([]byte, 96)})
	p.Set(zxdump.Record{Type: uint32(zxdump.TopicProcessMaps.WithVersion(15)), Data: make([]byte, 96)})
	regions, ok := p.Maps()
	assert.False(t, ok)
	assert.Nil(t, regions)
}

// A process can have millions of entries, and the holder charges for no spare room.
func TestListsTakeJustTheirRoom(t *testing.T) {
	p := newProcess(10, mapped().Segments[:3]...)
	p.SetMaps(slices.Repeat([]zxdump.Region{{Type: zxdump.VMAR}}, 3))
	for koid := range zxdump.KOID(3) {
		p.NewThread(11+koid, "thread")
	}
	p = holderOf(t, dumpOf(t, p)).Root().Processes[0]
	regions, _ := p.Maps()
	assert.Equal(t, []int{3, 3, 3}, []int{cap(regions), cap(p.Segments), cap(p.KOIDs(zxdump.TopicProcessThreads))})
	assert.Nil(t, holderOf(t, dumpOf(t, newProcess(10))).Root().Processes[0].Segments)
}

func TestEachTaskIsFound(t *testing.T) {
	job, p := zxdump.NewJob(1, "root"), newProcess(10)
	p.NewThread(11, "first")
	second := p.NewThread(12, "second")
	job.AddProcess(p)
	job.AddChild(zxdump.NewJob(2, "child"))
	assert.Same(t, second, p.Child(12))
	assert.Nil(t, p.Child(13))

	h := holderOf(t, dumpOf(t, job), stubOf(t, 3))
	var depths []int
	for depth, task := range job.All() {
		depths = append(depths, depth)
		assert.Equal(t, task.Name(), job.Find(task.KOID()).Name())
		assert.Equal(t, task.Name(), h.Find(task.KOID()).Name())
	}
	assert.Equal(t, []int{0, 1, 2, 2, 1}, depths)
	assert.Same(t, h.Root(), h.Root())
}

func TestALoopMayStopEarly(t *testing.T) {
	var p zxdump.Process
	p.Set(zxdump.Record{Type: uint32(zxdump.TopicHandleTable), Data: numbered(3 * 40)})
	handles, _ := p.Handles()
	var seen []string
	for h := range handles {
		if seen = append(seen, fmt.Sprint(h.KOID)); len(seen) == 2 {
			break
		}
	}
	for name := range new(zxdump.X86Registers).All() {
		seen = append(seen, name)
		break
	}
	assert.Equal(t, []string{"16", "56", "rax"}, seen)
}

func TestOnlyAnAllocatedNoteIsABuildID(t *testing.T) {
	file := core.File{Segments: []elf.Prog{
		{Type: gabi.PT_NOTE, Vaddr: 8, Memsz: 8},
		{Type: gabi.PT_LOAD, Vaddr: page, Memsz: page},
		{Type: gabi.PT_NOTE, Vaddr: page + 8, Memsz: 24},
		{Type: gabi.PT_NOTE},
		{Type: gabi.PT_DYNAMIC, Vaddr: page + 64, Memsz: 16},
	}}
	assert.Equal(t, zxdump.Range{Addr: page + 8, Size: 24}, zxdump.FromCore(&file).Segments[0].BuildID)
}
