package btfgen

import "github.com/dumpcheck/dumpcheck/parse/btf"

// A part is a member that has yet to be placed.
type part struct {
	name string
	t    btf.TypeID
	tags []string
}

// A workshop builds structs with locks, lists, trees and kptrs.
type workshop struct {
	*generator
	special map[string]btf.TypeID
	holders []string // the names of the structs that lists and trees may hold
	objects []btf.TypeID
	faults  int // the chance of each fault, in percent
}

// specialFields adds structs with special fields, each of which is most often sound.
func (g *generator) specialFields() {
	w := workshop{generator: g, special: map[string]btf.TypeID{}, faults: pick(g, 0, 3, 10)}
	w.objects = []btf.TypeID{g.value(g.Struct(g.name(), 4, g.Member("x", g.index, 0)), 4)}
	switch n := g.between(1, 100); {
	case n <= 10:
		w.ownershipChain()
	case n <= 16:
		w.ownershipRing()
	case n <= 36:
		w.pair()
	default:
		for range g.between(1, 4) {
			w.object()
		}
	}
}

func (w *workshop) fault() bool { return w.chance(w.faults) }

// builtin returns one of the structs that Linux knows by name.
func (w *workshop) builtin(name string) btf.TypeID {
	if id, ok := w.special[name]; ok && !w.fault() {
		return id
	}
	size := map[string]uint32{
		"bpf_spin_lock": 4, "bpf_refcount": 4, "bpf_list_head": 16, "bpf_rb_root": 16, "bpf_list_node": 24, "bpf_rb_node": 32, "bpf_timer": 16,
		"bpf_res_spin_lock": 4, "bpf_wq": 16, "bpf_dynptr": 16, "bpf_task_work": 8,
	}[name]
	define := w.Struct
	if w.fault() {
		if w.chance(50) {
			size = pick(w.generator, 0, size+8)
		} else {
			define = w.Union
		}
	}
	id := define(name, size)
	w.special[name], w.sizes[id] = id, size
	return id
}

func (w *workshop) lock() btf.TypeID {
	if w.chance(15) {
		return w.builtin("bpf_res_spin_lock")
	}
	return w.builtin("bpf_spin_lock")
}

func (w *workshop) anyBuiltin() btf.TypeID {
	return w.builtin(pick(w.generator, "bpf_spin_lock", "bpf_res_spin_lock", "bpf_refcount", "bpf_list_head", "bpf_rb_root", "bpf_list_node", "bpf_rb_node",
		"bpf_timer", "bpf_wq", "bpf_dynptr", "bpf_task_work"))
}

func (w *workshop) kptr(target btf.TypeID) btf.TypeID {
	tag := pick(w.generator, "kptr", "kptr", "kptr_untrusted", "percpu_kptr")
	if w.fault() {
		switch w.between(1, 4) {
		case 1:
			tag = "rcu"
		case 2:
			target = w.TypeTag("kptr", target)
		case 3:
			target = w.anyBuiltin()
		default:
			target = w.anyType()
		}
	} else if w.chance(20) {
		target = w.wrap(target)
	}
	id := w.Ptr(w.TypeTag(tag, target))
	if w.chance(15) {
		id = w.Volatile(id)
	}
	w.sizes[id] = 8
	return id
}

// root returns the head of a list or the root of a tree that holds the named struct.
func (w *workshop) root(holds string) part {
	root, node := "bpf_list_head", "list"
	if w.chance(40) {
		root, node = "bpf_rb_root", "tree"
	}
	p := part{name: w.name(), t: w.builtin(root), tags: []string{"contains:" + holds + ":" + node}}
	if w.fault() {
		p.tags = pick(w.generator, nil, []string{p.tags[0], p.tags[0]}, []string{"other", p.tags[0]}, []string{"contains:" + holds},
			[]string{"contains:" + holds + ":"}, []string{"contains:gen_none:"}, []string{"contains::list"}, []string{"contains:" + holds + ":(anon)"},
			[]string{"contains:" + holds + ":count"}, []string{"contains:" + holds + ":list:x"})
	}
	return p
}

func (w *workshop) nodes() []part {
	parts := []part{{name: "list", t: w.builtin("bpf_list_node")}, {name: "tree", t: w.builtin("bpf_rb_node")}, {name: "count", t: w.builtin("bpf_refcount")}}
	if w.fault() {
		parts[w.below(3)].name = pick(w.generator, "list", "")
	}
	if first := w.fault(); first || w.fault() { // twice as likely as other faults
		return parts[:w.between(1, 2)]
	}
	return parts
}

func (w *workshop) object() {
	name, parts := w.name(), []part(nil)
	holders := w.holders
	if w.chance(50) {
		parts, w.holders = w.nodes(), append(w.holders, name)
		if w.fault() {
			holders = w.holders // it may hold itself
		}
	}
	locked := w.chance(25)
	for range w.below(4) {
		p := part{name: w.name()}
		switch n := w.between(1, 10); {
		case n <= 3 && len(holders) > 0:
			p, locked = w.root(pick(w.generator, holders...)), !w.fault()
		case n <= 6:
			p.t = w.kptr(pick(w.generator, w.objects...))
		case n == 7:
			p.t = pick(w.generator, w.objects...)
		case n == 8 && w.chance(30):
			p.t = w.nest(w.index)
		case n == 8:
			p.t = w.builtin("bpf_timer")
		default:
			p.t = w.anyValue()
		}
		parts = append(parts, p)
	}
	for ; locked; locked = w.fault() {
		parts = append(parts, part{name: w.name(), t: w.lock()})
	}
	for i := range parts {
		parts[i].t = w.disguise(parts[i].t)
	}
	w.objects = append(w.objects, w.assemble(name, parts))
}

// disguise sometimes puts a type into an array or behind a modifier.
func (w *workshop) disguise(t btf.TypeID) btf.TypeID {
	size := w.sizes[t]
	switch {
	case w.fault():
		t = w.wrap(t)
	case w.chance(8):
		count := pick[uint32](w.generator, 0, 1, 2, 3, 5, 10, 11, 12)
		t, size = w.Array(t, w.index, count), size*count
	}
	w.sizes[t] = size
	return t
}

// nest wraps a type in about as many structs or arrays as Linux searches.
func (w *workshop) nest(t btf.TypeID) btf.TypeID {
	size, arrays := w.sizes[t], w.chance(50)
	for range w.between(29, 33) {
		if arrays {
			t = w.Array(t, w.index, 1)
		} else {
			t = w.Struct("", size, w.Member("inner", t, 0))
		}
	}
	w.sizes[t] = size
	return t
}

func (w *workshop) assemble(name string, parts []part) btf.TypeID {
	w.random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	var members []btf.Member
	var start, end, size uint32
	for _, p := range parts {
		switch {
		case !w.fault():
			start = roundUp(end, 8)
		case w.chance(60):
			start = end + pick[uint32](w.generator, 1, 4)
		} // or else it overlaps the part before
		members = append(members, w.Member(p.name, p.t, start))
		end = start + w.sizes[p.t]
		size = max(size, end)
	}
	if w.fault() {
		members, size = append(members, w.Bits("low", w.index, 8*size, 3), w.Bits("high", w.index, 8*size+3, 5)), size+1
	}
	id := w.Struct(name, roundUp(size, 8), members...)
	w.sizes[id] = roundUp(size, 8)
	for i, p := range parts {
		for _, tag := range p.tags {
			w.DeclTag(tag, id, int32(i))
		}
	}
	return id
}
