package nameindex

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestALookupReadsOnlyTheNamesThatItFinds(t *testing.T) {
	names, reads := []string{"b", "", "a", "b", "c", "b"}, 0
	x := New(len(names), func(i int) []byte { reads++; return []byte(names[i]) })
	for name, want := range map[string][]int{"a": {2}, "b": {0, 3, 5}, "c": {4}, "d": nil, "": nil} {
		reads = 0
		assert.Equal(t, want, slices.Collect(x.All([]byte(name))), name)
		assert.Equal(t, len(want), reads, name)
	}
	first, ok := x.First([]byte("b"))
	assert.True(t, ok)
	assert.Zero(t, first)
}

func TestNamesOfOneHashAreToldApart(t *testing.T) {
	names := []string{"other", "sought"}
	x := New(0, func(i int) []byte { return []byte(names[i]) })
	hash := x.hash([]byte("sought"))
	x.entries = []uint64{hash, hash | 1}
	assert.Equal(t, []int{1}, slices.Collect(x.All([]byte("sought"))))
}
