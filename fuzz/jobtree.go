package fuzz

import (
	"bytes"
	gabi "debug/elf"
	"errors"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A treeModel is a few jobs and processes. Unless it is sound, KOIDs collide, lists lie,
// and records have any type and size.
type treeModel struct {
	Flatten, Sound bool
	Jobs           []jobModel
}

type jobModel struct {
	KOID, Parent uint8
	Honest       bool
	// Children and Listed are what the job lists beyond its own tasks, unless it is honest.
	Children, Listed []uint8
	Remark           []byte
	Processes        []processModel
}

type processModel struct {
	KOID, Machine, Base uint8
	Threads             []uint8
	Segments            []segmentModel
	Records             []recordModel
}

type segmentModel struct {
	Hole, Whole bool
	Dumped      uint16
}

type recordModel struct {
	Kind, Type, Version, Size uint8
}

// FuzzJobTreeModel builds a tree of tasks, sound or tangled, writes it, and reads it back.
func FuzzJobTreeModel(data []byte) int { return lotOf(data).jobTreeModel(data) }

func (l lot) jobTreeModel(data []byte) int {
	var model treeModel
	fill(&model, data, 0.2, 1, 3)
	if len(model.Jobs) == 0 {
		return 0
	}
	b := treeBuilder{sound: model.Sound}
	root := b.tree(model.Jobs)
	var out bytes.Buffer
	err := zxdump.Writer{ReadMemory: modelMemory, Flatten: model.Flatten}.WriteJob(&out, root)
	demand(err == nil, "the writer refuses: %v", err)

	if l.draws(seldom) {
		l.tasks(out.Bytes())
	}
	report := l.check(out.Bytes(), verify.Options{})
	if !b.sound {
		demand(!report.Valid() || !hasCycle(root), "a job is its own ancestor, but the archive is valid")
		return 1
	}
	demand(report.Valid() && len(report.Findings) == 0, "a sound tree has %v", report.Findings)
	if !l.draws(2 * often) {
		return 1
	}
	holder := zxdump.Holder{Limits: limits()}
	defer holder.Close()
	var again bytes.Buffer
	err = errors.Join(holder.Insert(bytes.NewReader(out.Bytes()), zxdump.InsertOptions{}), zxdump.Writer{Flatten: model.Flatten}.WriteJob(&again, holder.Root()))
	demand(err == nil, "reading and writing again: %v", err)
	demand(bytes.Equal(out.Bytes(), again.Bytes()), "what was read is written as other bytes")
	return 1
}

func modelMemory(p *zxdump.Process, addr uint64, out []byte) error {
	koid := uint64(p.KOID())
	for i := range out {
		at := addr + uint64(i)
		out[i] = byte(koid + at + at>>8 + at>>32)
	}
	return nil
}

// hasCycle reports whether some job can be reached from itself through the lists.
func hasCycle(root *zxdump.Job) bool {
	lists := map[zxdump.KOID][]zxdump.KOID{}
	for _, task := range root.All() {
		if job, ok := task.(*zxdump.Job); ok {
			lists[job.KOID()] = job.KOIDs(zxdump.TopicJobChildren)
		}
	}
	var reaches func(from, to zxdump.KOID, steps int) bool
	reaches = func(from, to zxdump.KOID, steps int) bool {
		return steps > 0 && slices.ContainsFunc(lists[from], func(k zxdump.KOID) bool { return k == to || reaches(k, to, steps-1) })
	}
	for koid := range lists {
		if reaches(koid, koid, len(lists)) {
			return true
		}
	}
	return false
}

type treeBuilder struct {
	sound bool
	last  zxdump.KOID
}

// koid returns a new KOID or, now and then in a tangled tree, one of the first few.
func (b *treeBuilder) koid(wish uint8) zxdump.KOID {
	const few = 8
	if b.last++; b.sound || wish >= few*2 {
		return b.last
	}
	return zxdump.KOID(1 + wish%few)
}

func (b *treeBuilder) tree(models []jobModel) *zxdump.Job {
	jobs := make([]*zxdump.Job, len(models))
	for i, m := range models {
		jobs[i] = zxdump.NewJob(b.koid(m.KOID), "job")
		jobs[i].Set(zxdump.Record{Kind: zxdump.RemarkRecord, Label: "bin", Data: m.Remark})
		if i > 0 {
			jobs[int(m.Parent)%i].AddChild(jobs[i])
		}
	}
	for i, m := range models {
		job := jobs[i]
		for _, p := range m.Processes {
			job.AddProcess(b.process(p))
		}
		if b.sound || m.Honest {
			continue
		}
		// List more than is there.
		children, processes := job.Children, job.Processes
		for _, k := range m.Children[:min(len(m.Children), 1)] {
			job.AddChild(zxdump.NewJob(jobs[int(k)%len(jobs)].KOID(), ""))
		}
		for _, k := range m.Listed[:len(m.Listed)/4] {
			job.AddProcess(zxdump.NewProcess(zxdump.KOID(k%16), "", gabi.EM_NONE))
		}
		job.Children, job.Processes = children, processes
	}
	return jobs[0]
}

func (b *treeBuilder) process(m processModel) *zxdump.Process {
	const page = 0x1000
	machines := []gabi.Machine{gabi.EM_X86_64, gabi.EM_AARCH64, gabi.EM_RISCV}
	p := zxdump.NewProcess(b.koid(m.KOID), "process", machines[int(m.Machine)%len(machines)])
	bases := []uint64{0, 1<<32 - page, 1<<63 - page, 1<<64 - 8*page}
	addr := bases[int(m.Base)%len(bases)]
	for _, s := range m.Segments {
		if s.Hole {
			addr += page
		}
		segment := zxdump.Segment{Addr: addr, Size: page, Dumped: uint64(s.Dumped % 64)}
		if s.Whole {
			segment.Dumped = page
		}
		p.Segments, addr = append(p.Segments, segment), addr+page
	}
	for _, wish := range m.Threads {
		p.NewThread(b.koid(wish), "thread")
	}
	for _, r := range m.Records {
		if b.sound || m.Base < 192 { // most have none, so that the tree decides the verdict
			break
		}
		record := zxdump.Record{Type: uint32(r.Type%32) | uint32(r.Version%4)<<28, Data: bytes.Repeat([]byte{r.Size % 4}, 2*int(r.Size))}
		switch record.Kind = zxdump.Kind(r.Kind % uint8(zxdump.RemarkRecord)); {
		case record.Kind != zxdump.StateRecord:
			p.Records = append(p.Records, record)
		case len(p.Threads) > 0:
			record.Type %= 8
			p.Threads[0].Set(record)
		}
	}
	return p
}
