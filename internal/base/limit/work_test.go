package limit_test

import (
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
)

func forSize(limits parse.Limits, size int64) parse.Limits {
	return limit.ForFile(limits, func(int64) int64 { return size })
}

func TestParallelSpendingIsExact(t *testing.T) {
	for size, allowed := range map[int64]limit.Steps{0: 800_000, 100_000: 800_000, 100_001: 800_008} {
		limits := forSize(parse.Limits{Work: 8}, size)
		var group sync.WaitGroup
		for range 8 {
			forked := limit.Fork(limits).WithDefaults()
			group.Go(func() {
				for range allowed / 8 {
					_ = limit.Spend(forked, 1) // Overspent tells
				}
			})
		}
		group.Wait()
		require.NoError(t, limit.Overspent(limits))
		require.ErrorContains(t, limit.Spend(limits, 1), "limit.work")
		require.Error(t, limit.Overspent(forSize(limits, math.MaxInt64)), "a member gets no new budget")
	}
}

func TestWorkDoesNotOverflow(t *testing.T) {
	huge := limit.PerMember.Times(math.MaxInt64)
	require.Error(t, limit.Spend(forSize(parse.Limits{}, 0), huge))
	require.NoError(t, limit.Spend(forSize(parse.Limits{Work: math.MaxInt}, math.MaxInt64), 1<<60))
	require.NoError(t, limit.Spend(parse.Limits{}, huge), "there is no budget")
}

func TestMemoryIsCountedWithWhatIsAroundIt(t *testing.T) {
	outer := forSize(parse.Limits{}, 0)
	require.True(t, limit.Hold(outer, 256*parse.MiB))
	for range 2 {
		beside := limit.Fork(outer)
		require.True(t, limit.Hold(beside, 128*parse.MiB))
		require.False(t, limit.Hold(beside, 1))
	}
	require.False(t, limit.Hold(outer, 129*parse.MiB))
	limit.Release(outer, 256*parse.MiB)
	require.True(t, limit.Hold(outer, 384*parse.MiB))
}

func TestOneWindowIsFilledForFree(t *testing.T) {
	limits := forSize(parse.Limits{Work: 16}, 0)
	require.NoError(t, limit.Fill(limits, 128*parse.MiB+100_000))
	require.Error(t, limit.Fill(limits, 1))
}
