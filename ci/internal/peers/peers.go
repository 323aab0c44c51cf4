// Package peers holds dumpcheck against other readers of its formats: where both
// read a file, they must read the same things. The harnesses have the form of those
// in package fuzz.
package peers

import (
	"context"
	"fmt"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/fuzz"
	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// Targets returns the differential targets.
func Targets() []fuzz.Target {
	return []fuzz.Target{
		{Name: "FuzzCilium", Run: FuzzCilium, Replay: FuzzCilium, Seeds: seeds(btf.HasMagic), Dictionary: "btf.dict", Subject: "ci/internal/peers/cilium.go"},
		{Name: "FuzzDebugELF", Run: FuzzDebugELF, Replay: FuzzDebugELF, Seeds: seeds(elf.HasMagic), Dictionary: "any.dict", Subject: "ci/internal/peers/debugelf.go"},
	}
}

func seeds(wanted func(data []byte) bool) func() [][]byte {
	const maxSeed = 16 << 10
	return func() (seeds [][]byte) {
		for _, c := range corpus.Cases(corpus.BTF, corpus.Core, corpus.LibInfo) {
			if wanted(c.Data) && len(c.Data) <= maxSeed {
				seeds = append(seeds, c.Data)
			}
		}
		return seeds
	}
}

// proportionate bounds our own reading, as in package fuzz. The peer's is its own affair.
func proportionate(input []byte, read func()) {
	if err := allowance.InProportion(len(input)).Run(func(context.Context) { read() }); err != nil {
		panic(err)
	}
}

// agree panics unless we and the peer have read the same.
func agree[T comparable](what string, ours, theirs T) {
	if ours != theirs {
		panic(fmt.Sprintf("%s: we read %+v, but the peer %+v", what, ours, theirs))
	}
}
