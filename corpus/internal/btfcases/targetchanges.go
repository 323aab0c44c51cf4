package btfcases

import "github.com/dumpcheck/dumpcheck/parse/btf"

// These cases each have a kernel of their own, in which one type differs from the object's.

// A shape adds a type to an object or to a kernel.
type shape func(*builder) btf.TypeID

func numberShape(name string, size uint32, encoding btf.IntEncoding) shape {
	return func(b *builder) btf.TypeID { return b.Int(name, size, encoding) }
}

func enumShape(name string, size uint32, enumerators ...string) shape {
	return func(b *builder) btf.TypeID { return b.Enum(name, size, enumerators...) }
}

// held returns a struct that starts with a member of the shape.
func (s shape) held() shape { return s.heldAt(0, 0) }

// heldAt is [shape.held] for an offset in bits, and for a bitfield unless the width is 0.
func (s shape) heldAt(offset uint32, width uint8) shape {
	return func(b *builder) btf.TypeID { return b.Struct("holder", 16, b.Bits("held", s(b), offset, width)) }
}

// having returns a trial on a kernel that has the shapes.
func (t trial) having(shapes ...shape) trial {
	return t.on(func(b *builder) {
		for _, s := range shapes {
			s(b)
		}
	})
}

// answered returns a program that fails unless a relocation comes to the value.
func (s shape) answered(kind btf.RelocationKind, access string, own, value int32) func(*object) {
	return program("xdp", func(o *object) listing {
		return seq(o.relocated(kind, s(o.builder), access, own), o.expect(value))
	})
}

func changedFields(t trial) {
	exists := func(name, description string, ours, theirs shape) {
		t.having(theirs.held()).fits("field-"+name, description, ours.held().answered(btf.FieldExists, "0:0", 1, 1))
	}
	float := func(size uint32) shape { return func(b *builder) btf.TypeID { return b.Float("real", size) } }
	colour, nameless, unsigned := enumShape("colour", 4, "RED"), enumShape("", 4, "RED"), numberShape("unsigned", 4, 0)
	exists("enum-flavour", "a field is a flavour of the kernel's enum", enumShape("colour___old", 4, "PINK"), colour)
	exists("enum-nameless", "a field's enum has a name only in the kernel", nameless, colour)
	exists("enum-nameless-there", "a field's enum has a name only in the object", colour, nameless)
	exists("float", "a field is a float of another size", float(4), float(8))

	t.having(func(b *builder) btf.TypeID {
		enum := colour(b)
		b.Record(enum).Flag = true
		return b.Struct("holder", 4, b.Member("held", enum, 0))
	}).fits("field-enum-signed", "a field's enum is signed in the kernel", colour.held().answered(btf.FieldSigned, "0:0", 0, 1))

	t.having(unsigned.heldAt(29, 3)).fits("field-bits-end-word", "a bitfield ends with its word", unsigned.held().answered(btf.FieldSize, "0:0", 4, 4))
	t.having(unsigned.heldAt(62, 3)).
		fails("field-bits-in-two-loads", "no load of 8 bytes holds a bitfield", unsigned.held().answered(btf.FieldOffset, "0:0", 0, 0), "target.core-refused")
	t.having(unsigned.heldAt(0, 3), unsigned.heldAt(3, 3)).
		fails("candidates-differ-in-bits", "two structs of one name have a bitfield at two bits of one word", unsigned.held().answered(btf.FieldOffset, "0:0", 0, 0), "target.core-ambiguous")

	letters := func(count uint32) shape { return func(b *builder) btf.TypeID { return b.Array(tChar, tInt, count) } }
	t.having(letters(2).held()).fits("field-last-array-has-length", "an array at the end of the kernel's struct is too short", letters(4).held().answered(btf.FieldExists, "0:0:2", 1, 0))
	t.having(func(b *builder) btf.TypeID {
		return b.Struct("holder", 8, b.Member("held", letters(0)(b), 0), b.Member("after", tLong, 0))
	}).fits("field-empty-array-inside", "an array of no elements is not at the end of the kernel's struct", letters(4).held().answered(btf.FieldExists, "0:0:2", 1, 0))
	t.having().fails("field-bits-of-element-gone", "an element has no sign, even in dead code and if the kernel lacks it", program("xdp", func(o *object) listing {
		return seq(assign(0, 0), unless(ifEqual, 0, 0, o.asking(btf.FieldSigned, letters(4).held()(o.builder), "0:0:1")))
	}), "target.core-refused")
}

func changedLoads(t trial) {
	// loading reads the member directly, if that exists or unless it does.
	loading := func(size uint8, holder shape, skippedIfExists int32) func(*object) {
		return program("xdp", func(o *object) listing {
			root := holder(o.builder)
			return seq(o.relocated(btf.FieldExists, root, "0:0", 1), unless(ifEqual, 0, skippedIfExists, o.patching(fetch(size, 0, 1, 0), btf.FieldOffset, root, "0:0")))
		})
	}
	const reached, dead = 0, 1
	unsigned := func(size uint32) shape { return numberShape("unsigned", size, 0) }
	ours, bitfield := unsigned(4).held(), unsigned(4).heldAt(0, 3)
	t.having(unsigned(8).held()).fits("load-widened", "libbpf widens the load of an unsigned field", loading(word, ours, reached))
	t.having(unsigned(16).held()).fails("load-too-wide", "no load is as wide as an unsigned field has become", loading(word, ours, dead), "target.core-refused")
	t.having(numberShape("s64", 8, btf.Signed).held()).fails("load-now-signed", "a field has become wider and signed", loading(word, ours, reached), "target.core-size")
	t.having(bitfield).fails("load-now-bitfield", "a field that is loaded directly has become a bitfield", loading(word, ours, reached), "target.core-size")
	t.having(bitfield).fits("load-now-bitfield-dead", "that load is in dead code", loading(word, ours, dead))
	t.having(ours).fits("load-was-bitfield-dead", "dead code loads a bitfield that has become a whole field", loading(word, bitfield, dead))
	t.on(func(b *builder) {
		b.Record(tLong).Size, b.Record(tLong).Int.Bits = 4, 32
		b.Struct("holder", 4, b.Member("held", b.Ptr(tInt), 0))
	}).fits("load-pointer-narrowed", "libbpf narrows the load of a pointer for a kernel of 32 bits",
		loading(double, shape(func(b *builder) btf.TypeID { return b.Ptr(tInt) }).held(), reached))
}

func changedTypes(t trial) {
	matches := func(name, description string, ours, theirs shape, value int32) {
		t.having(theirs).fits("type-matches-"+name, description, ours.answered(btf.TypeMatches, "0", 1, value))
	}
	colour, number := enumShape("colour", 4, "RED", "BLUE"), numberShape("number", 4, 0).held()
	matches("whole-enum", "an enum has all of the kernel's enumerators", enumShape("colour", 4, "BLUE", "RED"), colour, 1)
	matches("not-enum-size", "an enum has another size", enumShape("colour", 1, "RED"), colour, 0)
	matches("not-flavours", "an enum has more enumerators than the kernel's, though all are flavours of those", enumShape("colour", 4, "RED", "BLUE", "BLUE___v2"), colour, 0)
	matches("whole-struct", "a struct has all of the kernel's members", number, number, 1)
	matches("not-int-name", "a member's integer has another name", numberShape("count", 4, 0).held(), number, 0)
	matches("not-int-size", "a member's integer has the name of the kernel's, but not its size", numberShape("number", 8, 0).held(), number, 0)
}
