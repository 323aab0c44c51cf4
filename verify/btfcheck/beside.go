package btfcheck

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// isLarge reports whether BTF is worth a second core, and there is one.
func isLarge(data []byte) bool { return len(data) >= 1<<20 && runtime.GOMAXPROCS(0) > 1 }

// beside starts work on another core, if the BTF is large, and otherwise not at all: it is
// work that the caller does itself if it is not done. The result waits for its end.
func beside(data []byte, work func()) (wait func()) {
	if !isLarge(data) {
		return func() {}
	}
	var running sync.WaitGroup
	running.Go(work)
	return running.Wait
}

// A pile hands out the ids of a spec's types in runs, to whichever core is free.
type pile struct {
	spec  *btf.Spec
	taken atomic.Uint64
}

// runs yields the first id of each run that it gets, and the id after its last.
func (p *pile) runs(yield func(first, end btf.TypeID) bool) {
	const length = 2048
	for last := uint64(p.spec.EndID()); ; {
		end := uint64(p.spec.FirstID()) + p.taken.Add(length)
		if end-length >= last || !yield(btf.TypeID(end-length), btf.TypeID(min(end, last))) {
			return
		}
	}
}

// discard leaves no run for anyone.
func (p *pile) discard() { p.taken.Add(uint64(p.spec.EndID())) }

// shareOut has up to two cores work through the types of a spec.
func shareOut(spec *btf.Spec, work func(*pile)) {
	p := &pile{spec: spec}
	defer beside(spec.Bytes(), func() { work(p) })()
	work(p)
}
