package target

import (
	"bytes"
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
)

// An index finds types by their essential names. It is a hash table that copies no name: a
// map of a kernel's 100,000 names would take longer to build than all else takes to run.
type index struct {
	units   []*ctype.Unit
	seed    maphash.Seed
	buckets []uint32 // the first entry of each, counted from 1
	entries []entry
}

type entry struct {
	unit uint32
	id   btf.TypeID
	next uint32 // in the bucket, counted from 1
}

func newIndex(units ...*ctype.Unit) *index {
	var count uint
	for _, u := range units {
		count += uint(u.Spec.EndID() - u.Spec.FirstID())
	}
	x := &index{units: units, seed: maphash.MakeSeed(), buckets: make([]uint32, 1<<bits.Len(count/2)), entries: make([]entry, 0, count)}
	// Backward, so that each bucket is in the order in which libbpf searches.
	for i, u := range slices.Backward(units) {
		for id := u.Spec.EndID() - 1; id >= u.Spec.FirstID(); id-- {
			if t := u.Spec.Type(id); t.Name() != 0 && t.Kind() != btf.KindDeclTag && t.Kind() != btf.KindTypeTag {
				bucket := x.bucket(ctype.Essential(u.Name(t.Name())))
				x.entries = append(x.entries, entry{uint32(i), id, *bucket})
				*bucket = uint32(len(x.entries))
			}
		}
	}
	return x
}

func (x *index) bucket(essential []byte) *uint32 {
	return &x.buckets[maphash.Bytes(x.seed, essential)&uint64(len(x.buckets)-1)]
}

// lookUp yields the types of a family that have an essential name.
func (x *index) lookUp(essential []byte, family btf.Kind) iter.Seq[ctype.Type] {
	return func(yield func(ctype.Type) bool) {
		for i := *x.bucket(essential); i != 0; i = x.entries[i-1].next {
			e := x.entries[i-1]
			if t := x.units[e.unit].Type(e.id); t.Family() == family && bytes.Equal(ctype.Essential(t.Name()), essential) && !yield(t) {
				return
			}
		}
	}
}

// find returns the first type with exactly that name, in a module that starts with that one.
func (x *index) find(module string, name []byte, family btf.Kind) (_ ctype.Type, ok bool) {
	for t := range x.lookUp(ctype.Essential(name), family) {
		if bytes.Equal(t.Name(), name) && strings.HasPrefix(t.Unit.Module, module) {
			return t, true
		}
	}
	return ctype.Type{}, false
}
