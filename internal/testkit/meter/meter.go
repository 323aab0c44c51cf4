// Package meter measures what a parser spends, and lets it run short at each point in turn.
package meter

import (
	"errors"
	"runtime"

	"github.com/dumpcheck/dumpcheck/internal/base/ledger"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func withAccount(limits parse.Limits, stored ledger.Stored) parse.Limits {
	ledger.Put(&limits, &ledger.Lane{Account: ledger.NewAccount(1, 0, stored)})
	return limits
}

// Allow returns limits that pay for just so much work.
func Allow(steps limit.Steps) parse.Limits {
	return withAccount(parse.Limits{}, func(int64) int64 { return int64(steps) })
}

// Totals runs work under the limits, and returns what it had spent after each payment.
func Totals(limits parse.Limits, work func(parse.Limits)) (totals []limit.Steps) {
	work(withAccount(limits, func(want int64) int64 {
		totals = append(totals, limit.Steps(want-1))
		return want - 1
	}))
	return totals
}

// Cost runs work under the limits, and returns what it spent.
func Cost(limits parse.Limits, work func(parse.Limits)) limit.Steps {
	if totals := Totals(limits, work); len(totals) > 0 {
		return totals[len(totals)-1]
	}
	return 0
}

// Allocated returns how many bytes work allocates.
func Allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// Refusal returns the finding of a parser's refusal. It is zero for any other error.
func Refusal(err error) rule.Finding {
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		return refusal.Finding
	}
	return rule.Finding{}
}
