package btfcases

import (
	"math"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A link adds one type that is made of another.
type link func(b *builder, target btf.TypeID) btf.TypeID

// descend adds a chain in which each type refers to the next id, and the last to int.
func descend(b *builder, length int, add link) {
	for range length - 1 {
		add(b, b.Next()+1)
	}
	add(b, tInt)
}

// forwards returns BTF of one such chain.
func forwards(length int, add link) []byte {
	return with(func(b *builder) { descend(b, length, add) })
}

func kernelWalks(k linux) {
	nest := func(b *builder, inner btf.TypeID) btf.TypeID { return b.Struct("", 4, b.Member("inner", inner, 0)) }
	k.takes("depth-32", "32 structs hold each other, outermost first", forwards(32, nest))
	k.refuses("depth-33", "33 structs hold each other, outermost first", forwards(33, nest), "kernel.depth")
	k.refuses("pointer-depth-33", "33 pointers point to each other, outermost first", forwards(33, (*builder).Ptr), "kernel.depth")
	k.refuses("depth-33-from-tag", "a DECL_TAG precedes 32 structs that hold each other", with(func(b *builder) {
		b.DeclTag("tag", b.Next()+1, btf.WholeTarget)
		descend(b, 32, nest)
	}), "kernel.depth")
	k.takes("depth-32-behind-array", "the walk of an array stops before 32 pointers", with(func(b *builder) {
		b.Array(b.Next()+1, tInt, 1)
		descend(b, 32, (*builder).Ptr)
	}))
	k.takes("depth-32-behind-const", "the walk of a CONST stops at a resolved typedef of 32 pointers", with(func(b *builder) {
		b.Array(b.Next()+1, tInt, 1)
		b.Const(b.Typedef("t", b.Next()+2))
		descend(b, 32, (*builder).Ptr)
	}))
	k.takes("depth-32-behind-var", "the walk of a VAR stops at a resolved typedef of 32 structs", with(func(b *builder) {
		b.Ptr(b.Next() + 1)
		b.Var("v", b.Typedef("t", b.Next()+2), btf.Static)
		descend(b, 32, nest)
	}))
	k.takes("depth-200-innermost-first", "200 structs hold each other, innermost first", with(func(b *builder) {
		for t := tInt; b.Next() <= tChar+200; {
			t = nest(b, t)
		}
	}))

	k.refuses("loop-of-typedef", "a typedef is of itself", with(func(b *builder) { b.Typedef("t", b.Next()) }), "kernel.loop")
	k.refuses("loop-of-pointer", "a pointer points to itself", with(func(b *builder) { b.Ptr(b.Next()) }), "kernel.loop")
	k.refuses("loop-of-struct", "a struct holds itself through a typedef", with(func(b *builder) { b.Typedef("t", nest(b, b.Next()+1)) }), "kernel.loop")
	k.takes("loop-unseen", "the same passes if a pointer has reached the typedef first", with(func(b *builder) {
		alias := b.Next() + 2
		b.Ptr(alias)
		b.Typedef("t", nest(b, alias))
	}), "btf.contains-itself")

	k.refuses("loop-behind-resolved-typedef", "a pointer points to itself through a typedef that a struct has resolved", with(func(b *builder) {
		alias := b.Next() + 1
		b.Struct("s", 8, b.Member("m", alias, 0))
		b.Typedef("t", alias+1)
		b.Ptr(alias)
	}), "kernel.loop")

	k.takes("chain-32", "a chain has 32 modifiers", forwards(32, (*builder).Const))
	k.refuses("chain-33", "a chain that was resolved in two parts has 33 modifiers", with(func(b *builder) {
		first := b.Next() + 1
		b.Ptr(first + 16)
		for range 32 {
			b.Const(b.Next() + 1)
		}
		b.Const(tInt)
	}), "kernel.modifier-chain")
	k.takes("chain-40-innermost-first", "a chain has 40 modifiers, innermost first", with(func(b *builder) {
		for t := tInt; b.Next() <= tChar+40; {
			t = b.Const(t)
		}
	}))
	k.takes("tag-before-const", "a TYPE_TAG precedes a CONST", with(func(b *builder) { b.Ptr(b.TypeTag("user", b.Const(tInt))) }))
	k.refuses("tag-after-const", "a TYPE_TAG follows a CONST", with(func(b *builder) { b.Ptr(b.Const(b.TypeTag("user", tInt))) }), "kernel.tag-order")
}

func kernelReferences(k linux) {
	k.takes("pointer-to-earlier-func", "a pointer to a FUNC passes if that has the lower id",
		with(func(b *builder) { b.Ptr(b.Func("f", b.Proto(tInt), btf.Static)) }), "btf.not-a-type")
	k.refuses("pointer-to-later-func", "a pointer to a FUNC fails if that has the higher id", with(func(b *builder) {
		b.Ptr(b.Next() + 2)
		b.Func("f", b.Proto(tInt), btf.Static)
	}), "kernel.target")
	k.refuses("func-of-typedef", "a FUNC's prototype is behind a typedef",
		with(func(b *builder) { b.Func("f", b.Typedef("t", b.Proto(tInt)), btf.Static) }), "kernel.target")
	k.refuses("typedef-of-var", "a typedef is of a VAR", with(func(b *builder) { b.Typedef("t", b.Var("v", tInt, btf.Static)) }), "kernel.target")
	k.refuses("pointer-to-section", "a pointer is to a DATASEC", with(func(b *builder) { b.Ptr(b.Datasec(".data", 4)) }), "kernel.target")
	k.refuses("pointer-to-decl-tag", "a pointer is to a DECL_TAG",
		with(func(b *builder) { b.Ptr(b.DeclTag("tag", b.Struct("s", 0), btf.WholeTarget)) }), "kernel.target")
	k.refuses("member-var", "a member is of a VAR",
		with(func(b *builder) { b.Struct("s", 4, b.Member("m", b.Var("v", tInt, btf.Static), 0)) }), "kernel.target")
	k.refuses("member-func", "a member is of a FUNC",
		with(func(b *builder) { b.Struct("s", 8, b.Member("m", b.Func("f", b.Proto(tInt), btf.Static), 0)) }), "kernel.sizeless")
	k.refuses("entry-of-int", "an entry is no VAR", with(func(b *builder) { b.Datasec(".data", 4, btf.Entry{Var: tInt, Size: 4}) }), "kernel.target")
	k.refuses("entry-of-void", "an entry is void", with(func(b *builder) { b.Datasec(".data", 4, btf.Entry{Size: 4}) }), "kernel.sizeless")
	k.refuses("entry-of-later-void", "an entry's VAR comes later, and is of const void", with(func(b *builder) {
		b.Datasec(".data", 4, btf.Entry{Var: b.Next() + 2, Size: 4})
		b.Var("v", b.Const(btf.Void), btf.Global)
	}), "kernel.sizeless")
	k.refuses("func-of-nothing", "a FUNC's prototype does not exist", with(func(b *builder) { b.Func("f", 99, btf.Static) }), "kernel.type-id")
	k.refuses("result-incomplete", "a prototype returns an incomplete struct", with(func(b *builder) { b.Proto(b.Fwd("f")) }), "kernel.sizeless")
	k.refuses("tag-on-int", "a DECL_TAG is on an INT", with(func(b *builder) { b.DeclTag("tag", tInt, -1) }), "kernel.target")

	tagged := func(index int32) []byte {
		return with(func(b *builder) {
			b.DeclTag("tag", b.Func("f", b.Proto(tInt, b.Param("a", tInt), btf.Param{}), btf.Static), index)
		})
	}
	k.takes("tag-on-variadic", `a DECL_TAG is on the "..."`, tagged(1))
	k.refuses("tag-past-parameters", "a DECL_TAG is one past the last parameter", tagged(2), "kernel.tag-index")
	k.refuses("tag-index-negative", "a DECL_TAG's index is -2", tagged(-2), "kernel.tag-index")

	k.takes("prototype-void", "a prototype has neither a result nor parameters", with(func(b *builder) { b.Proto(btf.Void) }))
	k.takes("func-first", "a variadic FUNC precedes its prototype, and that the type of its parameter", with(func(b *builder) {
		b.Func("f", b.Next()+1, btf.Static)
		b.Proto(tInt, b.Param("a", b.Next()+1), btf.Param{})
		b.Typedef("t", tInt)
	}))
	k.takes("prototype-unnamed", "a prototype that no FUNC uses has an unnamed parameter", with(func(b *builder) { b.Proto(tInt, b.Param("", tInt)) }))
	k.refuses("parameter-unnamed", "a FUNC has an unnamed parameter",
		with(func(b *builder) { b.Func("f", b.Proto(tInt, b.Param("", tInt)), btf.Static) }), "kernel.parameter-name")
	k.refuses("first-parameter-unnamed", "a FUNC names only the second of its parameters",
		with(func(b *builder) { b.Func("f", b.Proto(tInt, b.Param("", tInt), b.Param("b", tInt)), btf.Static) }), "kernel.parameter-name")
	k.refuses("parameter-incomplete", "a prototype takes an incomplete struct by value",
		with(func(b *builder) { b.Proto(tInt, b.Param("", b.Fwd("f"))) }), "kernel.sizeless")
	k.refuses("member-void", "a member is void, as clang writes an _Atomic one",
		with(func(b *builder) { b.Struct("s", 4, b.Member("m", btf.Void, 0)) }), "kernel.sizeless")
	k.refuses("var-const-void", "a VAR is of const void", with(func(b *builder) { b.Var("v", b.Const(btf.Void), btf.Global) }), "kernel.sizeless")

	bits := func(b *builder) btf.TypeID {
		return b.Add(btf.Record{Kind: btf.KindInt, Size: 4, Int: btf.Int{Bits: 24}})
	}
	k.takes("index-behind-typedef", "an array's index is a typedef of int", with(func(b *builder) { b.Array(tChar, b.Typedef("t", tInt), 1) }))
	k.refuses("index-void", "an array's index is void", with(func(b *builder) { b.Array(tChar, btf.Void, 1) }), "kernel.array-index")
	k.refuses("index-24-bits", "an array's index has 24 bits", with(func(b *builder) { b.Array(tChar, bits(b), 1) }), "kernel.array-index")
	k.refuses("index-enum", "an array's index is an enum, whose fourth word reads like that of an INT", with(func(b *builder) {
		index := b.Enum("e", 4, "A")
		b.Record(index).Enumerators[0].Name = 8
		b.Array(tChar, index, 1)
	}), "kernel.array-index")
	k.refuses("index-incomplete", "an array's index is an incomplete struct", with(func(b *builder) { b.Array(tChar, b.Fwd("f"), 1) }), "kernel.sizeless")
	k.refuses("element-void", "an array's element is void", with(func(b *builder) { b.Array(btf.Void, tInt, 1) }), "kernel.sizeless")
	k.refuses("element-function", "an array's element is a prototype", with(func(b *builder) { b.Array(b.Proto(tInt), tInt, 1) }), "kernel.sizeless")
	k.refuses("element-24-bits", "an array's element has 24 bits", with(func(b *builder) { b.Array(bits(b), tInt, 1) }), "kernel.array-element")
	k.takes("array-largest", "an array takes 2^32-1 bytes", with(func(b *builder) { b.Array(tChar, tInt, math.MaxUint32) }))
	k.refuses("array-4-gib", "an array's size wraps to 0 in 32 bits", with(func(b *builder) { b.Array(tInt, tInt, 1<<30) }), "kernel.array-size")
}

func kernelMembers(k linux) {
	// one returns a struct of the given size with a single member.
	one := func(size uint32, of func(*builder) btf.TypeID, bitOffset uint32, bitSize uint8) []byte {
		return with(func(b *builder) { b.Struct("s", size, b.Bits("m", of(b), bitOffset, bitSize)) })
	}
	integer := func(*builder) btf.TypeID { return tInt }
	pointer := func(b *builder) btf.TypeID { return b.Ptr(btf.Void) }
	double := func(b *builder) btf.TypeID { return b.Float("double", 8) }
	enum64 := func(b *builder) btf.TypeID { return b.Enum64("e", 8, "A") }
	int128 := func(b *builder) btf.TypeID { return b.Int("__int128", 16, btf.Signed) }

	k.takes("member-at-end", "a member ends where its struct does", one(8, integer, 32, 0))
	k.refuses("member-past-end", "a member ends one bit past its struct", one(8, integer, 33, 0), "kernel.member-outside")
	k.refuses("member-offset-huge", "a member's end wraps in 32 bits", one(8, integer, math.MaxUint32-7, 0), "kernel.member-outside")
	k.refuses("pointer-of-4-bytes", "a struct of a 32-bit machine holds a pointer", one(4, pointer, 0, 0), "kernel.member-outside")
	k.refuses("pointers-of-4-bytes", "a struct of a 32-bit machine holds an array of pointers",
		one(8, func(b *builder) btf.TypeID { return b.Array(pointer(b), tInt, 2) }, 0, 0), "kernel.member-outside")
	k.takes("pointer-packed", "a pointer is at an odd byte", one(9, pointer, 8, 0))
	k.refuses("pointer-inside-byte", "a pointer starts inside a byte", one(16, pointer, 1, 0), "kernel.member-alignment")
	k.takes("float-aligned", "a double is at byte 8", one(16, double, 64, 0))
	k.refuses("float-packed", "a double is at byte 4", one(12, double, 32, 0), "kernel.member-alignment")
	k.takes("bitfield-whole-int", "a bitfield has all the bits of its int", one(8, integer, 3, 32))
	k.refuses("bitfield-past-int", "a bitfield has one bit more than its int", one(8, integer, 0, 33), "kernel.bitfield")
	k.takes("bitfield-enum-32", "a bitfield of a 64-bit enum has 32 bits", one(8, enum64, 0, 32))
	k.refuses("bitfield-enum-33", "a bitfield of a 64-bit enum has 33 bits", one(8, enum64, 0, 33), "kernel.bitfield")
	k.takes("bitfield-16-bytes", "a bitfield of 127 bits starts at the second bit of a byte", one(16, int128, 1, 127))
	k.refuses("bitfield-17-bytes", "a bitfield of 128 bits starts inside a byte", one(32, int128, 1, 128), "kernel.bitfield")
	shifted := func(b *builder) btf.TypeID {
		return b.Add(btf.Record{Kind: btf.KindInt, Size: 4, Int: btf.Int{Bits: 4, Offset: 8}})
	}
	k.refuses("bitfield-of-both-styles", "a bitfield has a width, and so has its INT", one(8, shifted, 0, 4), "kernel.bitfield")
	k.takes("bitfield-offset-largest", "the offsets of a member and of its INT add up to 2^32-1", one(math.MaxUint32, shifted, math.MaxUint32-8, 0))
	k.refuses("bitfield-offset-wraps", "the offsets of a member and of its INT wrap in 32 bits", one(math.MaxUint32, shifted, math.MaxUint32-7, 0), "kernel.member-outside")
	k.refuses("int-inside-byte", "beside a bitfield, a whole int starts inside a byte",
		with(func(b *builder) { b.Struct("s", 8, b.Bits("flag", tInt, 0, 1), b.Bits("n", tInt, 1, 0)) }), "kernel.member-alignment")
	k.refuses("bitfield-of-pointer", "a bitfield is of a pointer", one(8, pointer, 0, 4), "kernel.bitfield")

	// again is one for a type that an earlier struct has held without fault.
	again := func(size uint32, of func(*builder) btf.TypeID, bitOffset uint32, bitSize uint8) []byte {
		return with(func(b *builder) {
			t := of(b)
			b.Struct("roomy", 1<<20, b.Member("m", t, 0))
			b.Struct("s", size, b.Bits("m", t, bitOffset, bitSize))
		})
	}
	k.refuses("second-use-past-end", "an int fits one struct, and ends a byte past another", again(8, integer, 40, 0), "kernel.member-outside")
	k.refuses("second-use-too-wide", "an int fits one struct, and is a bitfield of 33 bits in another", again(8, integer, 0, 33), "kernel.bitfield")
	k.refuses("second-use-packed", "a double is aligned in one struct, and not in another", again(12, double, 32, 0), "kernel.member-alignment")
	k.refuses("second-use-large", "an array of 65,537 bytes fits one struct, but not another of 65,536",
		again(1<<16, func(b *builder) btf.TypeID { return b.Array(tChar, tInt, 1<<16+1) }, 0, 0), "kernel.member-outside")

	two := func(add func(*builder, string, uint32, ...btf.Member) btf.TypeID, first, second uint32) []byte {
		return with(func(b *builder) { add(b, "s", 8, b.Member("a", tInt, first), b.Member("b", tInt, second)) })
	}
	k.takes("members-overlap", "two members of a struct have one offset", two((*builder).Struct, 4, 4))
	k.refuses("members-fall", "a member lies before the one that precedes it", two((*builder).Struct, 4, 0), "kernel.member-offset")
	k.refuses("union-offset", "a union's member is not at 0", two((*builder).Union, 0, 4), "kernel.member-offset")
}
