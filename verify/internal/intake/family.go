package intake

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/bases"
)

// A family is what the members of one file share, at whatever depth they lie. They are
// checked in parallel, so nothing that is reported may depend on which of them comes first.
//
// A module may precede its kernel, and a pipe cannot go back. So kernels, and modules
// whose kernel has not come yet, are put on a shelf, and those modules are checked last.
type family struct {
	top    *Input
	search search
	shelf  *stream.Shelf
	// excluded and damaged say that members may be missing from the list.
	excluded, damaged atomic.Bool

	mu                        sync.Mutex
	held                      limit.Budget
	listed, kernels, deferred []*Member
	closing                   bool // all kernels have come
}

func newFamily(top *Input) *family {
	const shelvedInMemory = 16 * parse.MiB
	return &family{top: top, search: top.search, shelf: stream.NewShelf(shelvedInMemory, top.Limits), held: limit.NewBudget(top.Limits)}
}

// worthThreads keeps a small file on one, which also bounds the memory that it can take.
func (f *family) worthThreads() bool {
	const large = 1 << 20
	return f.search.within == nil && f.top.stored.Load() > large
}

func (f *family) findsKernels() bool {
	return !f.top.HasBase && !f.seeksBytes() && !f.closing
}

func (f *family) isKernel(m *Member) bool {
	c := claimOf(m.name)
	return f.findsKernels() && (c == aKernel || c == anImage) && m.Unopened == nil
}

func (f *family) isModule(m *Member) bool {
	return f.findsKernels() && m.wanted && claimOf(m.name) == aModule && m.Unopened == nil
}

// kernelLimits are those under which a kernel is read for its modules, whichever asks first.
func (f *family) kernelLimits() parse.Limits { return limit.Fork(f.top.outset) }

func (f *family) shelve(m *Member) (err error) {
	if !m.shelved {
		m.Data, err = f.shelf.Put(m.Data.Section(0, unknownLength))
		m.shelved = true
	}
	return err
}

// keep adds a member to one of the lists, and pays for what is held of it.
func (f *family) keep(list *[]*Member, m *Member) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	*list = append(*list, m)
	return f.held.Take(max(m.outcome.cost, costOf(m, nil)), rule.Span{})
}

func (f *family) postpone(m *Member) error {
	m.parent.holdsDump()
	if err := f.shelve(m); err != nil {
		return err
	}
	return f.keep(&f.deferred, m)
}

func (f *family) list(m *Member) error {
	if m.outcome.isDump {
		m.parent.holdsDump()
	}
	if !m.shelved {
		m.Data = nil
	}
	return f.keep(&f.listed, m)
}

func inOrder(a, b *Member) int { return slices.Compare(a.order, b.order) }

// finish checks the modules that have waited, and returns the members to report.
func (f *family) finish() ([]*Member, error) {
	defer f.shelf.Close()
	f.closing = true
	f.kernels = slices.DeleteFunc(f.kernels, func(m *Member) bool { return !m.isChecked() }) // a limit came between
	slices.SortFunc(f.kernels, inOrder)
	slices.SortFunc(f.deferred, inOrder)
	byRelease := map[string]*Member{}
	for _, kernel := range slices.Backward(f.kernels) {
		byRelease[bases.ReleaseOfKernel(kernel.name)] = kernel
	}
	delete(byRelease, "")

	t := tour{Input: f.top}
	var err error
	for _, m := range f.deferred {
		if err == nil && !isGarbled(m) {
			// The last is for an initramfs that lies beside its kernel.
			m.kernel = cmp.Or(m.kernel, m.parent.kernels.anyChoice(m.name), byRelease[bases.ReleaseOfModule(m.name)])
			m.Data, m.limits = m.Data.Fork(), f.top.Limits
			err = t.dispatch(m)
		}
	}
	t.wait()

	// In a damaged file, the lack of a kernel is an echo, and must not make it pass for merely unchecked.
	damaged := f.damaged.Load() || f.top.damaged
	members := slices.DeleteFunc(f.listed, func(m *Member) bool { return isGarbled(m) || damaged && m.outcome.lacksKernel })
	slices.SortFunc(members, inOrder)
	return members, errors.Join(err, t.err)
}

func isGarbled(m *Member) bool {
	return slices.ContainsFunc(m.Layer.outer.Chain(), func(l *Layer) bool { return l.garbled })
}
