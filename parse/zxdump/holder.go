package zxdump

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unsafe"

	"github.com/dumpcheck/dumpcheck/internal/base/cycles"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var (
	// ErrNoTask means that a dump does not say which job or process it is of.
	ErrNoTask = errors.New("not the dump of a Zircon job or process")
	// ErrDuplicate means that the holder has a task with that KOID already.
	ErrDuplicate = errors.New("the task was inserted before")
)

// A Holder collects the tasks of any number of dumps, in any order, into one tree. A
// task's parent is the job that lists its KOID. The zero value is empty and ready.
//
// Reading memory is safe for concurrent use; the holder's methods are not.
type Holder struct {
	// Limits bound what the holder keeps, all dumps together. Set them before the first.
	Limits parse.Limits

	budget *limit.Budget
	tasks  map[KOID]Task
	shared map[[2]uint32][]byte // what is about the system, not about one task
	root   *Job                 // nil until it is asked for
	inputs []*input
}

// Add adds a job or a process that was read or built elsewhere, without the job's
// descendants. The holder then sets a job's Children and Processes.
func (h *Holder) Add(task Task) error {
	var records Records
	want, size := JobObject, uint64(taskOverhead)
	switch task := task.(type) {
	case *Job:
		records = task.Records
	case *Process:
		records, want = task.Records, ProcessObject
		size += uint64(len(task.Segments)) * uint64(unsafe.Sizeof(Segment{}))
		for _, t := range task.Threads {
			size += taskOverhead + t.size()
		}
	}
	handle, _ := records.HandleBasic()
	if handle.KOID == 0 || handle.Type != want {
		return ErrNoTask
	}
	if h.tasks[handle.KOID] != nil {
		return fmt.Errorf("%s %d: %w", want, handle.KOID, ErrDuplicate)
	}
	if h.tasks == nil {
		budget := limit.NewBudget(h.Limits)
		h.budget, h.tasks, h.shared = &budget, map[KOID]Task{}, map[[2]uint32][]byte{}
	}
	if err := h.budget.Take(size+records.size(), rule.Span{}); err != nil {
		return err
	}
	h.tasks[handle.KOID], h.root = task, nil
	for _, r := range records {
		if key := [2]uint32{uint32(r.Kind), r.Type}; (r.Kind == SystemRecord || r.Kind == KernelRecord) && h.shared[key] == nil {
			h.shared[key] = r.Data
		}
	}
	return nil
}

// taskOverhead is about what a task costs in its struct and in the holder's maps.
const taskOverhead = 256

func (rs Records) size() uint64 {
	size := uint64(cap(rs)) * uint64(unsafe.Sizeof(Record{}))
	for _, r := range rs {
		size += uint64(len(r.Data) + len(r.Label))
	}
	return size
}

// System returns the JSON object that describes the system, from the first dump that has one.
func (h *Holder) System() (data []byte, ok bool) {
	data, ok = h.shared[[2]uint32{uint32(SystemRecord), 0}]
	return data, ok
}

// KernelInfo returns the kernel's raw answer for a topic, from the first dump that has one.
func (h *Holder) KernelInfo(topic Topic) (data []byte, ok bool) {
	data, ok = h.shared[[2]uint32{uint32(KernelRecord), uint32(topic)}]
	return data, ok
}

// Find returns the job, process or thread with that KOID, or nil.
func (h *Holder) Find(koid KOID) Task {
	if task := h.tasks[koid]; task != nil {
		return task
	}
	return h.Root().Find(koid)
}

// Root returns the top of the tree, in which siblings ascend by KOID. If one job is the
// ancestor of all else, that is the root. Otherwise it is the super-root: a stand-in with
// the KOID 0, whose only records are the lists of the tasks that no job lists.
//
// Dumps that contradict each other still give a tree, whatever their order: of two jobs
// that list a task the one with the lower KOID gets it, and a cycle is cut above its lowest.
func (h *Holder) Root() *Job {
	if h.root != nil {
		return h.root
	}
	koids := slices.Sorted(maps.Keys(h.tasks))
	parents := h.parents(koids)
	h.root = &Job{}
	for _, koid := range koids {
		parent := cmp.Or(parents[koid], h.root)
		list := TopicJobChildren
		switch task := h.tasks[koid].(type) {
		case *Job:
			parent.Children = append(parent.Children, task)
		case *Process:
			parent.Processes, list = append(parent.Processes, task), TopicJobProcesses
		}
		if parent == h.root {
			parent.list(list, koid)
		}
	}
	if len(h.root.Children) == 1 && len(h.root.Processes) == 0 {
		h.root = h.root.Children[0]
	}
	return h.root
}

// parents takes all jobs' descendants away, and returns the job that each task belongs to.
func (h *Holder) parents(koids []KOID) map[KOID]*Job {
	parents, above := map[KOID]*Job{}, map[KOID]KOID{}
	for _, koid := range slices.Backward(koids) {
		job, ok := h.tasks[koid].(*Job)
		if !ok {
			continue
		}
		job.Children, job.Processes = nil, nil
		for _, child := range job.KOIDs(TopicJobChildren) {
			if _, ok := h.tasks[child].(*Job); ok {
				parents[child], above[child] = job, koid
			}
		}
		for _, child := range job.KOIDs(TopicJobProcesses) {
			if _, ok := h.tasks[child].(*Process); ok {
				parents[child] = job
			}
		}
	}
	for lowest := range cycles.Lowest(koids, above) {
		delete(parents, lowest)
	}
	return parents
}

// Close frees what was kept to read memory. It does not close the readers, and leaves
// all but the memory usable.
func (h *Holder) Close() {
	for _, in := range h.inputs {
		in.close()
	}
	h.inputs = nil
}
