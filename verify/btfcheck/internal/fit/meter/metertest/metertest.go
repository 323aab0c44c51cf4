// Package metertest has meters for tests of what an analysis pays.
package metertest

import (
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

// plenty is more than a meter owes, and than the smallest file may take at one step for each byte.
const plenty = 1 << 30

// Cost returns what some work spends.
func Cost(work func(*meter.Meter)) limit.Steps {
	var size int64 // that the file must have, which is one more than it has spent
	m := &meter.Meter{Limits: limit.ForFile(parse.Limits{Work: 1}, func(want int64) int64 {
		size = want
		return want
	})}
	work(m)
	m.Spend(plenty)
	return limit.Steps(size - 1 - plenty)
}

// Spent returns a meter whose budget has run out.
func Spent() *meter.Meter {
	m := &meter.Meter{Limits: limit.ForFile(parse.Limits{Work: 1}, func(int64) int64 { return 0 })}
	m.Spend(plenty)
	return m
}
