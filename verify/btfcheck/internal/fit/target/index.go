package target

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
)

// An index finds types by their essential names, and by how their names start and end. It is
// three hash tables that copy no name: a map of a kernel's 100,000 names would take longer to
// build than all else takes to run.
type index struct {
	units           []*ctype.Unit
	seed            maphash.Seed
	byName          []link
	byFirst, byLast [1 << endBits]link
	entries         []entry
}

// A link is a position in [index.entries], counted from 1. Each bucket's links descend.
type link uint32

type entry struct {
	unit uint32
	id   btf.TypeID
	// The next entry in each of its buckets.
	byName, byFirst, byLast link
}

func newIndex(units ...*ctype.Unit) *index {
	var count uint
	for _, u := range units {
		count += uint(u.Spec.EndID() - u.Spec.FirstID())
	}
	x := &index{units: units, seed: maphash.MakeSeed(), byName: make([]link, 1<<bits.Len(count/2)), entries: make([]entry, 0, count)}
	// Backward, so that each bucket is in the order in which libbpf searches.
	for i, u := range slices.Backward(units) {
		for id := u.Spec.EndID() - 1; id >= u.Spec.FirstID(); id-- {
			if t := u.Spec.Type(id); t.Name() != 0 && t.Kind() != btf.KindDeclTag && t.Kind() != btf.KindTypeTag {
				x.add(uint32(i), id, t.Kind(), u.Name(t.Name()))
			}
		}
	}
	return x
}

func (x *index) add(unit uint32, id btf.TypeID, kind btf.Kind, name []byte) {
	byName := x.bucket(ctype.Essential(name))
	byFirst, byLast := x.buckets(endsOf(name), kind)
	x.entries = append(x.entries, entry{unit, id, *byName, *byFirst, *byLast})
	added := link(len(x.entries))
	*byName, *byFirst, *byLast = added, added, added
}

func (x *index) typeAt(i link) ctype.Type {
	return x.units[x.entries[i-1].unit].Type(x.entries[i-1].id)
}

func (x *index) bucket(essential []byte) *link {
	return &x.byName[maphash.Bytes(x.seed, essential)&uint64(len(x.byName)-1)]
}

// lookUp yields the types of a family that have an essential name.
func (x *index) lookUp(essential []byte, family btf.Kind) iter.Seq[ctype.Type] {
	return func(yield func(ctype.Type) bool) {
		for i := *x.bucket(essential); i != 0; i = x.entries[i-1].byName {
			if t := x.typeAt(i); t.Family() == family && bytes.Equal(ctype.Essential(t.Name()), essential) && !yield(t) {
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

// ends are the first and the last four letters of a name. A name that is close to another
// shares one of them, which is far cheaper to tell.
type ends struct{ first, last uint32 }

func endsOf(name []byte) ends {
	const size = 4
	for len(name) > 0 && name[0] == '_' {
		name = name[1:]
	}
	if len(name) < size {
		return ends{}
	}
	return ends{binary.LittleEndian.Uint32(name), binary.LittleEndian.Uint32(name[len(name)-size:])}
}

const endBits = 12

// buckets needs no seed, since a search pays for all names, as if they shared one bucket.
func (x *index) buckets(e ends, kind btf.Kind) (byFirst, byLast *link) {
	const goldenRatio = 0x9e3779b9
	hash := func(end uint32) uint32 { return (end + uint32(kind)) * goldenRatio >> (32 - endBits) }
	return &x.byFirst[hash(e.first)], &x.byLast[hash(e.last)]
}

// sharingAnEnd yields the names of a kind that start or end as another does, in the order of their types.
func (x *index) sharingAnEnd(other []byte, kind btf.Kind) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		wanted := endsOf(other)
		byFirst, byLast := x.buckets(wanted, kind)
		for first, last := *byFirst, *byLast; first != 0 || last != 0; {
			i := max(first, last)
			if i == first {
				first = x.entries[i-1].byFirst
			}
			if i == last {
				last = x.entries[i-1].byLast
			}
			t := x.typeAt(i)
			name := t.Name()
			if e := endsOf(name); t.Kind() == kind && (e.first == wanted.first || e.last == wanted.last) && !yield(name) {
				return
			}
		}
	}
}
