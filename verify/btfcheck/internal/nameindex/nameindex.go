// Package nameindex finds things by names that an input chose. It reads each name once and
// copies none, so that many long names that are nearly alike cost neither time nor memory.
package nameindex

import (
	"bytes"
	"hash/maphash"
	"iter"
	"slices"
)

// An Index maps names to the positions of their bearers in a list.
type Index struct {
	name    func(i int) []byte
	seed    maphash.Seed
	entries []uint64 // sorted; a name's hash in the upper half, and a position in the lower
}

const positionMask = 1<<32 - 1

// New indexes the positions below n, but for those whose name is empty.
func New(n int, name func(i int) []byte) Index {
	x := Index{name: name, seed: maphash.MakeSeed()}
	for i := range n {
		if name := name(i); len(name) > 0 {
			x.entries = append(x.entries, x.hash(name)|uint64(i))
		}
	}
	slices.Sort(x.entries)
	return x
}

func (x Index) hash(name []byte) uint64 { return maphash.Bytes(x.seed, name) &^ positionMask }

// All yields the positions that bear a name, in order.
func (x Index) All(name []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		hash := x.hash(name)
		first, _ := slices.BinarySearch(x.entries, hash)
		for _, entry := range x.entries[first:] {
			i := int(entry & positionMask)
			if entry&^positionMask != hash || bytes.Equal(x.name(i), name) && !yield(i) {
				return
			}
		}
	}
}

// First returns the first position that bears a name.
func (x Index) First(name []byte) (_ int, ok bool) {
	for i := range x.All(name) {
		return i, true
	}
	return 0, false
}
