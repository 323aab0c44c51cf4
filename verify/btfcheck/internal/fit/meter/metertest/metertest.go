// Package metertest has meters for tests of what an analysis pays.
package metertest

import (
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

// plenty is more than a meter owes, and than the smallest file may take at one step for each byte.
const plenty = 1 << 30

// Cost returns what some work spends.
func Cost(work func(*meter.Meter)) limit.Steps {
	return mishap.Cost(parse.Limits{Work: 1}, func(limits parse.Limits) {
		m := &meter.Meter{Limits: limits}
		work(m)
		m.Spend(plenty) // which makes it pay what it owes
	}) - plenty
}

// Spent returns a meter whose budget has run out.
func Spent() *meter.Meter {
	m := &meter.Meter{Limits: limit.ForFile(parse.Limits{Work: 1}, func(int64) int64 { return 0 })}
	m.Spend(plenty)
	return m
}
