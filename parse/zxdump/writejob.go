package zxdump

import (
	"fmt"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/ar"
)

// A jobPlan is what must be known of a job's archive before its first byte is written.
type jobPlan struct {
	koid      KOID
	parent    int // an index among the plans
	stub      []byte
	processes []plan
	size      uint64 // of the archive, with all descendants
}

// WriteJob writes the archive of a job and all below it. For a super-root, whose KOID is
// 0, that is a plain archive of the tasks under it.
func (w Writer) WriteJob(to io.Writer, root *Job) error {
	plans, err := w.planJobs(root)
	if err != nil {
		return err
	}
	out := newOutput(to)
	for i, job := range plans {
		if i > 0 {
			out.write(ar.Zircon.AppendHeader(nil, fmt.Sprint("core.", job.koid, ".a"), 0, int64(w.memberSize(job))))
		}
		out.write(job.stub)
		for _, p := range job.processes {
			var seconds int64
			if date, ok := p.Date(); ok {
				seconds = date.Unix()
			}
			out.write(ar.Zircon.AppendHeader(nil, fmt.Sprint("core.", p.KOID()), seconds, int64(p.size)))
			w.writeCore(out, p)
			out.write([]byte("\n")[:p.size%2])
		}
	}
	return out.finish()
}

func (w Writer) memberSize(job jobPlan) uint64 {
	if w.Flatten {
		return uint64(len(job.stub))
	}
	return job.size
}

// planJobs returns the jobs in the order in which both kinds of archive have them.
func (w Writer) planJobs(root *Job) ([]jobPlan, error) {
	var plans []jobPlan
	seen := map[*Job]bool{}
	ancestors := []int{-1}
	for depth, job := range root.jobs() {
		if seen[job] {
			return nil, fmt.Errorf("job %d is in the tree twice", job.KOID())
		}
		seen[job] = true
		plan, err := w.planJob(job)
		if err != nil {
			return nil, err
		}
		plan.parent, ancestors = ancestors[depth], append(ancestors[:depth+1], len(plans))
		plans = append(plans, plan)
	}
	for i := range slices.Backward(plans[1:]) {
		job := plans[i+1]
		if w.memberSize(job) > ar.MaxSize {
			return nil, fmt.Errorf("job %d: its %d bytes are more than a member can have; flatten the archive", job.koid, job.size)
		}
		plans[job.parent].size += ar.HeaderSize + job.size
	}
	return plans, nil
}

func (w Writer) planJob(job *Job) (jobPlan, error) {
	planned := jobPlan{koid: job.KOID()}
	var entries []ar.Entry
	for _, r := range job.Records {
		name, err := r.name(JobObject)
		if err != nil {
			return planned, fmt.Errorf("job %d: %w", planned.koid, err)
		}
		if len(r.Data) > 0 && planned.koid != 0 {
			entries = append(entries, ar.Entry{Name: name, Long: true, Data: r.Data})
		}
	}
	planned.stub = ar.Zircon.Encode(entries...)
	planned.size = uint64(len(planned.stub))
	for _, p := range job.Processes {
		core, err := w.plan(p)
		if err != nil {
			return planned, err
		}
		if core.size > ar.MaxSize {
			return planned, fmt.Errorf("process %d: its %d bytes are more than a member can have; prune it, or write it alone", p.KOID(), core.size)
		}
		planned.processes = append(planned.processes, core)
		planned.size += ar.HeaderSize + core.size + cursor.Padding(core.size, 2)
	}
	return planned, nil
}
