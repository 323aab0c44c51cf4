package btf

import "fmt"

// Kind says what a record describes.
type Kind uint8

// The known kinds, BTF_KIND_* in Linux.
const (
	KindVoid Kind = iota // the id 0, which has no record
	KindInt
	KindPtr
	KindArray
	KindStruct
	KindUnion
	KindEnum
	KindFwd
	KindTypedef
	KindVolatile
	KindConst
	KindRestrict
	KindFunc
	KindFuncProto
	KindVar
	KindDatasec
	KindFloat
	KindDeclTag
	KindTypeTag
	KindEnum64
)

// Known reports whether this package knows the records of the kind.
func (k Kind) Known() bool { return KindInt <= k && k <= KindEnum64 }

// IsModifier reports whether the kind only renames, qualifies or tags another type.
func (k Kind) IsModifier() bool {
	const modifiers = 1<<KindTypedef | 1<<KindVolatile | 1<<KindConst | 1<<KindRestrict | 1<<KindTypeTag
	return uint32(modifiers)>>k&1 != 0
}

// IsComposite reports whether the kind is STRUCT or UNION.
func (k Kind) IsComposite() bool { return k == KindStruct || k == KindUnion }

// IsEnum reports whether the kind is ENUM or ENUM64.
func (k Kind) IsEnum() bool { return k == KindEnum || k == KindEnum64 }

// String returns the kind's name as Linux and bpftool spell it.
func (k Kind) String() string {
	names := [...]string{
		"void", "INT", "PTR", "ARRAY", "STRUCT", "UNION", "ENUM", "FWD", "TYPEDEF", "VOLATILE", "CONST", "RESTRICT",
		"FUNC", "FUNC_PROTO", "VAR", "DATASEC", "FLOAT", "DECL_TAG", "TYPE_TAG", "ENUM64",
	}
	if int(k) >= len(names) {
		return fmt.Sprintf("kind %d", uint8(k))
	}
	return names[k]
}

// A KindLayout is an entry of the layout section. It lets a reader pass over the
// records of a kind that it does not know.
type KindLayout struct {
	Fixed   uint8  // bytes that follow the record's head
	PerItem uint8  // bytes for each of the vlen items after those
	Flags   uint16 // unused
}

// Layout returns the layout of a known kind.
func (k Kind) Layout() KindLayout {
	if !k.Known() {
		return KindLayout{}
	}
	return knownLayouts[k]
}

var knownLayouts = [KindEnum64 + 1]KindLayout{
	KindInt:       {Fixed: 4},
	KindArray:     {Fixed: 12},
	KindStruct:    {PerItem: 12},
	KindUnion:     {PerItem: 12},
	KindEnum:      {PerItem: 8},
	KindFuncProto: {PerItem: 8},
	KindVar:       {Fixed: 4},
	KindDatasec:   {PerItem: 12},
	KindDeclTag:   {Fixed: 4},
	KindEnum64:    {PerItem: 12},
}
