package zxcheck

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cycles"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

const treeSource = formatSource + ", Task Hierarchy"

var treeRules = []*rule.Rule{repeatedTask, twoParents, ownAncestor, absentTask, unlistedTask, relatedKOID}

var (
	repeatedTask = &rule.Rule{
		ID: "archive.repeated-task", Severity: rule.Error, Source: treeSource,
		Summary: "An archive holds each job and process once.",
		Why:     "A reader cannot tell which of the two to take, and Fuchsia's may refuse the archive.",
		Hint:    "a task was dumped alone and with its job, or dumps from two boots were packed together",
	}
	twoParents = &rule.Rule{
		ID: "archive.two-parents", Severity: rule.Error, Source: treeSource,
		Summary: "No two jobs list the same task.",
		Why:     "The lists are all that the tree is built from.",
		Hint:    "dumps from two boots were packed together, or a list is damaged",
	}
	ownAncestor = &rule.Rule{
		ID: "archive.own-ancestor", Severity: rule.Error, Source: treeSource,
		Summary: "No job is its own ancestor.",
		Why:     "The jobs of a cycle hang from no root, and a walk through them never ends.",
		Hint:    "a list of child jobs is damaged",
	}
	absentTask = &rule.Rule{
		ID: "zircon.absent-task", Severity: rule.Warning, Source: treeSource,
		Summary: "The tasks that a job or a process lists are in the dump.",
		Why:     "They may have died or been left out on purpose, but nothing else shows an archive that is cut between two members.",
		Hint:    "the tasks died during the dump, it was made with --no-children or --no-processes, or the archive is cut short",
	}
	unlistedTask = &rule.Rule{
		ID: "zircon.unlisted-task", Severity: rule.Warning, Source: treeSource,
		Summary: "A task that is dumped inside a job or a process is listed by its parent.",
		Why:     "Readers go by the lists, and show such a job or process outside the tree.",
		Hint:    "the task started or ended while its parent was being dumped",
	}
	relatedKOID = &rule.Rule{
		ID: "zircon.related-koid", Severity: rule.Warning, Source: abiSource,
		Summary: "A task's related KOID, unless it is 0, is that of the task that lists it.",
		Why:     "The kernel reports both, so a difference means that one of them is not from this task.",
		Hint:    "dumps from two boots may have been packed together",
	}
)

// A tree is what must be kept of the jobs and processes to judge how they fit together.
type tree struct {
	tasks    []task
	lists    []taskList
	listings []listing
}

type task struct {
	zxdump.HandleBasic
	at     *place
	fields handleSpans
}

// A taskList is a job's list of processes or of child jobs.
type taskList struct {
	job    int // an index among the tasks
	of     zxdump.ObjectType
	header rule.Span
}

// A listing is one entry of a list.
type listing struct {
	koid zxdump.KOID
	list int
}

// add enters a task whose handle is sound.
func (t *tree) add(records zxdump.Records, at *place, budget *limit.Budget) error {
	find := func(topic zxdump.Topic) int {
		return slices.IndexFunc(records, func(r zxdump.Record) bool { return r.IsInfo(topic) })
	}
	handle, _ := records.HandleBasic()
	fields := handleFields(records[find(zxdump.TopicHandleBasic)])
	if err := limit.Append(budget, &t.tasks, task{handle, at, fields}, fields.koid); err != nil || handle.Type != zxdump.JobObject {
		return err
	}
	for _, topic := range []zxdump.Topic{zxdump.TopicJobChildren, zxdump.TopicJobProcesses} {
		i, list := find(topic), taskList{job: len(t.tasks) - 1, of: zxdump.JobObject}
		if i < 0 {
			continue
		}
		if list.header = records[i].Header; topic == zxdump.TopicJobProcesses {
			list.of = zxdump.ProcessObject
		}
		if err := limit.Append(budget, &t.lists, list, list.header); err != nil {
			return err
		}
		for _, koid := range records.KOIDs(topic) {
			if err := limit.Append(budget, &t.listings, listing{koid, len(t.lists) - 1}, list.header); err != nil {
				return err
			}
		}
	}
	return nil
}

// A treeChecker judges a tree once all of the archive has been read.
type treeChecker struct {
	findings.List
	*tree
	first map[zxdump.KOID]int // the first task with a KOID
}

