package intake

import (
	"sync"
	"sync/atomic"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
)

// A crew is the goroutines that check members beside the one that walks their container.
type crew struct {
	running sync.WaitGroup
	helpers atomic.Int32
	// backlog keeps them busy while the walk unpacks the container, or checks a large member.
	backlog chan *Member
	failed  sync.Once
	err     error // the first read that failed, of those that the walk has handed over
}

// A backlog has so many members at most, each of at most so many bytes.
const longestBacklog, largestInBacklog = 32, 256 << 10

// dispatch checks a member on another goroutine if one is to be had soon, and else on this one.
func (t *tour) dispatch(m *Member) error {
	if t.family.worthThreads() {
		select {
		case t.Workers <- struct{}{}:
			if t.backlog == nil {
				t.backlog = make(chan *Member, longestBacklog)
			}
			m.limits = limit.Fork(t.Limits)
			t.helpers.Add(1)
			t.running.Go(func() {
				defer func() { <-t.Workers }()
				defer t.helpers.Add(-1)
				t.take(m)
				t.clearBacklog()
			})
			return nil
		default:
		}
		if t.hasRoomFor(m) {
			m.limits = limit.Fork(t.Limits)
			t.backlog <- m
			return nil
		}
	}
	return m.check()
}

// hasRoomFor is never true of a kernel: others wait for one, and the last helper may be just leaving.
func (c *crew) hasRoomFor(m *Member) bool {
	return c.helpers.Load() > 0 && len(c.backlog) < longestBacklog && m.Span.Length <= largestInBacklog && !m.IsKernel()
}

func (c *crew) take(m *Member) {
	if err := m.check(); err != nil {
		c.failed.Do(func() { c.err = err })
	}
}

func (c *crew) clearBacklog() {
	for {
		select {
		case m := <-c.backlog:
			c.take(m)
		default:
			return
		}
	}
}

// wait returns once every member that was dispatched has been checked.
func (c *crew) wait() {
	c.clearBacklog()
	c.running.Wait()
}
