package fuzz

import (
	"encoding/binary"
	"math/rand/v2"
	"sync"

	gofuzz "github.com/google/gofuzz"
)

// fillers are kept, since a new one seeds a generator that takes as long as a small check.
var fillers = sync.Pool{New: func() any { return gofuzz.NewWithSeed(0) }}

// fill fills a model from data. Each list is nil by that chance, or has so many elements.
func fill[T any](model *T, data []byte, nilChance float64, least, most int) {
	filler, _ := fillers.Get().(*gofuzz.Fuzzer)
	defer fillers.Put(filler)
	filler.RandSource(&dice{data: data}).NilChance(nilChance).NumElements(least, most).Fuzz(model)
}

// dice roll what the input says. After its end, they go on from its last number.
type dice struct {
	data  []byte
	after rand.PCG
}

func (d *dice) Uint64() uint64 {
	if len(d.data) == 0 {
		return d.after.Uint64()
	}
	var word [8]byte
	d.data = d.data[copy(word[:], d.data):]
	n := binary.BigEndian.Uint64(word[:])
	d.after.Seed(n, n)
	return n
}

func (d *dice) Int63() int64 { return int64(d.Uint64() >> 1) }
func (*dice) Seed(int64)     {}
