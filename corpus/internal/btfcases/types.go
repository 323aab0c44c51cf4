package btfcases

import (
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func oddInt(b *builder, size uint32, details btf.Int) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindInt, Name: b.AddName("odd"), Size: size, Int: details})
}

func scalars(s *cases.Suite) {
	integer := func(size uint32, details btf.Int) []byte { return with(func(b *builder) { oddInt(b, size, details) }) }
	s.Valid("int-bits-end-at-size", "an INT's offset and width just fill it", integer(4, btf.Int{Offset: 29, Bits: 3}))
	s.Invalid("int-offset-past-size", "its offset pushes an INT one bit out", integer(4, btf.Int{Offset: 30, Bits: 3}), "btf.int-size")
	s.Invalid("int-wider-than-size", "33 bits in 4 bytes", integer(4, btf.Int{Bits: 33}), "btf.int-size")
	s.Invalid("int-bits-wrap", "offset plus width wraps 8 bits", integer(1, btf.Int{Offset: 255, Bits: 2}), "btf.int-size")
	s.Valid("int-size-wraps", "the size in bits wraps 32 bits to 0", integer(1<<29, btf.Int{Bits: 8}))
	s.Valid("int-of-nothing", "an INT of no bytes and no bits, as Rust's unit type", integer(0, btf.Int{}))
	s.Valid("int-of-128", "the widest INT that Linux takes", integer(16, btf.Int{Bits: 128}))
	s.Valid("int-of-129", "an INT that is one bit wider", integer(32, btf.Int{Bits: 129}), "btf.int-width")
	s.Valid("int-ignored-bits", "bits 8 to 15 of the word are ignored", integer(1, btf.Int{Bits: 8, Unused: 0xff, Encoding: btf.Bool}))
	s.Valid("int-signed-char", "char is both signed and char, as from GCC 12",
		integer(1, btf.Int{Bits: 8, Encoding: btf.Signed | btf.Char}), "btf.int-encoding")
	s.Valid("int-encoding-8", "the first bit that is no encoding", integer(1, btf.Int{Bits: 8, Encoding: 8}), "btf.int-encoding")

	float := func(size uint32) []byte { return with(func(b *builder) { b.Float("real", size) }) }
	s.Valid("float-sizes", "every size that Linux takes", with(func(b *builder) {
		for _, size := range []uint32{2, 4, 8, 12, 16} {
			b.Float("real", size)
		}
	}))
	s.Valid("float-of-1", "a FLOAT of one byte", float(1), "btf.float-size")
	s.Valid("float-of-32", "a complex long double", float(32), "btf.float-size")
	s.Invalid("float-of-0", "a FLOAT of no bytes, which a member would divide by",
		with(func(b *builder) { b.Struct("s", 4, b.Member("f", b.Float("real", 0), 1)) }), "btf.float-size")

	enum := func(size uint32) []byte { return with(func(b *builder) { b.Enum("e", size, "A") }) }
	s.Valid("enum-sizes", "packed and wide enums, which the first specification forbade", with(func(b *builder) {
		b.Enum("small", 1, "A")
		b.Enum("medium", 2, "B")
		b.Enum("large", 8, "C")
	}))
	s.Valid("enum-signed", "kind_flag makes the values signed", with(func(b *builder) {
		e := b.Record(b.Enum("e", 4, "MINUS_ONE"))
		e.Flag, e.Enumerators[0].Value = true, math.MaxUint32
	}))
	s.Valid("enum64-extremes", "a signed ENUM64 with the lowest value, and a small one with a value it cannot hold", with(func(b *builder) {
		e := b.Record(b.Enum64("wide", 8, "LOWEST"))
		e.Flag, e.Enumerators[0].Value = true, 1<<63
		b.Record(b.Enum64("narrow", 1, "HIGHEST")).Enumerators[0].Value = math.MaxUint64
	}))
	s.Valid("enum-without-values", "a 64-bit enum that GCC 12 has left empty", with(func(b *builder) { b.Enum("e", 8) }))
	s.Valid("enum-of-0", "an enum that was only declared", enum(0), "btf.enum-size")
	s.Valid("enum-of-16", "an enum over a 128-bit integer", enum(16), "btf.enum-size")
	s.Invalid("enum-of-3", "a size that is no power of two", enum(3), "btf.enum-size")
	s.Invalid("enum64-size-in-bits", "the size counts bits", with(func(b *builder) { b.Enum64("e", 64, "A") }), "btf.enum-size")

	s.Valid("fwd-of-union", "kind_flag makes a FWD that of a union", with(func(b *builder) { b.Record(b.Fwd("u")).Flag = true }))
	s.Valid("fwd-third-word", "a FWD has a number in its third word, as from GCC 12",
		with(func(b *builder) { b.Record(b.Fwd("s")).Size = 6 }), "btf.unused-field")
	s.Valid("array-with-size", "an ARRAY has its size in its third word",
		with(func(b *builder) { b.Record(b.Array(tInt, tInt, 2)).Size = 8 }), "btf.unused-field")
	s.Valid("pointer-with-flag", "kind_flag is set on a PTR", with(func(b *builder) { b.Record(b.Ptr(tInt)).Flag = true }), "btf.unused-field")
	s.Valid("int-with-vlen", "an INT has a vlen, which adds nothing to its length", with(func(b *builder) { b.Record(tInt).Vlen = 1 }), "btf.unused-field")
}

