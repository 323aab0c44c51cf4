package kernel

import (
	"bytes"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// An outline is where special fields may be, whatever the release. It spares each run of
// their pass the reading of all types.
type outline struct {
	// firsts holds the first STRUCT of each special name.
	firsts [treeNode + 1]btf.TypeID
	// chains holds, by id, what lies behind each modifier. It is nil if no tag is a kptr's.
	chains []chain
	// candidates are the STRUCTs with a member of one of firsts, or that may be a kptr.
	candidates []btf.TypeID
}

// A chain is a run of modifiers.
type chain struct {
	bare  btf.TypeID // where it ends
	tags  kindSet    // the kptrs' tags in it, without those that have kind_flag
	known bool
}

// outlineOf takes a spec that has passed the other passes.
func outlineOf(spec *btf.Spec, c census) (o outline) {
	strings, _ := spec.Strings()
	for _, id := range c.structs {
		if t := spec.Type(id); t.ID == id && bytes.HasPrefix(strings[t.Name():], []byte("bpf_")) {
			if kind := kindNamed(spec, t, spinLock, treeNode); kind != ordinary && o.firsts[kind] == btf.Void {
				o.firsts[kind] = id
			}
		}
	}
	if slices.ContainsFunc(c.modifiers, func(id btf.TypeID) bool {
		t := spec.Type(id)
		return t.Kind() == btf.KindTypeTag && kindNamed(spec, t, kptr, userPointer) != ordinary
	}) {
		o.chains = chainsOf(spec)
	}
	if o.chains != nil || o.firsts != (outline{}).firsts {
		o.findCandidates(spec, c.structs)
	}
	return o
}

func chainsOf(spec *btf.Spec) []chain {
	chains := make([]chain, spec.EndID())
	var path []btf.TypeID
	for t := range spec.Types() {
		for path = path[:0]; t.Kind().IsModifier() && !chains[t.ID].known; t = spec.Type(t.Target()) {
			path = append(path, t.ID)
		}
		c := chains[t.ID]
		if !c.known {
			c = chain{bare: t.ID, known: true}
		}
		for _, id := range slices.Backward(path) {
			if tag := spec.Type(id); tag.Kind() == btf.KindTypeTag && !tag.Flag() {
				c.tags |= kindNamed(spec, tag, kptr, userPointer).set() &^ ordinary.set()
			}
			chains[id] = c
		}
	}
	return chains
}

// behind returns the chain that starts with t, if any may hold a kptr's tag.
func (o *outline) behind(t btf.Type) chain {
	if o.chains == nil {
		return chain{}
	}
	return o.chains[t.ID]
}

func (o *outline) findCandidates(spec *btf.Spec, structs []btf.TypeID) {
	marks := make([]bool, spec.EndID())
	for _, id := range o.firsts {
		marks[id] = id != btf.Void
	}
	if o.chains != nil {
		for t := range spec.Types() {
			marks[t.ID] = marks[t.ID] || o.behind(pointee(spec, t)).tags != 0
		}
	}
	for _, id := range structs {
		t := spec.Type(id)
		for i := range t.Vlen() {
			if marks[t.Member(i).Type] {
				o.candidates = append(o.candidates, t.ID)
				break
			}
		}
	}
}
