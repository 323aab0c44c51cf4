package btfcases

import (
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// holding returns a struct of the given size with the one member that is built.
func holding(size uint32, member func(b *builder) btf.Member) []byte {
	return with(func(b *builder) { b.Struct("s", size, member(b)) })
}

func members(s *cases.Suite) {
	s.Valid("struct-empty", "a struct of no members and no bytes", with(func(b *builder) { b.Struct("s", 0) }))
	s.Valid("member-ends-at-size", "an unaligned int just fills a packed struct", holding(5, func(b *builder) btf.Member { return b.Member("m", tInt, 1) }))
	s.Valid("flexible-array-at-end", "an array of no elements starts where the struct ends",
		holding(4, func(b *builder) btf.Member { return b.Member("m", b.Array(tLong, tInt, 0), 4) }))
	s.Valid("members-overlap", "members may overlap and share a name",
		with(func(b *builder) { b.Struct("s", 8, b.Member("m", tLong, 0), b.Member("m", tInt, 0)) }))
	s.Invalid("member-past-size", "an int ends one byte after its struct",
		holding(4, func(b *builder) btf.Member { return b.Member("m", tInt, 1) }), "btf.member-bounds")
	s.Invalid("member-one-bit-past-size", "an int ends one bit after its struct",
		holding(4, func(b *builder) btf.Member { return b.Bits("m", tInt, 1, 0) }), "btf.member-bounds")
	s.Invalid("flexible-array-past-end", "an array of no elements starts after the struct's end",
		holding(4, func(b *builder) btf.Member { return b.Member("m", b.Array(tLong, tInt, 0), 5) }), "btf.member-bounds")
	s.Invalid("array-member-too-long", "an array under a typedef has one element too many",
		holding(16, func(b *builder) btf.Member { return b.Member("m", b.Typedef("row", b.Array(tInt, tInt, 5)), 0) }), "btf.member-bounds")
	s.Invalid("array-member-wraps", "an array's size wraps 32 bits to what would fit",
		holding(4, func(b *builder) btf.Member { return b.Member("m", b.Array(tInt, tInt, 1<<30+1), 0) }), "btf.member-bounds", "btf.array-size")
	s.Invalid("member-offset-wraps", "offset plus width wraps 32 bits",
		holding(4, func(b *builder) btf.Member { return b.Bits("m", tInt, math.MaxUint32-7, 0) }), "btf.member-bounds")
	s.Valid("struct-size-wraps", "the struct's size in bits wraps 32 bits to 0", holding(1<<29, func(b *builder) btf.Member { return b.Member("m", tInt, 0) }))
	s.Invalid("union-too-small", "a union is smaller than its member", with(func(b *builder) { b.Union("u", 4, b.Member("m", tLong, 0)) }), "btf.member-bounds")
	s.Invalid("member-is-var", "a member's type is a variable",
		holding(4, func(b *builder) btf.Member { return b.Member("m", b.Var("v", tInt, btf.Static), 0) }), "btf.not-a-type")
	s.Invalid("member-type-missing", "a member's type does not exist", holding(4, func(b *builder) btf.Member { return b.Member("m", 99, 0) }), "btf.type-id")
	s.Valid("member-void", "an _Atomic member is given the type void, as by clang 19 and pahole 1.24",
		holding(4, func(b *builder) btf.Member { return b.Member("m", btf.Void, 0) }), "btf.sizeless")
	s.Valid("member-void-as-bitfield", "a bitfield has the type void, and so no width to be held against",
		holding(4, func(b *builder) btf.Member { return b.Bits("m", btf.Void, 0, 3) }), "btf.sizeless")
	s.Valid("member-fwd", "a member is of a struct that is only declared",
		holding(4, func(b *builder) btf.Member { return b.Member("m", b.Const(b.Fwd("f")), 0) }), "btf.sizeless")

	s.Valid("members-descend", "members are not in the order of their offsets, as from rustc",
		with(func(b *builder) { b.Struct("s", 8, b.Member("b", tInt, 4), b.Member("a", tInt, 0)) }), "btf.member-order")
	s.Valid("union-member-offset", "a member of a union is not at 0", with(func(b *builder) { b.Union("u", 8, b.Member("m", tInt, 4)) }), "btf.member-order")
	s.Valid("pointer-inside-byte", "a pointer starts at bit 4", holding(9, func(b *builder) btf.Member { return b.Bits("m", b.Ptr(tInt), 4, 0) }), "btf.member-alignment")
	s.Valid("pointer-in-packed-struct", "a pointer starts at byte 1, after a bitfield",
		with(func(b *builder) { b.Struct("s", 9, b.Bits("flag", tInt, 0, 1), b.Member("p", b.Ptr(tInt), 1)) }))
	s.Valid("float-aligned-to-8", "a FLOAT of 16 bytes need be aligned only to 8",
		holding(24, func(b *builder) btf.Member { return b.Member("m", b.Float("long double", 16), 8) }))
	s.Valid("float-in-packed-struct", "a float starts at byte 1, as from clang and pahole",
		holding(5, func(b *builder) btf.Member { return b.Member("m", b.Float("float", 4), 1) }), "btf.member-alignment")

	// A struct of 4 bytes that holds a pointer, after the given INT.
	smallPointer := func(name string, size uint32) []byte {
		b := btfbuild.New()
		b.Struct("s", 4, b.Member("p", b.Ptr(b.Int(name, size, 0)), 0))
		return b.Encode()
	}
	s.Valid("pointer-of-4", "a long of 4 bytes says that pointers have 4 too", smallPointer("long unsigned int", 4))
	s.Invalid("pointer-of-8", "a long of 8 bytes says that the pointer does not fit", smallPointer("unsigned long", 8), "btf.member-bounds")
	s.Valid("pointer-of-unknown-size", "long long says nothing about pointers, and this one fits only if it has 4 bytes",
		smallPointer("long long", 8), "btf.member-bounds")
	s.Valid("pointer-beside-odd-longs", "neither a long of 2 bytes nor an enum of that name says anything about pointers", func() []byte {
		b := btfbuild.New()
		b.Enum("long", 4)
		b.Struct("s", 4, b.Member("p", b.Ptr(b.Int("long", 2, 0)), 0))
		return b.Encode()
	}(), "btf.member-bounds")
	s.Invalid("pointer-of-unknown-size-in-3-bytes", "a pointer does not fit, whatever its size", func() []byte {
		b := btfbuild.New()
		b.Struct("s", 3, b.Member("p", b.Ptr(btf.Void), 0))
		return b.Encode()
	}(), "btf.member-bounds")
	s.Invalid("pointer-of-unknown-size-as-bitfield", "a width is no guess, whatever the size of a pointer", func() []byte {
		b := btfbuild.New()
		b.Struct("s", 4, b.Bits("p", b.Ptr(btf.Void), 0, 33))
		return b.Encode()
	}(), "btf.member-bounds")
}

func bitfields(s *cases.Suite) {
	field := func(size, offset uint32, bits uint8, of func(b *builder) btf.TypeID) []byte {
		return holding(size, func(b *builder) btf.Member { return b.Bits("m", of(b), offset, bits) })
	}
	plain := func(*builder) btf.TypeID { return tInt }
	enum := func(b *builder) btf.TypeID { return b.Enum64("e", 8, "A") }
	int128 := func(b *builder) btf.TypeID { return b.Int("__int128", 16, btf.Signed) }
	threeBits := func(b *builder) btf.TypeID { return oddInt(b, 4, btf.Int{Offset: 2, Bits: 3}) }

	s.Valid("bitfield-ends-at-size", "a bitfield of an int fills a struct that is smaller than an int", field(1, 5, 3, plain))
	s.Invalid("bitfield-past-size", "a bitfield ends one bit after its struct", field(1, 6, 3, plain), "btf.member-bounds")
	s.Valid("old-bitfield-ends-at-size", "without kind_flag, the INT itself has the offset and width", field(1, 3, 0, threeBits))
	s.Invalid("old-bitfield-past-size", "the INT's own offset pushes it one bit out", field(1, 4, 0, threeBits), "btf.member-bounds")
	s.Invalid("bitfield-without-flag", "the width is in the offset word, but kind_flag is not set", field(4, 3<<24, 0, plain), "btf.member-bounds")
	s.Valid("bitfield-as-wide-as-int", "a bitfield of all 32 bits, inside a byte", field(5, 1, 32, plain))
	s.Valid("bitfield-wider-than-int", "a bitfield of 33 bits of an int", field(5, 0, 33, plain), "btf.bitfield")
	s.Valid("bitfield-of-both-styles", "kind_flag is set, and the INT is a bitfield too", field(4, 0, 2, threeBits), "btf.bitfield")
	s.Valid("enum-bitfield-of-32", "the widest bitfield of an enum that Linux takes", field(8, 0, 32, enum))
	s.Valid("enum-bitfield-of-48", "a wider one, as C compilers allow", field(8, 0, 48, enum), "btf.bitfield")
	s.Valid("bitfield-within-16-bytes", "127 bits from bit 1", field(16, 1, 127, int128))
	s.Valid("bitfield-over-17-bytes", "128 bits from bit 1", field(17, 1, 128, int128), "btf.bitfield")
	s.Valid("old-bitfield-of-129", "an INT that is too wide by itself is not reported again as a member",
		field(17, 1, 0, func(b *builder) btf.TypeID { return oddInt(b, 32, btf.Int{Bits: 129}) }), "btf.int-width")
	s.Valid("bitfield-of-pointer", "a bitfield of what is no integer", field(8, 0, 48, func(b *builder) btf.TypeID { return b.Ptr(tInt) }), "btf.bitfield")
	s.Valid("whole-int-inside-byte", "with kind_flag, a member that is no bitfield starts at bit 3", with(func(b *builder) {
		b.Struct("s", 8, b.Bits("a", tInt, 0, 3), b.Bits("b", tInt, 3, 0))
	}), "btf.member-alignment")
}
