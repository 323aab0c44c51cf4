package zxcheck

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

// ErrLibrary means that nothing in an archive is, or is named like, a part of a job's dump.
var ErrLibrary = errors.New("an archive, but not of a Zircon job")

// Archive checks a job archive and all that is in it, in one pass. If tasks is not nil,
// it gets the jobs and processes, without their memory.
//
// The error is that of a failed read, or [ErrLibrary]. In that case the findings are still
// what they would be for a job archive.
func Archive(ctx context.Context, r io.Reader, limits parse.Limits, tasks *zxdump.Holder) ([]rule.Finding, error) {
	return ArchiveMembers(ctx, r, limits, tasks, func(*ar.Member) {})
}

// ArchiveMembers is [Archive] with a function that hears of each member of the outermost archive.
func ArchiveMembers(ctx context.Context, r io.Reader, limits parse.Limits, tasks *zxdump.Holder, visit func(*ar.Member)) ([]rule.Finding, error) {
	s := stream.Open(r)
	defer s.Close()
	w := walk{ctx: ctx, limits: limits, budget: limit.NewBudget(limits), holder: tasks, visit: visit}
	result, err := w.archive(s, &place{}, 1)
	if err != nil || w.stopped {
		return result.found, err
	}
	var list findings.List
	list.Add(result.found...)
	if w.dumps == 0 && !list.Failed() {
		list.Report(noDump, rule.Span{Length: int64(len(ar.Magic))}, "the archive has neither the members of a job nor a core")
	}
	list.Add(w.tree.check(w.incomplete)...)
	if !result.isDump {
		err = ErrLibrary
	}
	return list.All(), err
}

// A walk goes through an archive and those in it.
type walk struct {
	ctx    context.Context
	limits parse.Limits
	budget limit.Budget
	holder *zxdump.Holder
	visit  func(*ar.Member)
	tree   tree

	dumps      int  // cores, and archives with members of a job
	incomplete bool // damage may have hidden a task
	stopped    bool // a limit was reached
}

// A place is an archive or a core, as the way to it from the outermost archive.
type place struct {
	outer  *place
	member string
	offset int64
	// packing is set instead of the member if this is what a packing holds.
	packing string
	// ofJob is set for an archive with members that describe a job.
	ofJob bool
}

// lift moves findings out of the place, into the one around it.
func (p *place) lift(found []rule.Finding) []rule.Finding {
	if p.packing != "" {
		return findings.Unpacked(p.packing, found)
	}
	if len(found) == 0 {
		return nil
	}
	return findings.Within(memberPart(p.member), p.offset, found)
}

// shown returns as much of a member's name as a finding shows.
func shown(m *ar.Member) string {
	const most = 64
	return string(m.Name[:min(len(m.Name), most)])
}

func memberPart(name string) string { return "member " + text.Escape(name) }

// A result is what a member turned out to be.
type result struct {
	found  []rule.Finding
	isDump bool        // it is a core, or an archive with any sign of a job
	koid   zxdump.KOID // of its job or process, if that is known
	// foreign is set for a core that Zircon did not write.
	foreign bool
}

// refused adds a refusal to a list, and returns any other error.
func (w *walk) refused(list *findings.List, err error) error {
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		w.incomplete, w.stopped = true, w.stopped || isLimit(refusal.Finding)
	}
	return list.AddRefusal(err)
}

// content checks a member that is known by what it holds.
func (w *walk) content(s *stream.Stream, at *place, depth int) (result, error) {
	head, err := s.Peek(0, elf.MaxHeaderSize)
	if err != nil {
		return result{}, err
	}
	packing, packed := unpack.Sniff(head)
	nests := packed || ar.Detect(head)
	if !nests && !core.Detect(head) {
		return result{}, nil
	}
	cost := uint64(dumpCost)
	if packed {
		cost = packingCost
	}
	if err = w.budget.Take(cost+uint64(len(at.member)), rule.Span{}); err == nil && nests {
		err = limit.Depth(w.limits, depth, rule.Span{}, "archives and packings")
	}
	switch {
	case err != nil:
		var list findings.List
		err = w.refused(&list, err)
		return result{found: list.All(), isDump: true}, err
	case packed:
		return w.unpack(packing, s, at, depth)
	case nests:
		return w.archive(s, at, depth)
	}
	return w.core(s, at)
}

// What a member is charged beyond its header. A decoder is not kept, but it takes long to
// set up, and nothing else bounds how many of them a compressed archive asks for.
const dumpCost, packingCost = 128, 4 << 10

func (w *walk) unpack(packing unpack.Packing, s *stream.Stream, at *place, depth int) (result, error) {
	layer := packing.Open(w.ctx, s, w.limits)
	defer layer.Close()
	layer.Streamed()
	r, err := w.content(layer.Stream, &place{outer: at, packing: packing.Name}, depth+1)
	if err == nil && !r.isDump {
		r.found = findings.Unpacked(layer.Name(), r.found)
		return r, nil // whatever it is, it is not worth unpacking
	}
	r.found, err = layer.Finish(r.found, err)
	if slices.ContainsFunc(r.found, func(f rule.Finding) bool { return f.Rule.Area() == "input" }) {
		w.incomplete = true
	}
	w.stopped = w.stopped || slices.ContainsFunc(r.found, isLimit)
	return r, err
}

func (w *walk) core(s *stream.Stream, at *place) (result, error) {
	w.dumps++
	file, process, found, err := checkCore(s, w.limits, core.Options{})
	r := result{found: found, isDump: true, foreign: file != nil && !file.Partial && file.Producer() != core.Zircon}
	if w.stopped = slices.ContainsFunc(found, isLimit); process == nil {
		w.incomplete = w.incomplete || !r.foreign
		return r, err
	}
	var list findings.List
	r.koid, err = w.addTask(process, process.Records, zxdump.ProcessObject, at)
	err = w.refused(&list, err)
	r.found = append(r.found, list.All()...)
	return r, err
}

// addTask enters a job or a process in the tree, and returns its KOID if it has a sound one.
func (w *walk) addTask(task zxdump.Task, records zxdump.Records, of zxdump.ObjectType, at *place) (zxdump.KOID, error) {
	handle, _ := records.HandleBasic()
	if handle.KOID == 0 || handle.Type != of {
		w.incomplete = true
		return 0, nil
	}
	err := w.tree.add(records, at, &w.budget)
	if err == nil && w.holder != nil {
		if err = w.holder.Add(task); errors.Is(err, zxdump.ErrDuplicate) {
			err = nil // the tree reports it
		}
	}
	return handle.KOID, err
}