func references(s *cases.Suite) {
	s.Valid("reference-to-last", "a pointer to the last type, which follows it", with(func(b *builder) {
		b.Ptr(b.Next() + 1)
		b.Fwd("later")
	}))
	s.Invalid("reference-past-last", "a pointer to one past the last type", with(func(b *builder) { b.Ptr(b.Next() + 1) }), "btf.type-id")
	s.Invalid("reference-wraps", "an id that is -1 as a signed number", with(func(b *builder) { b.Const(math.MaxUint32) }), "btf.type-id")
	s.Invalid("reference-high-bit", "an id that is sound in its low 20 bits", with(func(b *builder) { b.Typedef("t", 1<<20|tInt) }), "btf.type-id")
	s.Invalid("reference-through-typedef", "a member leads to a missing type, which is reported once",
		with(func(b *builder) { b.Struct("s", 4, b.Member("m", b.Typedef("t", 99), 0)) }), "btf.type-id")
	s.Valid("references-to-sizeless", "pointers and modifiers may lead to void, a FWD or a prototype", with(func(b *builder) {
		b.Ptr(b.Const(btf.Void))
		b.Typedef("opaque_t", b.Fwd("opaque"))
		b.Ptr(b.Typedef("callback_t", b.Proto(btf.Void)))
	}))
	s.Invalid("pointer-to-func", "a pointer leads to a FUNC, not to its prototype",
		with(func(b *builder) { b.Ptr(b.Func("f", b.Proto(tInt), btf.Static)) }), "btf.not-a-type")
	s.Invalid("typedef-of-var", "a typedef names a variable", with(func(b *builder) { b.Typedef("t", b.Var("v", tInt, btf.Static)) }), "btf.not-a-type")
	s.Invalid("const-of-datasec", "a qualifier is on a section", with(func(b *builder) { b.Const(b.Datasec(".rodata", 4)) }), "btf.not-a-type")
	s.Valid("chain-of-200", "a chain of typedefs far longer than Linux follows, each before its target", with(func(b *builder) {
		for range 200 {
			b.Typedef("t", b.Next()+1)
		}
		b.Const(tInt)
	}))
}

func arrays(s *cases.Suite) {
	s.Valid("array-of-arrays", "two dimensions as a chain, as from clang", with(func(b *builder) {
		b.Struct("grid", 120, b.Member("cells", b.Array(b.Array(tInt, tInt, 6), tInt, 5), 0))
	}))
	s.Valid("array-index-typedef", "the index is an INT under modifiers", with(func(b *builder) { b.Array(tInt, b.Const(b.Typedef("size_t", tLong)), 1) }))
	s.Valid("array-index-void", "a flexible array has no index type", with(func(b *builder) { b.Array(tInt, btf.Void, 0) }), "btf.array-index")
	s.Valid("array-index-enum", "the index is an enum, as Ada allows", with(func(b *builder) { b.Array(tInt, b.Enum("e", 4, "A"), 1) }), "btf.array-index")
	s.Valid("array-index-of-24-bits", "the index is an INT of 3 bytes",
		with(func(b *builder) { b.Array(tInt, b.Int("u24", 3, 0), 1) }), "btf.array-index")
	s.Invalid("array-index-pointer", "the index is a pointer", with(func(b *builder) { b.Array(tInt, b.Ptr(tInt), 1) }), "btf.array-index")
	s.Invalid("array-index-missing", "the index type does not exist", with(func(b *builder) { b.Array(tInt, 99, 1) }), "btf.type-id")
	s.Invalid("array-element-missing", "the element type does not exist", with(func(b *builder) { b.Array(99, tInt, 1) }), "btf.type-id")
	s.Invalid("array-element-missing-in-bitfield", "nothing is known of an array whose element is missing, so only that is reported",
		holding(4, func(b *builder) btf.Member { return b.Bits("m", b.Array(99, tInt, 1), 0, 3) }), "btf.type-id")
	s.Valid("array-of-void", "the element has no size", with(func(b *builder) { b.Array(btf.Void, tInt, 1) }), "btf.sizeless")
	s.Valid("array-of-bitfields", "the element is an INT of 3 bits",
		with(func(b *builder) { b.Array(oddInt(b, 1, btf.Int{Bits: 3}), tInt, 1) }), "btf.array-element")
	s.Valid("array-of-shifted-bytes", "the element is an INT of 8 bits that start at bit 8",
		with(func(b *builder) { b.Array(oddInt(b, 2, btf.Int{Offset: 8, Bits: 8}), tInt, 1) }), "btf.array-element")
	s.Valid("array-just-under-4-gib", "the largest array", with(func(b *builder) { b.Array(tChar, tInt, math.MaxUint32) }))
	s.Valid("array-of-4-gib", "count times size wraps 32 bits to 0", with(func(b *builder) { b.Array(tInt, tInt, 1<<30) }), "btf.array-size")
	s.Valid("array-of-largest-arrays", "an array has two elements that are each just small enough",
		with(func(b *builder) { b.Array(b.Array(tChar, tInt, math.MaxUint32), tInt, 2) }), "btf.array-size")
	s.Valid("array-of-too-large-arrays", "only the innermost of the arrays that are too large is reported",
		with(func(b *builder) { b.Array(b.Array(b.Array(tInt, tInt, 1<<30), tInt, 1), tInt, 2) }), "btf.array-size")
}

