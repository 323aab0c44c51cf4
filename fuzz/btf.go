package fuzz

import (
	"bytes"
	"context"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzBTF takes raw BTF, under the default profile.
func FuzzBTF(data []byte) int { return lotOf(data).btf(data) }

func (l lot) btf(data []byte) int {
	report := l.check(data, verify.Options{Format: verify.BTF})
	if !l.draws(often) {
		return interest(btf.HasMagic(data))
	}
	spec, ok := btfRoundTrip(data, nil)
	if !ok {
		return 0
	}
	if report.Valid() {
		safeToRead(spec)
	}
	if !l.draws(seldom) {
		return 1
	}
	swapped := spec.Model()
	swapped.Order ^= 1
	if len(swapped.HeaderTail) == 0 {
		demand(l.check(swapped.Encode(), verify.Options{Format: verify.BTF}).Status == report.Status, "the byte order changes the verdict")
	}
	return 1
}

// splitMark parts a base from the split BTF that follows it in one input.
const splitMark = "<split>"

// FuzzBTFSplit takes a base, the mark "<split>", and split BTF or a module.
func FuzzBTFSplit(data []byte) int { return lotOf(data).btfSplit(data) }

func (l lot) btfSplit(data []byte) int {
	baseData, split, _ := bytes.Cut(data, []byte(splitMark))
	var base *verify.Base
	var err error
	proportionate(baseData, func(ctx context.Context) {
		base, err = verify.ReadBase(ctx, bytes.NewReader(baseData), "base", limits())
	})
	if err != nil {
		return 0
	}
	report := l.check(split, verify.Options{Base: base})
	if !l.draws(often) {
		return interest(report.Base != "")
	}
	if baseSpec, ok := btfRoundTrip(baseData, nil); ok {
		if spec, ok := btfRoundTrip(split, baseSpec); ok && report.Valid() && report.Base != "" {
			safeToRead(spec)
		}
	}
	return interest(report.Base != "")
}

func splitPairs() (seeds [][]byte) {
	for _, c := range corpus.Cases(corpus.BTF) {
		if c.Base != nil {
			seeds = append(seeds, slices.Concat(c.Base, []byte(splitMark), c.Data))
		}
	}
	return seeds
}

func btfRoundTrip(data []byte, base *btf.Spec) (spec *btf.Spec, ok bool) {
	var err error
	proportionate(data, func(context.Context) { spec, err = btf.Parse(data, base, limits()) })
	encoded := spec.Model().Encode() // also of a damaged file, which must not crash
	if !parsed(data, err) {
		return nil, false
	}
	sameBytes(data, encoded)
	return spec, true
}

// safeToRead demands of valid BTF what a reader that checks nothing relies on. It
// shares no code with the verifier, and is slow and plain.
func safeToRead(spec *btf.Spec) {
	const open, done = 1, 2
	state := map[btf.TypeID]int{}
	var visit func(id btf.TypeID)
	visit = func(id btf.TypeID) {
		demand(id < spec.EndID(), "valid, but there is no type %d", id)
		demand(state[id] != open, "valid, but type %d contains itself", id)
		if id == btf.Void || state[id] == done {
			return
		}
		state[id] = open
		r := spec.Type(id).Record()
		demand(r.Name == 0 || spec.HasName(r.Name), "valid, but the name of type %d is out of range", id)
		demand(r.Target < spec.EndID(), "valid, but the target of type %d is out of range", id)
		if r.Kind.IsModifier() {
			visit(r.Target)
		}
		visit(r.Array.Element)
		for _, m := range r.Members {
			visit(m.Type)
			demand(uint64(m.BitOffset)+uint64(m.BitSize) <= 8*uint64(r.Size), "valid, but a member lies outside type %d", id)
		}
		for _, e := range r.Entries {
			demand(r.Size == 0 || uint64(e.Offset)+uint64(e.Size) <= uint64(r.Size), "valid, but an entry lies outside type %d", id)
		}
		state[id] = done
	}
	for t := range spec.Types() {
		visit(t.ID)
	}
}
