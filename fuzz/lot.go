package fuzz

import "hash/crc32"

// A lot decides which oracles an input meets. It is the input's hash, so that a fault repeats.
type lot uint32

// all is the lot that meets every oracle.
const all lot = 0

func lotOf(data []byte) lot { return lot(crc32.ChecksumIEEE(data)) }

// How many inputs there are for each that meets an oracle. A rarer one includes the others.
const (
	often  lot = 4
	seldom lot = 16
	rarely lot = 64
)

func (l lot) draws(oneIn lot) bool { return l%oneIn == 0 }

// some returns all of the choices if the lot draws that, and one of them otherwise.
func some[T any](l, oneIn lot, choices ...T) []T {
	if l.draws(oneIn) {
		return choices
	}
	return choices[int(l>>8)%len(choices):][:1]
}
