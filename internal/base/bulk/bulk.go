// Package bulk allocates the few tables that are as large as an input. Filling fresh
// memory page by page costs more than checking what is in it, above all in a virtual
// machine, so these ask for huge pages where the system has them.
package bulk

import "unsafe"

const (
	hugePage = 2 << 20
	// worthwhile is the size from which clearing a whole huge page is the cheaper.
	worthwhile = hugePage / 2
)

// Make is make([]T, n).
func Make[T any](n int) []T {
	var element T
	size := int(unsafe.Sizeof(element))
	if !hasHugePages || n < worthwhile/size || n > (1<<30)/size {
		return make([]T, n)
	}
	// Only whole pages inside this allocation are advised. The rest is never touched.
	length := (n*size + size + hugePage - 1) &^ (hugePage - 1)
	room := make([]T, (length+hugePage)/size+1)
	start := unsafe.Pointer(unsafe.SliceData(room))
	skip := int(-uintptr(start) % hugePage)
	advise(unsafe.Slice((*byte)(unsafe.Add(start, skip)), length))
	return room[(skip+size-1)/size:][:n:n]
}
