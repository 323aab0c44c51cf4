package intake

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// A Member is a file in a container, at any depth.
type Member struct {
	container.Member
	// Layer is the member's own.
	Layer *Layer

	name    string // cleaned and from "/", for comparing
	parent  *holder
	limits  parse.Limits
	order   []int   // its number in each container on the way to it
	kernel  *Member // whose module it may be
	chosen  bool    // by a search
	wanted  bool    // or else it is only searched for one that is
	shelved bool
	checked chan struct{} // of a kernel
	// repeatable is set if it is checked again once a base that it lacks has come.
	repeatable bool

	outcome outcome
}

// An outcome is as much of a member's result as its family needs.
type outcome struct {
	err                                      error // a read that failed, which is not the member's fault
	listed, isDump, isContainer, lacksKernel bool
	cost                                     uint64 // of what is kept of it
}

// Of a member's name, so many bytes from its end are kept, and so many are shown.
const longestName, longestShown = 1024, 200

// PartOf returns what a finding's list of layers calls the member of that name.
func PartOf(name string) string {
	if len(name) > longestShown {
		name = "..." + name[len(name)-longestShown:]
	}
	return "member " + text.Escape(name)
}

// newMember returns nil for a member that is to be passed over.
func (in *Input) newMember(stored container.Member) *Member {
	stored.Name = strings.Clone(stored.Name[max(len(stored.Name)-longestName, 0):])
	in.members++
	m := &Member{
		Member: stored, Layer: in.at.inner(PartOf(stored.Name), stored.Span, false),
		name: path.Clean("/" + stored.Name), parent: in.holder, limits: in.Limits, order: []int{in.members},
	}
	if in.member != nil {
		m.order = slices.Concat(in.member.order, m.order)
	}
	if in.Excludes != nil && in.Excludes(m.name) {
		in.family.excluded.Store(true)
		in.holder.holdsDump() // for all that is known
		return nil
	}
	if !in.family.search.admits(m) {
		return nil
	}
	return m
}

// Origin makes a member count as found in a folder.
func (m *Member) Origin() walk.Origin { return walk.Origin{Path: m.Name, Folder: "/"} }

// IsChosen reports whether m is the one that [Input.Choose] has asked for, and no container.
func (m *Member) IsChosen() bool { return m.chosen && !m.outcome.isContainer }

// IsKernel reports whether other members may ask for m as their kernel.
func (m *Member) IsKernel() bool { return m.checked != nil }

// Kernel returns the member that holds the kernel of which m may be a module, once that
// has been checked itself, or nil.
func (m *Member) Kernel() *Member {
	if m.kernel == nil || m.kernel == m {
		return nil
	}
	<-m.kernel.checked
	return m.kernel
}

func (m *Member) isChecked() bool {
	select {
	case <-m.checked:
		return true
	default:
		return false
	}
}

// check has the front door judge the member, and tells the family what came of it.
func (m *Member) check() error {
	f := m.parent.family
	if f.top.Judge(m); m.IsKernel() {
		close(m.checked)
	}
	switch o := m.outcome; {
	case o.err != nil:
		return o.err
	case o.lacksKernel && m.repeatable && m.kernel == nil && f.findsKernels():
		return f.postpone(m)
	case o.listed:
		return f.list(m)
	}
	return nil
}

// Check checks the member as the given input. The findings are placed in the outermost file.
func (m *Member) Check(in *Input) Result {
	in.Limits, in.family, in.member, in.at, in.innermost = m.limits, m.parent.family, m, m.Layer, m.Layer
	result, err := in.settle(in.open(m))
	result.Findings = m.Layer.lift(result.Findings)
	if in.kind.Name != "" && len(result.Findings) == 0 { // its members speak for it
		result.Skipped = true
	}
	m.outcome = outcome{
		err: err, listed: !result.Skipped || len(result.Findings) > 0, isDump: !result.Skipped, isContainer: in.kind.Name != "",
		lacksKernel: slices.ContainsFunc(result.Findings, lacksBase), cost: costOf(m, result.Findings),
	}
	if in.damaged {
		in.family.damaged.Store(true)
	}
	return result
}

// Reread checks a kernel's member once more, as a file of its own on the budget of the outermost.
func (m *Member) Reread(in *Input) Result {
	again := m.Member
	again.Data = again.Data.Fork()
	in.Limits = m.parent.family.kernelLimits()
	in.outset = in.Limits
	return in.conclude(in.open(&Member{Member: again}))
}

// open undoes what the container has done to a member, and peels the rest.
func (in *Input) open(m *Member) ([]rule.Finding, error) {
	if err := in.arrived(m.Data); err != nil {
		return nil, err
	}
	check := in.peel
	if m.Sum != nil && !in.family.seeksBytes() {
		check = func(s *stream.Stream) ([]rule.Finding, error) { return in.summed(m.Sum, s) }
	}
	switch {
	case m.Unopened != nil && !in.searching():
		return nil, m.Unopened
	case m.Unopened != nil:
		return nil, &stray{}
	case m.Coding != "":
		return in.inside(m.Coding, rule.Span{Length: unknownLength}, true, m.Data, check)
	case m.Packing != nil:
		return in.through(*m.Packing, m.Data, func(layer *unpack.Layer) ([]rule.Finding, error) {
			layer.Streamed() // whatever it holds is read to its end, for the sum
			return check(layer.Stream)
		})
	}
	return check(m.Data)
}

// summed peels s, and then holds all of it against the container's sum, even if it is no dump.
func (in *Input) summed(sum *container.Sum, s *stream.Stream) ([]rule.Finding, error) {
	watched := sum.Watch(s, in.Limits)
	defer watched.Stream.Close()
	found, err := in.peel(watched.Stream)
	other, isStray := errors.AsType[*stray](err)
	if err != nil && !isStray && refusalOf(err) == nil || isStray && in.searching() {
		return found, err
	}
	switch damage, failed := watched.Finish(); {
	case failed != nil:
		return nil, failed
	case damage != nil:
		if in.damaged = true; in.at != nil {
			in.at.garbled = true
		}
		return damage, nil
	case isStray:
		in.stray, err = other, nil // as an error, it would keep the packing from being finished
	}
	return found, err
}

func refusalOf(err error) *parse.Error {
	refusal, _ := errors.AsType[*parse.Error](err)
	return refusal
}

func lacksBase(f rule.Finding) bool { return f.Rule == needsBase }

// costOf estimates the memory that is held for a member until the end of its file.
func costOf(m *Member, found []rule.Finding) uint64 {
	const perMember, perFinding, perLayer = 1 << 10, 256, 16
	cost := perMember + 3*len(m.Name) + perLayer*m.Layer.depth
	for _, f := range found {
		cost += perFinding + len(f.Message) + len(f.Where) + len(f.Hint) + findings.ExcerptRow*2 + perLayer*len(f.Within)
	}
	return uint64(cost)
}
