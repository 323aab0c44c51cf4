package btf

// A TypeID is the position of a record, counted from 1.
type TypeID uint32

// Void is the id of the type that has no record.
const Void TypeID = 0

// A NameOffset is the offset of a name in the strings. 0 means that there is none.
type NameOffset uint32

// Info is a record's second word.
type Info uint32

const (
	flagBit   = 1 << 31
	kindShift = 24
	kindMask  = 0x7f
	vlenMask  = 1<<kindShift - 1
)

// Kind returns the record's kind.
func (i Info) Kind() Kind { return Kind(i >> kindShift & kindMask) }

// Vlen returns the number of the record's items or, for a FUNC, its linkage.
func (i Info) Vlen() uint32 { return uint32(i & vlenMask) }

// Flag returns kind_flag. It says that a STRUCT or UNION has bitfield sizes, that an
// enum is signed, that a FWD is of a union, and that a tag is a general attribute.
func (i Info) Flag() bool { return i&flagBit != 0 }

// IntEncoding says how an INT is to be shown.
type IntEncoding uint8

// The encodings. At most one is meant to be set.
const (
	Signed IntEncoding = 1 << iota
	Char
	Bool
)

// An Int is the word that follows an INT.
type Int struct {
	Bits     uint8
	Unused   uint8 // bits 8-15
	Offset   uint8 // in bits
	Encoding IntEncoding
}

// IsRegular reports whether the INT is a whole 1, 2, 4, 8 or 16 bytes, and no bitfield.
func (i Int) IsRegular() bool { return i.Offset == 0 && i.Bits >= 8 && i.Bits&(i.Bits-1) == 0 }

// An Array is the words that follow an ARRAY.
type Array struct {
	Element TypeID
	Index   TypeID
	Count   uint32
}

// A Member is an item of a STRUCT or UNION.
type Member struct {
	Name      NameOffset
	Type      TypeID
	BitOffset uint32
	// BitSize is the width of a bitfield. It is 0 for other members, and always
	// when the record's flag is not set.
	BitSize uint8
}

const (
	bitSizeShift  = 24
	bitOffsetMask = 1<<bitSizeShift - 1
)

// An Enumerator is an item of an ENUM or ENUM64.
type Enumerator struct {
	Name NameOffset
	// Value is never sign-extended: for an ENUM only its low 32 bits are used.
	Value uint64
}

// A Param is an item of a FUNC_PROTO. A last one that is all zero stands for "...".
type Param struct {
	Name NameOffset
	Type TypeID
}

// An Entry is an item of a DATASEC: a variable and its place in the section, in bytes.
type Entry struct {
	Var    TypeID
	Offset uint32
	Size   uint32
}

// Linkage is the linkage of a FUNC or VAR.
type Linkage uint32

// The linkages.
const (
	Static Linkage = iota
	Global
	Extern
)

// WholeTarget is the index of a DECL_TAG that is on its target, not on one of the
// target's members or parameters.
const WholeTarget int32 = -1
