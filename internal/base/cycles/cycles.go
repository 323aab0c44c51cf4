// Package cycles finds the cycles in a graph whose nodes have at most one parent.
package cycles

import (
	"cmp"
	"iter"
)

// Lowest yields the lowest node of each cycle that can be reached from the nodes. It
// takes linear time.
func Lowest[N cmp.Ordered](nodes []N, parent map[N]N) iter.Seq[N] {
	return func(yield func(N) bool) {
		climb := make(map[N]int, len(parent)) // which climb first came by a node, from 1
		for i, node := range nodes {
			for climb[node] == 0 {
				next, ok := parent[node]
				if !ok {
					break
				}
				climb[node], node = i+1, next
			}
			if climb[node] != i+1 {
				continue
			}
			lowest := node
			for n := parent[node]; n != node; n = parent[n] {
				lowest = min(lowest, n)
			}
			if !yield(lowest) {
				return
			}
		}
	}
}
