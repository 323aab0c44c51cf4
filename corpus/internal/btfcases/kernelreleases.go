package btfcases

import (
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// kernelReleases adds a case on each side of the changes between booted kernels.
func kernelReleases(s *cases.Suite) {
	differ := func(name, description string, data []byte, takes, refuses string, by rule.ID, warnings ...rule.ID) {
		linux{s, takes}.takes(name, description, data, warnings...)
		linux{s, refuses}.refuses(name, description, data, by)
	}
	const oldest, newest = "5.10.223", "7.3.4"
	differ("empty-section", "a DATASEC has no entries", with(func(b *builder) { b.Datasec(".rodata.cst16", 16) }), "6.1.170", oldest, "kernel.too-new")
	differ("name-of-129", "a name has 129 bytes", with(func(b *builder) { b.Fwd(strings.Repeat("n", 129)) }), "6.1.170", oldest, "kernel.name-length")
	linux{s, oldest}.takes("name-of-128", "a name has 128 bytes, of which one is a dot", with(func(b *builder) { b.Fwd("." + strings.Repeat("n", 127)) }))
	differ("pointer-to-func", "a PTR refers to an earlier FUNC", with(func(b *builder) { b.Ptr(b.Func("f", b.Proto(tInt), btf.Static)) }),
		"6.1.170", oldest, "kernel.target", "btf.not-a-type")
	differ("returns-var", "a prototype returns a VAR", with(func(b *builder) { b.Proto(b.Var("v", tInt, btf.Static)) }),
		oldest, "6.1.170", "kernel.target", "btf.not-a-type")
	differ("returns-section", "a prototype returns a DATASEC",
		with(func(b *builder) {
			b.Proto(b.Datasec(".data", 4, btf.Entry{Var: b.Var("v", tInt, btf.Static), Size: 4}))
		}),
		oldest, "6.1.170", "kernel.target", "btf.not-a-type")
	linux{s, oldest}.refuses("returns-and-takes-var", "a VAR that passes as the result is also a parameter", with(func(b *builder) {
		v := b.Var("v", tInt, btf.Static)
		b.Proto(v, b.Param("p", v))
	}), "kernel.target")
	linux{s, oldest}.refuses("returns-nothing", "a prototype's result does not exist", with(func(b *builder) { b.Proto(99) }), "kernel.type-id")
	linux{s, oldest}.takes("dotted-name", "a function's name has dots", with(func(b *builder) { b.Func("f.isra.0", b.Proto(tInt), btf.Static) }))

	enumAtEnd := func(size, room uint32) []byte {
		return with(func(b *builder) {
			b.Struct("s", 4+room, b.Bits("flag", tInt, 0, 1), b.Member("state", b.Enum("e", size, "A"), 4))
		})
	}
	differ("packed-enum", "an enum of 1 byte ends a struct with a bitfield", enumAtEnd(1, 1), "6.12.121", "6.12.118", "kernel.member-outside")
	differ("wide-enum", "an enum of 8 bytes has 4 left in a struct with a bitfield", enumAtEnd(8, 4), newest, "6.1.194", "kernel.member-outside", "btf.member-bounds")
	linux{s, "6.12"}.takes("packed-enum", "only the later releases of the series take a packed enum there", enumAtEnd(1, 1), "kernel.earlier-release")
	linux{s, "6.12"}.takes("whole-enum", "all releases of the series take an enum of 4 bytes there", enumAtEnd(4, 4))

	differ("nested-lock", "a struct with a lock holds another with one", holder(lock, nested(lock, 1)), "6.12.107", "6.12.111", "kernel.field-repeated")
	differ("two-refcounts", "a struct has two refcounts", holder(refcount, refcount), "6.12.113", "6.12.115", "kernel.field-repeated")
	differ("lists-3", "lists nest three deep", managed(func(w workshop) {
		w.object("inner", listNode)
		w.object("middle", lock, listNode, list("contains:inner:link"))
		w.object("outer", lock, listNode, list("contains:middle:link"))
	}), "7.2.9", "7.2.6", "kernel.ownership")
	linux{s, "7.2.6"}.takes("lists-2", "a struct without a node has a list of structs with lists", managed(func(w workshop) {
		w.object("inner", listNode)
		w.object("middle", lock, listNode, list("contains:inner:link"))
		w.object("outer", lock, list("contains:middle:link"))
	}))
	differ("kptr-ring", "a kptr points to its own struct", managed(func(w workshop) { w.object("chained", pointerTo(w.Next()+2, "kptr")) }),
		"6.12.111", "6.12.113", "kernel.ownership")

	resilient := builtin("guard", "bpf_res_spin_lock", 4)
	differ("resilient-list", "a bpf_res_spin_lock guards a list", managed(func(w workshop) {
		w.object("item", listNode)
		w.object("holder", resilient, list("contains:item:link"))
	}), "6.16.12", "6.12.121", "kernel.field-lock")
	differ("both-locks", "a struct has both sorts of lock", holder(lock, resilient), "6.12.121", "6.16.12", "kernel.field-lock")
	linux{s, newest}.takes("two-resilient-locks", "a bpf_res_spin_lock sets off no search", holder(resilient, resilient))
	differ("kptr-to-task-work", "a kptr points to a bpf_task_work", managed(func(w workshop) { w.object("holder", pointerTo(w.Struct("bpf_task_work", 8), "kptr")) }),
		"6.17.13", "6.18.15", "kernel.kptr-destructor")

	differ("uptr-and-lock", "a pointer tagged uptr is beside a lock", holder(lock, tagged("uptr")), "6.16.12", "6.12.121", "kernel.kptr")
	linux{s, "6.16.12"}.takes("uptr", "a pointer tagged uptr sets off no search", holder(tagged("uptr")))
	linux{s, "6.16.12"}.takes("uptr-to-int", "a pointer tagged uptr is no kptr, and may point to an int", holder(lock, pointerTo(tInt, "uptr")))
	attribute := holder(lock, plain(func(w workshop) btf.TypeID {
		tag := w.TypeTag("kptr", tInt)
		w.Record(tag).Flag = true
		return w.Ptr(tag)
	}))
	for _, release := range []string{"6.16.12", newest} {
		linux{s, release}.takes("kptr-attribute", "a tag with kind_flag makes no kptr", attribute)
	}
	linux{s, newest}.takes("typedef-named-kptr", "a typedef of the tag's name makes no kptr",
		holder(tagged("kptr"), plain(func(w workshop) btf.TypeID { return w.Ptr(w.Typedef("kptr", tInt)) })))
	linux{s, newest}.refuses("kptr-behind-typedef", "a kptr to an int has its tag behind a typedef",
		holder(lock, plain(func(w workshop) btf.TypeID { return w.Ptr(w.Typedef("t", w.TypeTag("kptr", tInt))) })), "kernel.kptr")
	differ("rcu-and-lock", "a pointer tagged rcu is beside a lock", holder(lock, tagged("rcu")), "7.2.13", "7.1.13", "kernel.kptr")
	linux{s, newest}.takes("kptr-and-rcu", "a kptr is also tagged rcu", holder(lock, tagged("kptr", "rcu")))
	linux{s, newest}.refuses("kptr-and-uptr", "a kptr is also tagged uptr", holder(lock, tagged("kptr", "uptr")), "kernel.kptr")
	differ("attribute", "a TYPE_TAG has kind_flag", with(func(b *builder) { b.Record(b.TypeTag("address_space(1)", tInt)).Flag = true }),
		"6.16.12", "6.12.121", "kernel.too-new")
	differ("tag-last", "a CONST refers to a TYPE_TAG", with(func(b *builder) { b.Const(b.TypeTag("user", tInt)) }), "7.2.13", "7.1.13", "kernel.tag-order")

	const all = "5.10.."
	s.Valid("linux-range-takes", "each kernel from 5.10 on takes an INT", with(unchanged)).OnKernel(all)
	s.Invalid("linux-range-two-causes", "old kernels refuse a FLOAT, and newer ones two locks", managed(func(w workshop) {
		w.Float("float", 4)
		w.object("holder", lock, lock)
	}), "kernel.too-new", "kernel.field-repeated").OnKernel(all)
}
