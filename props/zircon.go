package props

import (
	gabi "debug/elf"
	"fmt"

	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

// ZirconMemory is the memory of the processes that [ZirconProcess] and [JobTree] generate,
// for [zxdump.Writer.ReadMemory]. No byte of it is 0, and each depends on its process
// and its address.
func ZirconMemory(p *zxdump.Process, addr uint64, out []byte) error {
	const goldenRatio = 0x9e3779b97f4a7c15
	seed := uint64(p.KOID()) * goldenRatio
	for i := range out {
		out[i] = byte((seed^(addr+uint64(i)))*goldenRatio>>56) | 1
	}
	return nil
}

// ZirconProcess generates processes with threads, registers, maps and remarks. Their
// segments are adjacent or apart, and dumped whole, in part or not at all.
func ZirconProcess() *rapid.Generator[*zxdump.Process] {
	return rapid.Custom(func(t *rapid.T) *zxdump.Process { return newTasks(t).process() })
}

// JobTree generates trees of up to four levels of jobs, with their processes. Siblings
// ascend by KOID, as they do in a [zxdump.Holder].
func JobTree() *rapid.Generator[*zxdump.Job] {
	return rapid.Custom(func(t *rapid.T) *zxdump.Job { return newTasks(t).job(3) })
}

// tasks draws tasks whose KOIDs all differ.
type tasks struct {
	*rapid.T
	last, step zxdump.KOID
}

func newTasks(t *rapid.T) *tasks {
	return &tasks{T: t, step: rapid.SampledFrom([]zxdump.KOID{1, 1 << 32, 1 << 54}).Draw(t, "KOID step")}
}

func (t *tasks) koid() zxdump.KOID {
	t.last += t.step
	return t.last
}

func (t *tasks) name() string { return cString(31).Draw(t.T, "name") }

func (t *tasks) count(what string, most int) int { return rapid.IntRange(0, most).Draw(t.T, what) }

func (t *tasks) remarks(records *zxdump.Records) {
	for i := range t.count("remarks", 2) {
		records.Set(zxdump.Record{Kind: zxdump.RemarkRecord, Label: fmt.Sprint(i, ".txt"), Data: append(someBytes(8).Draw(t.T, "remark"), '\n')})
	}
}

func (t *tasks) job(levels int) *zxdump.Job {
	job := zxdump.NewJob(t.koid(), t.name())
	for range t.count("processes", 2) {
		job.AddProcess(t.process())
	}
	for range t.count("children", min(levels, 2)) {
		job.AddChild(t.job(levels - 1))
	}
	t.remarks(&job.Records)
	return job
}

func (t *tasks) process() *zxdump.Process {
	const page = 0x1000
	machine := rapid.SampledFrom([]gabi.Machine{gabi.EM_X86_64, gabi.EM_AARCH64, gabi.EM_RISCV}).Draw(t.T, "machine")
	p := zxdump.NewProcess(t.koid(), t.name(), machine)
	for range t.count("threads", 2) {
		p.NewThread(t.koid(), t.name()).SetRegisters(t.registers(machine))
	}
	var regions []zxdump.Region
	end := rapid.SampledFrom([]uint64{0, 1<<32 - page, 1<<63 - page}).Draw(t.T, "first address")
	for range t.count("segments", 3) {
		flags := zxdump.MMUFlags(t.count("flags", 7))
		s := zxdump.Segment{Addr: end + page*uint64(t.count("hole", 1)), Size: page * uint64(1+t.count("pages", 1)), Flags: flags.ProgFlags()}
		s.Dumped = rapid.OneOf(rapid.Just(s.Size), rapid.Uint64Max(s.Size)).Draw(t.T, "dumped")
		regions = append(regions, zxdump.Region{Name: t.name(), Base: s.Addr, Size: s.Size, Type: zxdump.Mapping, Flags: flags})
		p.Segments, p.PageSize, end = append(p.Segments, s), page, s.Addr+s.Size
	}
	if len(regions) > 0 {
		p.SetMaps(regions)
	}
	t.remarks(&p.Records)
	return p
}

func (t *tasks) registers(machine gabi.Machine) zxdump.Registers {
	pc, sp := rapid.Uint64().Draw(t.T, "pc"), rapid.Uint64().Draw(t.T, "sp")
	switch machine {
	case gabi.EM_X86_64:
		return &zxdump.X86Registers{RIP: pc, RSP: sp}
	case gabi.EM_AARCH64:
		return &zxdump.ARM64Registers{PC: pc, SP: sp}
	}
	return &zxdump.RISCVRegisters{PC: pc, SP: sp}
}
