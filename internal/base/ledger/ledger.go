// Package ledger keeps the account of what one file costs, over all its layers and
// members. It lies below package parse, so that an account can ride in a parse.Limits,
// which reaches every parser. Package limit is the way to it.
package ledger

import (
	"math"
	"sync/atomic"
)

// An Account counts the work on one file. It is safe for concurrent use. Since work is
// only ever added, whether it is overdrawn in the end does not depend on the order.
type Account struct {
	rate, leastSize int64
	stored          Stored
	spent, allowed  atomic.Int64
	overdrawn       atomic.Bool
	// Filled is the memory that layers have written to, in all.
	Filled atomic.Int64
}

// Stored returns the size of the file as stored, or any number of bytes from want on
// that it is known to have.
type Stored func(want int64) int64

// most keeps sums of work from overflowing.
const most = math.MaxInt64 / 4

// NewAccount allows rate steps for each stored byte, of which it counts at least leastSize.
func NewAccount(rate, leastSize int64, stored Stored) *Account {
	a := &Account{rate: rate, leastSize: leastSize, stored: stored}
	a.allowed.Store(a.earned(0))
	return a
}

func (a *Account) earned(size int64) int64 {
	if size = max(size, a.leastSize); size > most/a.rate {
		return most
	}
	return size * a.rate
}

// Spend reports whether the account covers that many more steps. Once it has not, it never does.
func (a *Account) Spend(steps int64) bool {
	if a.overdrawn.Load() {
		return false
	}
	spent := a.spent.Add(min(steps, most))
	if spent > a.allowed.Load() {
		allowed := a.earned(a.stored(spent/a.rate + 1))
		a.allowed.Store(allowed)
		if spent > allowed {
			a.overdrawn.Store(true)
			return false
		}
	}
	return true
}

// A Lane is the work on a file that one goroutine does. Memory is counted by lane, since
// what several lanes hold at the same moment is a matter of chance.
type Lane struct {
	*Account
	// Held is the memory of the layers that are open around the work.
	Held atomic.Int64
}

// A Slot is embedded by what carries a lane. It adds nothing to the carrier's API.
type Slot struct{ carried *Lane }

func (s Slot) lane() *Lane       { return s.carried }
func (s *Slot) carry(lane *Lane) { s.carried = lane }

// Of returns the lane in the carrier's slot, or nil.
func Of[Carrier interface{ lane() *Lane }](carrier Carrier) *Lane { return carrier.lane() }

// Put puts a lane into the carrier's slot.
func Put(carrier interface{ carry(lane *Lane) }, lane *Lane) { carrier.carry(lane) }
