package ctype

import "bytes"

// A Guess looks among names for the one that a missing name has most likely become.
type Guess struct {
	wanted, best []byte
	distance     int
}

// NewGuess returns a guess that has seen no name yet.
func NewGuess(missing []byte) Guess {
	wanted := bytes.Trim(missing, "_")
	return Guess{wanted: wanted, distance: 2*(len(wanted)/4) + 3}
}

// Best returns the closest name, or nil if none was close.
func (g *Guess) Best() []byte { return g.best }

// Consider weighs one name. The distance is what is left of both names without the start
// and the end that they share, since kernels rename by adding or changing one word.
func (g *Guess) Consider(name []byte) {
	a, b := g.wanted, bytes.Trim(name, "_")
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	if shared := len(g.wanted) - len(a); len(a)+len(b) < g.distance && shared > 2*len(a) {
		g.best, g.distance = name, len(a)+len(b)
	}
}
