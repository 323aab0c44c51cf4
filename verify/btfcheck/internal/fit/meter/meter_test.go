package meter_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter/metertest"
)

func TestAMeterPaysInBatches(t *testing.T) {
	const batch = 100_000 // and so all that the smallest file has at one step for each byte
	limits := limit.ForFile(parse.Limits{Work: 1}, func(int64) int64 { return 0 })
	m := &meter.Meter{Limits: limits}
	assert.True(t, m.Spend(batch))
	assert.True(t, m.Spend(batch-1), "the next batch is not due yet")
	assert.NoError(t, limit.Overspent(limits))
	assert.False(t, m.Spend(1))

	refusal := m.Err()
	assert.ErrorContains(t, refusal, "--max-work")
	assert.False(t, m.Spend(0))
	assert.False(t, m.Spend(batch))
	assert.Same(t, refusal, m.Err())
}

func TestSpareWorkComesInShares(t *testing.T) {
	const spare = 8 * 50_000
	m := &meter.Meter{Limits: parse.Limits{Work: 8}}
	assert.EqualValues(t, spare/8, m.Share())
	assert.True(t, m.SpendSpare(spare-10))
	assert.EqualValues(t, 10, m.Share(), "the last share is what is left")
	assert.True(t, m.SpendSpare(10))
	assert.False(t, m.SpendSpare(1))
	assert.True(t, m.Spend(1), "other work goes on")

	assert.EqualValues(t, 7, metertest.Cost(func(m *meter.Meter) { m.SpendSpare(7) }))
	assert.False(t, metertest.Spent().SpendSpare(1))
}

func TestGuessesAreFewAndPaidFor(t *testing.T) {
	var allowed int
	cost := metertest.Cost(func(m *meter.Meter) {
		for range 100 {
			if m.MayGuess(10) {
				allowed++
			}
		}
	})
	assert.Equal(t, 64, allowed)
	assert.Equal(t, 64*10*2*meter.PerItem, cost)
	assert.False(t, metertest.Spent().MayGuess(1))
}
