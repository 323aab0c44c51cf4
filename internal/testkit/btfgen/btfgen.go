// Package btfgen makes BTF from a seed, to compare the kernel profile with real
// kernels. A file starts as a sound graph of types. Some then gain chains near the
// kernel's limits, or structs with special fields; some have their ids shuffled; and
// some are damaged in their records or their framing. About half are such that a
// recent Linux takes them, and some keep to what an old one knows.
//
// A seed gives the same bytes on every machine. Verdicts are recorded by seed, so
// after a change here run ci/kernel-verdicts -record.
package btfgen

import (
	"fmt"
	"math/rand/v2"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// File returns the BTF of a seed.
func File(seed uint64) []byte {
	if data := giant(seed); data != nil {
		return data
	}
	g := build(seed)
	if g.chance(6) {
		return g.damageFraming()
	}
	return g.Encode()
}

// Model returns the types of a seed, in sound framing.
func Model(seed uint64) *btf.Model { return &build(seed).Model }

type generator struct {
	*btfbuild.Builder
	random *rand.Rand
	index  btf.TypeID            // an INT, for arrays
	sizes  map[btf.TypeID]uint32 // of each type in values
	values []btf.TypeID          // the types that have a size
	opaque []btf.TypeID          // the types that can only be pointed to
	names  int
	// vintage keeps what is sound to the kinds and flags of Linux 5.10.
	vintage bool
}

func build(seed uint64) *generator {
	g := &generator{Builder: btfbuild.New(), random: rand.New(rand.NewPCG(seed, 0xeb9f)), sizes: map[btf.TypeID]uint32{}}
	g.index, g.opaque = g.value(g.Int("int", 4, btf.Signed), 4), []btf.TypeID{btf.Void}
	types, mutants := g.between(2, 30), 55
	n := g.between(1, 100)
	g.vintage = n > 35 && g.chance(40)
	switch {
	case seed%500 == 499: // too rare to be left to chance
		g.namesakes()
		mutants = 0
	case n <= 35:
		g.graph(types / 8)
		g.specialFields()
		mutants = 20
	case n <= 45:
		g.graph(types / 4)
		g.chain()
		mutants = 20
	case n <= 55:
		g.tangle()
		mutants = 0
	default:
		g.graph(types)
	}
	for mutate := g.chance(mutants); mutate; mutate = g.chance(25) {
		g.mutate()
	}
	if g.chance(60) {
		g.shuffle()
	}
	return g
}

func (g *generator) chance(percent int) bool { return g.random.IntN(100) < percent }

func (g *generator) between(low, high int) int { return low + g.random.IntN(high-low+1) }

func (g *generator) below(n uint32) uint32 { return g.random.Uint32N(n) }

func pick[T any](g *generator, choices ...T) T { return choices[g.random.IntN(len(choices))] }

// name returns a new identifier. No struct of a kernel has such a name, for which a
// kptr would make the verdict depend on that kernel's types.
func (g *generator) name() string {
	g.names++
	if g.random.IntN(300) == 0 {
		return fmt.Sprint("gen.", g.names)
	}
	return fmt.Sprint("gen_", g.names)
}

func (g *generator) optionalName() string {
	if g.chance(20) {
		return ""
	}
	return g.name()
}

// value notes that a type has a size, so that later types may hold it.
func (g *generator) value(id btf.TypeID, size uint32) btf.TypeID {
	g.values, g.sizes[id] = append(g.values, id), size
	return id
}
