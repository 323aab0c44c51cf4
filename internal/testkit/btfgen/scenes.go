package btfgen

import "github.com/dumpcheck/dumpcheck/parse/btf"

// These set special fields against each other in the ways on which kernels disagree.

// tagged returns a pointer with any few tags and modifiers.
func (w *workshop) tagged() btf.TypeID {
	target := pick(w.generator, w.objects[0], w.objects[0], w.objects[0], w.index)
	for range w.between(1, 3) {
		if w.chance(25) {
			target = w.wrap(target)
			continue
		}
		target = w.TypeTag(pick(w.generator, "kptr", "kptr", "kptr_untrusted", "percpu_kptr", "uptr", "uptr", "rcu"), target)
		w.Record(target).Flag = w.chance(15)
	}
	id := w.Ptr(target)
	w.sizes[id] = 8
	return id
}

// pair adds a struct of two or three members, which tries how they get on with each other.
func (w *workshop) pair() {
	single := func() btf.TypeID {
		switch w.between(1, 9) {
		case 1, 2, 3:
			return w.lock()
		case 4, 5:
			return w.builtin("bpf_refcount")
		case 6:
			id := w.Ptr(w.TypeTag("kptr", w.anyBuiltin()))
			w.sizes[id] = 8
			return id
		}
		return w.tagged()
	}
	var parts []part
	for range w.between(2, 3) {
		t := single()
		if w.chance(25) {
			t = w.assemble(w.name(), []part{{name: "inner", t: t}})
		}
		parts = append(parts, part{name: w.name(), t: w.disguise(t)})
	}
	w.assemble(w.name(), parts)
}

// ownershipChain adds about as many structs that own each other as Linux allows.
func (w *workshop) ownershipChain() {
	w.faults /= 5
	var owned string
	for range w.between(7, 10) {
		name, parts := w.name(), append(w.nodes(), part{name: "lock", t: w.builtin("bpf_spin_lock")})
		if owned != "" && w.chance(60) {
			parts = append(parts, w.root(owned))
		} else {
			parts = append(parts, part{name: "next", t: w.kptr(w.objects[len(w.objects)-1])})
		}
		owned, w.objects = name, append(w.objects, w.assemble(name, parts))
	}
}

// ownershipRing adds a few structs of which each may hold, or point to, any of them.
func (w *workshop) ownershipRing() {
	names := []string{w.name(), w.name(), w.name()}[:w.between(1, 3)]
	var structs, tags []btf.TypeID
	for _, name := range names {
		parts := []part{{name: "lock", t: w.lock()}}
		if w.chance(75) {
			parts = append(parts, w.nodes()...)
		}
		if w.chance(50) {
			parts = append(parts, w.root(pick(w.generator, names...)))
		}
		if w.chance(50) {
			tags = append(tags, w.TypeTag(pick(w.generator, "kptr", "percpu_kptr", "kptr_untrusted"), btf.Void))
			next := w.Ptr(tags[len(tags)-1])
			w.sizes[next], parts = 8, append(parts, part{name: "next", t: next})
		}
		structs = append(structs, w.assemble(name, parts))
	}
	for _, tag := range tags {
		w.Record(tag).Target = pick(w.generator, structs...)
	}
}

// namesakes adds a list or tree of structs whose nodes are of two sets of types with the
// same names. Linux knows only those that come first.
func (g *generator) namesakes() {
	w := workshop{generator: g, special: map[string]btf.TypeID{}}
	w.nodes()
	clear(w.special)
	held := w.name()
	w.assemble(held, w.nodes())
	w.assemble(w.name(), []part{{name: "lock", t: w.lock()}, w.root(held)})
}
