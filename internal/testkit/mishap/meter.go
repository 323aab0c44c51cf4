package mishap

import (
	"math"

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
func NewMeterOf(most limit.Steps) *Meter {
	m := &Meter{most: most}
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
