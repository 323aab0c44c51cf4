package mishap

import (
	"math"
	"runtime"

	"github.com/dumpcheck/dumpcheck/internal/base/ledger"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
)

// A Meter is a file's budget that tells what is paid from it. It is for one goroutine.
type Meter struct {
	// Limits carry the budget.
	Limits parse.Limits
	// Payments are in their order, up to the one that was refused. Spent is their sum.
	Payments []limit.Steps
	Spent    limit.Steps

	most limit.Steps
}

// NewMeter returns a meter that allows any work.
func NewMeter() *Meter { return NewMeterOf(math.MaxInt64) }

// NewMeterOf returns a meter that allows exactly so much.
func NewMeterOf(most limit.Steps) *Meter { return newMeter(parse.Limits{}, most) }

func newMeter(limits parse.Limits, most limit.Steps) *Meter {
	m := &Meter{Limits: limits, most: most}
	// At a step for a byte, and with no byte to spare, the account must ask at each payment.
	account := ledger.NewAccount(1, 0, func(want int64) int64 {
		total := limit.Steps(want - 1)
		m.Payments, m.Spent = append(m.Payments, total-m.Spent), total
		return int64(min(total, most))
	})
	ledger.Put(&m.Limits, &ledger.Lane{Account: account})
	return m
}

// Held returns the memory that open layers keep.
func (m *Meter) Held() parse.Size { return parse.Size(ledger.Of(m.Limits).Held.Load()) }

// Filled returns the memory that layers have written to.
func (m *Meter) Filled() parse.Size { return parse.Size(ledger.Of(m.Limits).Filled.Load()) }

// Allow returns limits that pay for just so much work. They are safe for concurrent use.
func Allow(most limit.Steps) (limits parse.Limits) {
	ledger.Put(&limits, &ledger.Lane{Account: ledger.NewAccount(1, 0, func(int64) int64 { return int64(most) })})
	return limits
}

// Cost runs work under the limits, and returns what it spent.
func Cost(limits parse.Limits, work func(parse.Limits)) limit.Steps {
	m := newMeter(limits, math.MaxInt64)
	work(m.Limits)
	return m.Spent
}

// Totals runs work, and returns what it had spent after each payment.
func Totals(work func(parse.Limits)) []limit.Steps {
	m := NewMeter()
	work(m.Limits)
	return m.totals()
}

func (m *Meter) totals() (totals []limit.Steps) {
	var total limit.Steps
	for _, payment := range m.Payments {
		total += payment
		totals = append(totals, total)
	}
	return totals
}

// Allocated returns how many bytes work allocates.
func Allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}
