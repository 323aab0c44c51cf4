package bulk

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMakeGivesExactlyNZeros(t *testing.T) {
	type odd struct {
		pointer *int
		_       [61]byte
	}
	for _, n := range []int{0, 1, worthwhile - 1, worthwhile, hugePage - 1, hugePage, hugePage + 1} {
		bytes, odds := Make[byte](n), Make[odd](n/64)
		require.Equal(t, []int{n, n, n / 64, n / 64}, []int{len(bytes), cap(bytes), len(odds), cap(odds)})
		require.False(t, slices.ContainsFunc(bytes, func(b byte) bool { return b != 0 }))
		require.False(t, slices.ContainsFunc(odds, func(o odd) bool { return o.pointer != nil }))
	}
}
