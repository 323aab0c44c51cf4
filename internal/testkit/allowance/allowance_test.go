package allowance_test

import (
	"context"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
)

const mib = 1 << 20

// allocate returns work that allocates n MiB, and holds the last few of them.
func allocate(n, held int) func(context.Context) {
	return func(ctx context.Context) {
		pieces := make([][]byte, held)
		for i := 0; i < n && ctx.Err() == nil; i++ {
			pieces[i%held] = make([]byte, mib)
		}
		runtime.KeepAlive(pieces)
	}
}

func TestEachBoundIsKeptApart(t *testing.T) {
	a := allowance.Allowance{Stack: allowance.Stack, Allocated: 32 * mib, Held: 8 * mib, Polls: 100}
	require.NoError(t, a.Run(allocate(24, 4)))
	require.ErrorIs(t, a.Run(allocate(24, 16)), allowance.ErrMemory)
	require.ErrorIs(t, a.Run(allocate(40, 4)), allowance.ErrWork)
	require.ErrorIs(t, a.Run(func(ctx context.Context) {
		for ctx.Err() == nil {
			runtime.Gosched()
		}
	}), allowance.ErrWork)
}

func TestTheStackIsBoundedOnlyDuringTheCall(t *testing.T) {
	bound := func() int {
		most := debug.SetMaxStack(1 << 30)
		debug.SetMaxStack(most)
		return most
	}
	before := bound()
	require.NoError(t, allowance.InProportion(0).Run(func(context.Context) { require.Equal(t, allowance.Stack, bound()) }))
	require.Equal(t, before, bound())
}
