package btfcases

import (
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func functions(s *cases.Suite) {
	var ellipsis btf.Param
	s.Valid("func-variadic", "the last parameter is all zero, for \"...\"", with(func(b *builder) {
		b.Func("log", b.Proto(btf.Void, b.Param("format", b.Ptr(tChar)), ellipsis), btf.Static)
	}))
	s.Valid("proto-unnamed-params", "a prototype that no FUNC has needs no names", with(func(b *builder) { b.Ptr(b.Proto(tInt, b.Param("", tInt))) }))
	s.Valid("func-unnamed-param", "a defined function has an unnamed parameter, as clang and GCC allow",
		with(func(b *builder) { b.Func("f", b.Proto(tInt, b.Param("a", tInt), b.Param("", tInt)), btf.Global) }), "btf.param-unnamed")
	funcFirst := func(last btf.Param) []byte {
		return with(func(b *builder) {
			b.Func("f", b.Next()+1, btf.Global)
			b.Proto(tInt, b.Param("a", tInt), last)
		})
	}
	s.Valid("func-before-proto", "a variadic FUNC precedes its prototype", funcFirst(ellipsis))
	s.Valid("func-before-proto-unnamed", "a FUNC precedes its prototype, which has an unnamed parameter", funcFirst(btf.Param{Type: tInt}), "btf.param-unnamed")
	s.Valid("ellipsis-named", "the final \"...\" has a name", with(func(b *builder) { b.Proto(tInt, b.Param("rest", btf.Void)) }), "btf.name-unexpected")
	s.Valid("ellipsis-not-last", "a void parameter is followed by another",
		with(func(b *builder) { b.Proto(tInt, ellipsis, b.Param("a", tInt)) }), "btf.sizeless")
	s.Valid("param-incomplete-struct", "a callback takes an incomplete struct by value, as from clang and pahole",
		with(func(b *builder) { b.Ptr(b.Proto(tInt, b.Param("", b.Fwd("later")))) }), "btf.sizeless")
	s.Valid("result-const-void", "the result is void under a qualifier", with(func(b *builder) { b.Proto(b.Const(btf.Void)) }), "btf.sizeless")
	s.Invalid("result-missing", "the result type does not exist", with(func(b *builder) { b.Proto(99) }), "btf.type-id")
	s.Invalid("param-is-tag", "a parameter's type is a DECL_TAG", with(func(b *builder) {
		b.Proto(tInt, b.Param("a", b.DeclTag("t", b.Typedef("t", tInt), btf.WholeTarget)))
	}), "btf.not-a-type")
	s.Invalid("func-of-int", "a FUNC has its result for a type, not a prototype", with(func(b *builder) { b.Func("f", tInt, btf.Static) }), "btf.func-proto")
	s.Invalid("func-of-void", "a FUNC has no type", with(func(b *builder) { b.Func("f", btf.Void, btf.Static) }), "btf.func-proto")
	s.Invalid("func-of-typedef", "a typedef lies between a FUNC and its prototype",
		with(func(b *builder) { b.Func("f", b.Typedef("handler_t", b.Proto(tInt)), btf.Static) }), "btf.func-proto")
	s.Invalid("func-proto-missing", "a FUNC's prototype does not exist", with(func(b *builder) { b.Func("f", 99, btf.Static) }), "btf.type-id")
	s.Valid("func-extern", "an extern FUNC with an unnamed parameter, cut out of a compiler's object",
		with(func(b *builder) { b.Func("f", b.Proto(tInt, b.Param("", tInt)), btf.Extern) }), "btf.unfinished")
	s.Valid("func-linkage-3", "a FUNC's vlen is the first that is no linkage", with(func(b *builder) { b.Func("f", b.Proto(tInt), 3) }), "btf.linkage")
}

func variables(s *cases.Suite) {
	// A section of the given size, with an int at each place.
	type place struct{ offset, size uint32 }
	section := func(size uint32, places ...place) []byte {
		return with(func(b *builder) {
			var entries []btf.Entry
			for _, p := range places {
				entries = append(entries, btf.Entry{Var: b.Var("v", tInt, btf.Global), Offset: p.offset, Size: p.size})
			}
			b.Datasec(".data", size, entries...)
		})
	}
	s.Valid("entries-fill-section", "two entries touch, and the last ends with the section", section(8, place{0, 4}, place{4, 4}))
	s.Valid("entry-larger-than-type", "an entry has room to spare", section(16, place{4, 8}))
	s.Invalid("entry-past-section", "an entry ends one byte after its section", section(8, place{5, 4}), "btf.entry-bounds")
	s.Invalid("entry-wraps", "an entry's offset plus its size wraps 32 bits, which Linux misses", section(math.MaxUint32, place{math.MaxUint32 - 1, 4}), "btf.entry-bounds")
	s.Valid("entries-overlap", "an entry starts on the last byte of the one before", section(8, place{0, 4}, place{3, 4}), "btf.entry-order")
	s.Valid("entries-descend", "the entries are not sorted", section(8, place{4, 4}, place{0, 4}), "btf.entry-order")
	s.Valid("entry-smaller-than-type", "an entry is one byte too small", section(4, place{0, 3}), "btf.entry-size")
	s.Valid("entry-empty", "an entry has no bytes", section(4, place{0, 0}), "btf.entry-size")
	pointerIn := func(size uint32) []byte {
		b := btfbuild.New()
		b.Datasec(".data", size, btf.Entry{Var: b.Var("p", b.Ptr(btf.Void), btf.Global), Size: size})
		return b.Encode()
	}
	s.Valid("entry-of-small-pointer", "a pointer has an entry of 4 bytes, and no long says that it needs 8", pointerIn(4))
	s.Valid("entry-smaller-than-any-pointer", "a pointer of unknown size has an entry of 3 bytes", pointerIn(3), "btf.entry-size")
	s.Valid("section-not-laid-out", "the size and all offsets are still 0, as a compiler leaves them", section(0, place{0, 4}, place{0, 4}), "btf.unfinished")

	entryOf := func(of func(b *builder) btf.TypeID) []byte {
		return with(func(b *builder) { b.Datasec(".ksyms", 4, btf.Entry{Var: of(b), Size: 4}) })
	}
	s.Invalid("entry-is-type", "an entry has the variable's type, not the VAR", entryOf(func(*builder) btf.TypeID { return tInt }), "btf.entry-kind")
	s.Invalid("entry-is-void", "an entry has the id 0", entryOf(func(*builder) btf.TypeID { return btf.Void }), "btf.entry-kind")
	s.Invalid("entry-is-defined-func", "an entry is a FUNC that is not extern",
		entryOf(func(b *builder) btf.TypeID { return b.Func("f", b.Proto(tInt), btf.Global) }), "btf.entry-kind")
	s.Valid("entry-is-extern-func", "an entry is an extern FUNC, as clang writes for a kfunc",
		entryOf(func(b *builder) btf.TypeID { return b.Func("f", b.Proto(tInt), btf.Extern) }), "btf.unfinished")
	s.Invalid("entry-missing", "an entry's VAR does not exist", entryOf(func(*builder) btf.TypeID { return 99 }), "btf.type-id")

	s.Valid("var-extern-void", "an extern variable of const void, as clang writes for an untyped symbol",
		with(func(b *builder) { b.Var("v", b.Const(btf.Void), btf.Extern) }), "btf.unfinished")
	s.Valid("var-void", "a defined variable has no size", with(func(b *builder) { b.Var("v", btf.Void, btf.Global) }), "btf.sizeless")
	s.Valid("var-linkage-3", "the first number that is no linkage", with(func(b *builder) { b.Var("v", tInt, 3) }), "btf.linkage")
	s.Invalid("var-of-itself", "a variable is its own type", with(func(b *builder) { b.Var("v", b.Next(), btf.Static) }), "btf.not-a-type")
}

func tags(s *cases.Suite) {
	tagged := func(index int32, target func(b *builder) btf.TypeID) []byte {
		return with(func(b *builder) { b.DeclTag("tag", target(b), index) })
	}
	pair := func(b *builder) btf.TypeID {
		return b.Struct("pair", 8, b.Member("a", tInt, 0), b.Member("b", tInt, 4))
	}
	variadic := func(b *builder) btf.TypeID {
		return b.Func("f", b.Proto(tInt, b.Param("a", tInt), btf.Param{}), btf.Static)
	}
	variable := func(b *builder) btf.TypeID { return b.Var("v", tInt, btf.Static) }

	s.Valid("tag-on-last-member", "a tag's index is that of the last member", tagged(1, pair))
	s.Invalid("tag-past-last-member", "a tag's index is one past the last member", tagged(2, pair), "btf.tag-index")
	s.Invalid("tag-index-minus-2", "a tag's index is below -1", tagged(-2, pair), "btf.tag-index")
	s.Valid("tag-on-ellipsis", "a tag is on the \"...\" of a function", tagged(1, variadic))
	s.Invalid("tag-past-last-param", "a tag's index is one past the last parameter", tagged(2, variadic), "btf.tag-index")
	s.Valid("tag-on-var", "a tag is on a whole variable", tagged(btf.WholeTarget, variable))
	s.Invalid("tag-on-part-of-var", "a tag has an index, but a variable has no items", tagged(0, variable), "btf.tag-index")
	s.Invalid("tag-on-int", "a tag is on what is no declaration", tagged(btf.WholeTarget, func(*builder) btf.TypeID { return tInt }), "btf.tag-target")
	s.Invalid("tag-on-enum64", "a tag is on the last known kind, which takes none",
		tagged(btf.WholeTarget, func(b *builder) btf.TypeID { return b.Enum64("e", 8, "A") }), "btf.tag-target")
	s.Invalid("tag-on-itself", "a tag is its own target", tagged(btf.WholeTarget, (*builder).Next), "btf.tag-target")
	s.Invalid("tag-target-missing", "a tag's target does not exist", tagged(btf.WholeTarget, func(*builder) btf.TypeID { return 99 }), "btf.type-id")
	s.Invalid("tag-on-func-without-proto", "a tag counts the parameters of a FUNC that has no prototype",
		tagged(0, func(b *builder) btf.TypeID { return b.Func("f", tInt, btf.Static) }), "btf.func-proto")
	s.Valid("tags-as-attributes", "kind_flag makes both kinds of tag general attributes, as in Linux 6.18", with(func(b *builder) {
		b.Record(b.TypeTag("address_space(1)", tInt)).Flag = true
		b.Record(b.DeclTag("aligned(8)", variable(b), btf.WholeTarget)).Flag = true
	}))
	s.Valid("type-tag-after-typedef", "a type tag follows another modifier, as from newer clang", with(func(b *builder) { b.Typedef("t", b.TypeTag("rcu", tInt)) }))
}