// check judges the tree. If it may be incomplete, nothing is said about what it lacks.
func (t *tree) check(incomplete bool) []rule.Finding {
	c := treeChecker{tree: t, first: make(map[zxdump.KOID]int, len(t.tasks))}
	for i := range t.tasks {
		task := &t.tasks[i]
		if earlier, repeated := c.first[task.KOID]; repeated {
			c.report(repeatedTask, task, task.fields.koid, "the archive has a %s with this KOID already", t.tasks[earlier].Type)
		} else {
			c.first[task.KOID] = i
		}
	}
	parents := c.parents()
	koids := make([]zxdump.KOID, len(t.tasks))
	for i := range t.tasks {
		koids[i] = t.tasks[i].KOID
	}
	for koid := range cycles.Lowest(koids, parents) {
		task := &t.tasks[c.first[koid]]
		c.report(ownAncestor, task, task.fields.koid, "it is its own ancestor, since job %d lists it as a child", parents[koid])
	}
	if !c.Failed() {
		c.relations(parents, incomplete)
	}
	if !c.Failed() && !incomplete {
		c.absences()
	}
	return c.All()
}

// report names the task, and moves the finding out to the outermost archive.
func (c *treeChecker) report(r *rule.Rule, about *task, at rule.Span, format string, args ...any) {
	if d := c.Report(r, at, format, args...); d.Listed() {
		d.Where("%s %d", about.Type, about.KOID)
		for p := about.at; p.outer != nil; p = p.outer {
			p.lift(c.All()[len(c.All())-1:])
		}
	}
}

// parents returns the job that lists each task, and sorts the listings by KOID.
func (c *treeChecker) parents() map[zxdump.KOID]zxdump.KOID {
	slices.SortFunc(c.listings, func(a, b listing) int {
		if a.koid != b.koid {
			return cmp.Compare(a.koid, b.koid)
		}
		return cmp.Compare(a.list, b.list)
	})
	c.listings = slices.Compact(c.listings)
	parents := make(map[zxdump.KOID]zxdump.KOID, len(c.tasks))
	for i, entry := range c.listings {
		list := c.lists[entry.list]
		job := &c.tasks[list.job]
		if i > 0 && c.listings[i-1].koid == entry.koid {
			if other := c.tasks[c.lists[c.listings[i-1].list].job].KOID; other != job.KOID {
				c.report(twoParents, job, list.header, "it lists the %s %d, which job %d lists too", list.of, entry.koid, other)
			}
		}
		if _, found := parents[entry.koid]; !found && c.present(entry) {
			parents[entry.koid] = job.KOID
		}
	}
	return parents
}

func (c *treeChecker) present(entry listing) bool {
	i, found := c.first[entry.koid]
	return found && c.tasks[i].Type == c.lists[entry.list].of
}

func (c *treeChecker) relations(parents map[zxdump.KOID]zxdump.KOID, incomplete bool) {
	for i := range c.tasks {
		task := &c.tasks[i]
		switch parent, listed := parents[task.KOID]; {
		case listed && task.Related != 0 && task.Related != parent:
			c.report(relatedKOID, task, task.fields.related, "its related KOID is %d, but job %d lists it", task.Related, parent)
		case !listed && !incomplete && task.at.inJob():
			c.report(unlistedTask, task, task.fields.koid, "it is dumped inside a job, but no job lists it")
		}
	}
}

// inJob reports whether some archive around the place describes a job.
func (p *place) inJob() bool {
	for p = p.outer; p != nil && !p.ofJob; {
		p = p.outer
	}
	return p != nil
}

// absences gives one finding for each list that names tasks that are not there.
func (c *treeChecker) absences() {
	type absence struct {
		count  int
		lowest zxdump.KOID
	}
	absent := make([]absence, len(c.lists))
	for _, entry := range c.listings {
		if a := &absent[entry.list]; !c.present(entry) {
			a.count, a.lowest = a.count+1, cmp.Or(a.lowest, entry.koid)
		}
	}
	for i, list := range c.lists {
		if a := absent[i]; a.count > 0 {
			c.report(absentTask, &c.tasks[list.job], list.header, "it lists %s that the archive lacks, the first being %d", text.Count(a.count, list.of.String()), a.lowest)
		}
	}
}
