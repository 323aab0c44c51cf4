package zxdump

import (
	gabi "debug/elf"
	"iter"
	"slices"
)

// A Task is a [*Job], a [*Process] or a [*Thread].
type Task interface {
	KOID() KOID
	Name() string
	HandleBasic() (_ HandleBasic, ok bool)
	Info(Topic) (data []byte, ok bool)
	Property(Property) (data []byte, ok bool)
}

// A Job is a group of processes and of further jobs.
type Job struct {
	Records
	// Children and Processes are those that were dumped. The job's lists, from
	// [Records.KOIDs], may name more.
	Children  []*Job
	Processes []*Process
}

// A Process is an address space with its threads.
type Process struct {
	Records
	Machine gabi.Machine
	// PageSize is the alignment of the segments. For a [Writer], 0 stands for 4096.
	PageSize uint64
	// Segments ascend by address.
	Segments []Segment
	Threads  []*Thread

	dump *dump // nil unless it was inserted with its memory
}

// A Segment is one mapping of a process.
type Segment struct {
	Addr, Size uint64
	Flags      gabi.ProgFlag
	// Dumped is how many bytes from the start on are in the dump. The rest is left out.
	Dumped uint64
	// BuildID frames a GNU build ID note among the dumped bytes, if its size is not 0.
	BuildID Range

	// Offset is where the dumped bytes lie in the core. Writers ignore it.
	Offset uint64
	// Missing is how many of them are lost to a cut. It is known only if the core was
	// read to its end, which [Holder.Insert] does not do. Writers ignore it.
	Missing uint64
}

// A Range is a run of addresses.
type Range struct{ Addr, Size uint64 }

// A Thread is one thread of a process.
type Thread struct {
	Records
	Machine gabi.Machine
}

// NewJob describes a job, with the two records that every task has.
func NewJob(koid KOID, name string) *Job { return &Job{Records: newRecords(JobObject, koid, name)} }

// NewProcess describes a process, with the two records that every task has.
func NewProcess(koid KOID, name string, machine gabi.Machine) *Process {
	return &Process{Records: newRecords(ProcessObject, koid, name), Machine: machine}
}

// AddChild adds a child job, and lists it.
func (j *Job) AddChild(child *Job) {
	j.adopt(TopicJobChildren, &child.Records)
	j.Children = append(j.Children, child)
}

// AddProcess adds a process, and lists it.
func (j *Job) AddProcess(p *Process) {
	j.adopt(TopicJobProcesses, &p.Records)
	j.Processes = append(j.Processes, p)
}

// NewThread adds a thread, lists it, and returns it.
func (p *Process) NewThread(koid KOID, name string) *Thread {
	t := &Thread{Records: newRecords(ThreadObject, koid, name), Machine: p.Machine}
	p.adopt(TopicProcessThreads, &t.Records)
	p.Threads = append(p.Threads, t)
	return t
}

// State returns the raw registers of one kind.
func (t *Thread) State(kind State) (data []byte, ok bool) { return t.find(StateRecord, uint32(kind)) }

// Child returns the thread with that KOID, or nil.
func (p *Process) Child(koid KOID) *Thread {
	for _, t := range p.Threads {
		if t.KOID() == koid {
			return t
		}
	}
	return nil
}

// Child returns the job's own process or child job with that KOID, or nil.
func (j *Job) Child(koid KOID) Task {
	for _, p := range j.Processes {
		if p.KOID() == koid {
			return p
		}
	}
	for _, child := range j.Children {
		if child.KOID() == koid {
			return child
		}
	}
	return nil
}

// Find returns the job itself or its descendant with that KOID, or nil.
func (j *Job) Find(koid KOID) Task {
	for _, task := range j.All() {
		if task.KOID() == koid {
			return task
		}
	}
	return nil
}

// All yields the job and all below it, each with its depth, in the order of an archive:
// a job, its processes with their threads, then its child jobs. The job has the depth 0.
func (j *Job) All() iter.Seq2[int, Task] {
	return func(yield func(int, Task) bool) {
		for depth, job := range j.jobs() {
			if !yield(depth, job) {
				return
			}
			for _, p := range job.Processes {
				if !yield(depth+1, p) {
					return
				}
				for _, t := range p.Threads {
					if !yield(depth+2, t) {
						return
					}
				}
			}
		}
	}
}

// jobs is [Job.All] for the jobs alone. It does not recurse, since a dump decides the depth.
func (j *Job) jobs() iter.Seq2[int, *Job] {
	type pending struct {
		depth int
		job   *Job
	}
	return func(yield func(int, *Job) bool) {
		for stack := []pending{{0, j}}; len(stack) > 0; {
			top := stack[len(stack)-1]
			if !yield(top.depth, top.job) {
				return
			}
			stack = stack[:len(stack)-1]
			for _, child := range slices.Backward(top.job.Children) {
				stack = append(stack, pending{top.depth + 1, child})
			}
		}
	}
}
