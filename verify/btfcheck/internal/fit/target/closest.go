package target

import (
	"bytes"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

// Closest returns the kernel's name of a kind that is most like the prefix and the name
// together, without the prefix, or nil. It costs the same if the answer is known, so that
// no verdict depends on other objects.
func (k *Kernel) Closest(m *meter.Meter, prefix, name string, kind btf.Kind) []byte {
	if !kind.Known() || !m.MayGuess(int64(k.Types().Spec.EndID())) {
		return nil
	}
	return k.guesses.of(missing{prefix, name, kind}, k.closest)
}

// A missing is a name that the kernel lacks.
type missing struct {
	prefix, name string
	kind         btf.Kind
}

func (k *Kernel) closest(m missing) []byte {
	guess := ctype.NewGuess([]byte(m.name))
	for other := range k.own.sharingAnEnd([]byte(m.prefix+m.name), m.kind) {
		if rest, ok := bytes.CutPrefix(other, []byte(m.prefix)); ok {
			guess.Consider(rest)
		}
	}
	return guess.Best()
}

// guesses keep the first answers, since programs and objects tend to miss the same names.
type guesses struct {
	mutex sync.Mutex
	known map[missing][]byte
}

func (g *guesses) of(m missing, search func(missing) []byte) []byte {
	const most = 1024
	g.mutex.Lock()
	best, ok := g.known[m]
	g.mutex.Unlock()
	if ok {
		return best
	}
	best = search(m)
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if len(g.known) < most {
		g.known[m] = best
	}
	return best
}