func cycles(s *cases.Suite) {
	s.Invalid("typedef-of-itself", "a typedef names itself", with(func(b *builder) { b.Typedef("t", b.Next()) }), "btf.modifier-cycle")
	s.Invalid("modifier-ring", "a const, a volatile and a type tag lead to one another", with(func(b *builder) {
		b.TypeTag("rcu", b.Volatile(b.Const(b.Next()+2)))
	}), "btf.modifier-cycle")
	s.Invalid("modifier-ring-behind-member", "a member leads into a cycle that it is not part of", with(func(b *builder) {
		b.Struct("s", 4, b.Member("m", b.Next()+1, 0))
		b.Typedef("t", b.Next()+1)
		b.Const(b.Next())
	}), "btf.modifier-cycle")
	s.Valid("list-node", "a struct points to itself, through a typedef", with(func(b *builder) {
		b.Struct("node", 8, b.Member("next", b.Ptr(b.Typedef("node_t", b.Next()+2)), 0))
	}))
	s.Valid("struct-held-twice", "two ways lead to one struct, which is no cycle", with(func(b *builder) {
		leaf := b.Next() + 2
		b.Struct("top", 8, b.Member("left", leaf-1, 0), b.Member("right", leaf, 4))
		b.Struct("middle", 4, b.Member("leaf", leaf, 0))
		b.Struct("leaf", 4, b.Member("value", tInt, 0))
	}))
	s.Valid("union-held-in-many-ways", "each of 64 unions holds the next one twice, so a search must remember where it has been", with(func(b *builder) {
		for range 64 {
			b.Union("", 4, b.Member("", b.Next()+1, 0), b.Member("", b.Next()+1, 0))
		}
		b.Const(tInt)
	}))
	s.Valid("struct-holds-later-enums", "an enumerator's value is the id of the struct that holds it, which is no reference", with(func(b *builder) {
		holder := b.Struct("s", 8, b.Member("states", b.Next()+1, 0))
		b.Array(b.Next()+1, tInt, 2)
		b.Record(b.Enum("e", 4, "A")).Enumerators[0].Value = uint64(holder)
	}))
	s.Invalid("struct-in-itself", "a struct is its own member", with(func(b *builder) { b.Struct("s", 4, b.Member("s", b.Next(), 0)) }), "btf.contains-itself")
	s.Invalid("struct-in-itself-among-others", "a struct is the second of its own three members", with(func(b *builder) {
		b.Struct("s", 4, b.Member("a", tInt, 0), b.Member("s", b.Next(), 0), b.Member("b", tInt, 0))
	}), "btf.contains-itself")
	s.Invalid("struct-in-itself-and-another", "an earlier struct holds one that is its own member, which is reported once", with(func(b *builder) {
		b.Struct("outer", 4, b.Member("s", b.Next()+1, 0))
		b.Struct("s", 4, b.Member("s", b.Next(), 0))
	}), "btf.contains-itself")
	s.Invalid("struct-in-union-in-struct", "a struct and a union hold each other", with(func(b *builder) {
		b.Union("u", 4, b.Member("s", b.Struct("s", 4, b.Member("u", b.Next()+1, 0)), 0))
	}), "btf.contains-itself")
	s.Invalid("struct-in-itself-behind-pointer", "a pointer reaches the typedef first, an order in which Linux misses the cycle", with(func(b *builder) {
		alias := b.Ptr(b.Next()+1) + 1
		b.Typedef("s_t", alias+1)
		b.Struct("s", 4, b.Member("s", alias, 0))
	}), "btf.contains-itself")
	s.Invalid("struct-in-empty-array", "a struct holds an array of none of itself", with(func(b *builder) {
		b.Struct("s", 0, b.Member("more", b.Array(b.Next()+1, tInt, 0), 0))
	}), "btf.contains-itself")
	s.Invalid("array-of-itself", "an array is its own element, through a const",
		with(func(b *builder) { b.Array(b.Const(b.Next()+1), tInt, 1) }), "btf.contains-itself")
	s.Valid("pointer-to-pointers", "three levels of pointers end at a char", with(func(b *builder) { b.Ptr(b.Const(b.Ptr(b.Ptr(tChar)))) }))
	s.Valid("pointer-to-itself", "a pointer leads to itself, through a typedef",
		with(func(b *builder) { b.Ptr(b.Typedef("p", b.Next()+1)) }), "btf.pointer-cycle")
	s.Valid("callback-takes-itself", "a prototype takes a pointer to itself",
		with(func(b *builder) { b.Proto(btf.Void, b.Param("self", b.Ptr(b.Next()+1))) }))
}
