package btfcases

import (
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A workshop builds structs with the fields that Linux manages itself.
type workshop struct {
	*builder
	known map[string]btf.TypeID
}

// A field is a member that has yet to be placed.
type field struct {
	name string
	t    btf.TypeID
	size uint32
	tags []string
}

// A maker adds what a field needs, and returns the field.
type maker func(workshop) field

// managed returns BTF with what build adds.
func managed(build func(w workshop)) []byte {
	return with(func(b *builder) { build(workshop{b, map[string]btf.TypeID{}}) })
}

// holder returns BTF with one struct of the given fields.
func holder(fields ...maker) []byte {
	return managed(func(w workshop) { w.object("holder", fields...) })
}

// object adds a struct whose fields each start at a multiple of 8 bytes.
func (w workshop) object(name string, makers ...maker) btf.TypeID {
	var members []btf.Member
	var fields []field
	var size uint32
	for _, build := range makers {
		f := build(w)
		members, fields, size = append(members, w.Member(f.name, f.t, size)), append(fields, f), size+(f.size+7)&^7
	}
	id := w.Struct(name, size, members...)
	for i, f := range fields {
		for _, tag := range f.tags {
			w.DeclTag(tag, id, int32(i))
		}
	}
	return id
}

// builtin makes a field of one of the structs that Linux knows by name.
func builtin(member, name string, size uint32, tags ...string) maker {
	return func(w workshop) field {
		if w.known[name] == btf.Void {
			w.known[name] = w.Struct(name, size)
		}
		return field{member, w.known[name], size, tags}
	}
}

var (
	lock     = builtin("lock", "bpf_spin_lock", 4)
	refcount = builtin("count", "bpf_refcount", 4)
	listNode = builtin("link", "bpf_list_node", 24)
	treeNode = builtin("leaf", "bpf_rb_node", 32)
)

func list(tags ...string) maker { return builtin("list", "bpf_list_head", 16, tags...) }
func tree(tags ...string) maker { return builtin("tree", "bpf_rb_root", 16, tags...) }

func pointerTo(target btf.TypeID, tags ...string) maker {
	return func(w workshop) field {
		t := target
		for _, tag := range tags {
			t = w.TypeTag(tag, t)
		}
		return field{name: "pointer", t: w.Ptr(t), size: 8}
	}
}

func tagged(tags ...string) maker {
	return func(w workshop) field { return pointerTo(w.Struct("payload", 4), tags...)(w) }
}

// wrapped makes a field that is another inside some levels of types, each of which holds count of the next.
func wrapped(inner maker, levels int, count uint32, wrap func(workshop, field) btf.TypeID) maker {
	return func(w workshop) field {
		f := inner(w)
		for range levels {
			f.t, f.size = wrap(w, f), f.size*count
		}
		return f
	}
}

func arrayOf(element maker, count uint32) maker {
	return wrapped(element, 1, count, func(w workshop, f field) btf.TypeID { return w.Array(f.t, tInt, count) })
}

func nested(inner maker, levels int) maker {
	return wrapped(inner, levels, 1, func(w workshop, f field) btf.TypeID { return w.Struct("", f.size, w.Member(f.name, f.t, 0)) })
}

func aliased(inner maker) maker {
	return wrapped(inner, 1, 1, func(w workshop, f field) btf.TypeID { return w.Typedef("alias_t", f.t) })
}

// plain makes a field of 8 bytes, of the type that add returns.
func plain(add func(workshop) btf.TypeID) maker {
	return func(w workshop) field { return field{name: "plain", t: add(w), size: 8} }
}

func number(workshop) field { return field{name: "number", t: tInt, size: 4} }

func kernelFields(k linux) {
	k.takes("lock", "a struct has a lock", holder(number, lock))
	k.refuses("two-locks", "a struct has two locks", holder(lock, lock), "kernel.field-repeated")
	k.refuses("second-lock-nested", "a struct with a lock holds another with one", holder(lock, nested(lock, 1)), "kernel.field-repeated")
	k.refuses("first-lock-nested", "a struct holds another with a lock, and then has its own", holder(nested(lock, 1), lock), "kernel.field-repeated")
	k.takes("second-lock-aliased", "a typedef hides the second lock", holder(lock, aliased(lock)))
	k.refuses("lock-too-large", "the only lock has 8 bytes", holder(builtin("lock", "bpf_spin_lock", 8)), "kernel.field-unusable")
	k.takes("union-named-list", "a union beside a lock has the name and size of a list head",
		holder(lock, func(w workshop) field { return field{name: "list", t: w.Union("bpf_list_head", 16), size: 16} }))
	k.refuses("lock-packed", "the only lock is at byte 2",
		managed(func(w workshop) { w.Struct("holder", 8, w.Member("lock", lock(w).t, 2)) }), "kernel.field-unusable")

	bitfieldAt := func(bit uint32) []byte {
		return managed(func(w workshop) { w.Struct("holder", 8, w.Member("lock", lock(w).t, 0), w.Bits("flag", tInt, bit, 1)) })
	}
	k.takes("lock-and-first-bit", "a bitfield beside a lock starts on a byte", bitfieldAt(32))
	k.refuses("lock-and-second-bit", "a bitfield beside a lock starts inside a byte", bitfieldAt(33), "kernel.field-beside-bitfield")
	k.takes("lock-and-nesting-31", "structs are nested 31 deep beside a lock", holder(lock, nested(number, 31)))
	k.refuses("lock-and-nesting-32", "structs are nested 32 deep beside a lock", holder(lock, nested(number, 32)), "kernel.field-nesting")
	twice := func(levels int) []byte {
		return managed(func(w workshop) {
			inner := nested(number, 16)(w)
			same := func(workshop) field { return inner }
			w.object("holder", lock, same, nested(same, levels-16))
		})
	}
	k.takes("second-nesting-31", "structs that were met before are met again 31 deep", twice(31))
	k.refuses("second-nesting-32", "structs that were met before are met again 32 deep", twice(32), "kernel.field-nesting")
	k.refuses("lock-and-32-dimensions", "an array of 32 dimensions is beside a lock",
		holder(lock, wrapped(number, 32, 1, func(w workshop, f field) btf.TypeID { return w.Array(f.t, tInt, 1) })), "kernel.field-nesting")
	k.takes("lock-array-of-0", "an empty array of locks is no second lock", holder(lock, arrayOf(lock, 0)))
	k.takes("node-array-of-1", "an array has one node", holder(lock, arrayOf(listNode, 1)))
	k.refuses("node-array-of-2", "an array has two nodes", holder(lock, arrayOf(listNode, 2)), "kernel.field-array")
	k.refuses("fields-overlap", "a refcount lies on a lock", managed(func(w workshop) {
		w.Struct("holder", 4, w.Member("lock", lock(w).t, 0), w.Member("count", refcount(w).t, 0))
	}), "kernel.field-overlap")
}

func kernelKptrs(k linux) {
	kptr := tagged("kptr")
	k.takes("kptrs", "a struct has each sort of kptr", holder(kptr, tagged("kptr_untrusted"), tagged("percpu_kptr")))
	k.takes("fields-11", "a struct has 11 kptrs", holder(slices.Repeat([]maker{kptr}, 11)...))
	k.refuses("fields-12", "a struct has 12 kptrs", holder(slices.Repeat([]maker{kptr}, 12)...), "kernel.field-count")
	k.refuses("fields-12-by-array", "a lock and an array of 11 kptrs make 12 fields", holder(lock, arrayOf(kptr, 11)), "kernel.field-count")
	k.takes("kptr-struct-twice", "a struct with a kptr is embedded twice", managed(func(w workshop) {
		inner := w.object("inner", kptr)
		w.Struct("holder", 24, w.Member("lock", lock(w).t, 0), w.Member("a", inner, 8), w.Member("b", inner, 16))
	}))
	k.refuses("fields-12-nested", "11 kptrs are followed by an array of structs with a node, which is too many before it is an array",
		holder(kptr, arrayOf(kptr, 10), arrayOf(nested(listNode, 1), 2)), "kernel.field-count")
	lockAt := func(offset uint32) []byte {
		return managed(func(w workshop) {
			pairs := w.Array(w.object("inner", number, kptr), tInt, 2)
			w.Struct("holder", 48, w.Member("pairs", pairs, 8), w.Member("lock", lock(w).t, offset))
		})
	}
	k.takes("lock-after-kptrs", "a lock follows the last kptr in an array of structs", lockAt(40))
	k.refuses("lock-on-last-kptr", "a lock lies on the last kptr in an array of structs", lockAt(36), "kernel.field-overlap")
	k.takes("tagged-long-and-lock", "a member beside a lock has two tags, but is no pointer",
		holder(lock, plain(func(w workshop) btf.TypeID { return w.TypeTag("rcu", w.TypeTag("user", tLong)) })))
	k.takes("rcu-pointer", "a pointer tagged rcu is in a struct without special fields", holder(tagged("rcu")))
	k.refuses("rcu-pointer-and-lock", "a pointer tagged rcu is beside a lock", holder(lock, tagged("rcu")), "kernel.kptr")
	k.refuses("kptr-two-tags", "a kptr has a second tag", holder(lock, tagged("user", "kptr")), "kernel.kptr")
	k.refuses("kptr-to-int", "a kptr points to an int", holder(lock, pointerTo(tInt, "kptr")), "kernel.kptr")
	k.refuses("volatile-kptr-to-int", "a volatile kptr points to an int",
		holder(lock, plain(func(w workshop) btf.TypeID { return w.Volatile(pointerTo(tInt, "kptr")(w).t) })), "kernel.kptr")
	k.refuses("kptr-to-lock", "a kptr points to a struct of the kernel that has no destructor",
		managed(func(w workshop) { w.object("holder", pointerTo(lock(w).t, "kptr")) }), "kernel.kptr-destructor")
	kptrTo := func(name, tag string) []byte {
		return managed(func(w workshop) { w.object("holder", pointerTo(w.Struct(name, 16), tag)) })
	}
	k.refuses("kptr-to-timer", "a kptr points to a bpf_timer", kptrTo("bpf_timer", "kptr"), "kernel.kptr-destructor")
	k.refuses("kptr-to-work-queue", "a kptr points to a bpf_wq", kptrTo("bpf_wq", "kptr"), "kernel.kptr-destructor")
	k.refuses("kptr-to-dynptr", "a kptr points to a bpf_dynptr", kptrTo("bpf_dynptr", "kptr"), "kernel.kptr-destructor")
	k.takes("untrusted-kptr-to-timer", "an untrusted kptr needs no destructor", kptrTo("bpf_timer", "kptr_untrusted"))
	k.takes("kptr-to-task", "a kptr points to a struct for which the kernel has a destructor", kptrTo("task_struct", "kptr"))

	owners := func(n int) []byte {
		return managed(func(w workshop) {
			owned := w.object("owner_0", lock)
			for i := 1; i < n; i++ {
				owned = w.object(fmt.Sprint("owner_", i), pointerTo(owned, "kptr"))
			}
		})
	}
	selfPointer := func(tag string) []byte {
		return managed(func(w workshop) { w.object("chained", pointerTo(w.Next()+2, tag)) })
	}
	k.takes("owners-8", "8 structs own each other in a chain", owners(8))
	k.refuses("owners-9", "9 structs own each other in a chain", owners(9), "kernel.ownership")
	k.refuses("own-each-other", "the kptrs of two structs point to each other", managed(func(w workshop) {
		first := w.object("first", pointerTo(w.Next()+5, "kptr"))
		w.object("second", pointerTo(first, "kptr"))
	}), "kernel.ownership")
	k.refuses("owns-itself", "a kptr points to its own struct", selfPointer("kptr"), "kernel.ownership")
	k.takes("points-to-itself", "an untrusted kptr owns nothing", selfPointer("kptr_untrusted"))
	k.takes("namesake-points-to-itself", "a percpu_kptr to a bpf_timer is to the kernel's, and not to its own struct of that name",
		managed(func(w workshop) { w.object("bpf_timer", pointerTo(w.Next()+2, "percpu_kptr")) }))
}

func kernelCollections(k linux) {
	// collection returns a struct "item" of the given fields, and one that holds it.
	collection := func(item []maker, fields ...maker) []byte {
		return managed(func(w workshop) {
			w.object("item", item...)
			w.object("holder", fields...)
		})
	}
	linked, items := []maker{listNode}, list("contains:item:link")
	k.takes("list", "a locked list holds a struct with a node", collection(linked, lock, items))
	k.takes("list-and-tree", "a struct with a refcount is in a list and a tree",
		collection([]maker{listNode, treeNode, refcount}, lock, items, tree("contains:item:leaf")))
	k.refuses("nodes-without-refcount", "a struct has both sorts of node, but no refcount", holder(listNode, treeNode), "kernel.field-refcount")
	k.refuses("list-without-lock", "a list has no lock", collection(linked, items), "kernel.field-lock")
	k.refuses("list-and-count-without-lock", "a list is followed by a refcount, but has no lock", collection(linked, items, refcount), "kernel.field-lock")
	k.takes("list-with-other-tag", "a list has a second tag, of another sort", collection(linked, lock, list("note", "contains:item:link")))
	k.takes("list-of-unnamed", "a list holds a struct without a name, by a member without one", managed(func(w workshop) {
		w.object("", builtin("", "bpf_list_node", 24))
		w.object("holder", lock, list("contains::(anon)"))
	}))
	k.refuses("list-with-type-tag", "a TYPE_TAG on a struct says what its list holds", managed(func(w workshop) {
		w.object("item", listNode)
		w.Ptr(w.TypeTag("contains:item:link", w.object("holder", list(), lock)))
	}), "kernel.contains-tag")
	k.refuses("list-untagged", "a list does not say what it holds", collection(linked, lock, list()), "kernel.contains-tag")
	k.refuses("list-tagged-twice", "a list says twice what it holds", collection(linked, lock, list("contains:item:link", "contains:item:link")), "kernel.contains-tag")
	k.refuses("list-tag-without-member", "a list's tag names no member", collection(linked, lock, list("contains:item:")), "kernel.contains-tag")
	k.refuses("list-tag-without-colon", "a list's tag names only a struct, which does not exist", collection(linked, lock, list("contains:none")), "kernel.contains-tag")
	k.refuses("list-of-unknown-struct", "a list holds a struct that does not exist", collection(linked, lock, list("contains:none:link")), "kernel.contains-target")
	k.refuses("list-of-unknown-member", "a list's tag names a member that does not exist", collection(linked, lock, list("contains:item:none")), "kernel.contains-target")
	k.refuses("tree-of-list-nodes", "a tree is linked by a list's node", collection(linked, lock, tree("contains:item:link")), "kernel.node-member")
	k.refuses("node-ambiguous", "two members have the node's name", collection([]maker{listNode, listNode}, lock, items), "kernel.node-member")
	union := func(w workshop) field { return field{name: "link", t: w.Union("bpf_list_node", 24), size: 24} }
	k.refuses("node-union", "the node is a union of the right name", collection([]maker{refcount, union}, lock, items), "kernel.node-member")
	k.refuses("node-packed", "the node is at byte 4", managed(func(w workshop) {
		w.Struct("item", 32, w.Member("lock", lock(w).t, 0), w.Member("link", listNode(w).t, 4))
		w.object("holder", lock, items)
	}), "kernel.node-member")
	k.refuses("node-type-duplicated", "the node is of the second struct of that name", managed(func(w workshop) {
		w.Struct("bpf_list_node", 24)
		w.object("item", listNode)
		w.object("holder", lock, items)
	}), "kernel.node-duplicate")
	k.refuses("node-type-duplicated-embedded", "the same fails if the list's struct also embeds what it holds", managed(func(w workshop) {
		w.Struct("bpf_list_node", 24)
		item := w.object("item", listNode)
		w.object("holder", lock, items, func(workshop) field { return field{name: "spare", t: item, size: 24} })
	}), "kernel.node-duplicate")
	k.refuses("list-of-itself", "a struct holds a list of its own kind", holder(lock, listNode, list("contains:holder:link")), "kernel.ownership")
	k.refuses("namesake-list-of-itself", "a struct holds a list of its own kind, and has the name of one of the kernel's",
		managed(func(w workshop) { w.object("bpf_timer", lock, listNode, list("contains:bpf_timer:link")) }), "kernel.ownership")
}
