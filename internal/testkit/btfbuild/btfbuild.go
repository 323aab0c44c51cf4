// Package btfbuild writes BTF in few words, for cases, generators and tests. Each
// method that is named for a kind adds a record of it and returns its id.
package btfbuild

import "github.com/dumpcheck/dumpcheck/parse/btf"

// A Builder is a model with shorthands.
type Builder struct {
	btf.Model
}

// New returns a builder of stand-alone BTF.
func New() *Builder {
	b := &Builder{}
	b.AddName("")
	return b
}

// Split returns a builder of BTF that continues what b holds now.
func (b *Builder) Split() *Builder {
	return &Builder{btf.Model{
		Order: b.Order, BaseTypes: uint32(b.Next() - 1), BaseStrings: b.BaseStrings + uint32(len(b.Strings)),
	}}
}

// Next returns the id that the next record will get.
func (b *Builder) Next() btf.TypeID { return btf.TypeID(b.BaseTypes) + btf.TypeID(len(b.Types)) + 1 }

// Record returns one of the builder's own records for editing, until the next is added.
func (b *Builder) Record(id btf.TypeID) *btf.Record { return &b.Types[uint32(id)-b.BaseTypes-1] }

// Int adds an INT that uses all of its bytes.
func (b *Builder) Int(name string, size uint32, encoding btf.IntEncoding) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindInt, Name: b.AddName(name), Size: size, Int: btf.Int{Bits: uint8(8 * size), Encoding: encoding}})
}

// Float adds a FLOAT.
func (b *Builder) Float(name string, size uint32) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindFloat, Name: b.AddName(name), Size: size})
}

// Refer adds a record of any kind that has a target and nothing else.
func (b *Builder) Refer(kind btf.Kind, name string, target btf.TypeID) btf.TypeID {
	return b.Add(btf.Record{Kind: kind, Name: b.AddName(name), Target: target})
}

// Ptr adds a PTR.
func (b *Builder) Ptr(target btf.TypeID) btf.TypeID { return b.Refer(btf.KindPtr, "", target) }

// Const adds a CONST.
func (b *Builder) Const(target btf.TypeID) btf.TypeID { return b.Refer(btf.KindConst, "", target) }

// Volatile adds a VOLATILE.
func (b *Builder) Volatile(target btf.TypeID) btf.TypeID {
	return b.Refer(btf.KindVolatile, "", target)
}

// Typedef adds a TYPEDEF.
func (b *Builder) Typedef(name string, target btf.TypeID) btf.TypeID {
	return b.Refer(btf.KindTypedef, name, target)
}

// TypeTag adds a TYPE_TAG.
func (b *Builder) TypeTag(text string, target btf.TypeID) btf.TypeID {
	return b.Refer(btf.KindTypeTag, text, target)
}

// DeclTag adds a DECL_TAG.
func (b *Builder) DeclTag(text string, target btf.TypeID, index int32) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindDeclTag, Name: b.AddName(text), Target: target, TagIndex: index})
}

// Array adds an ARRAY.
func (b *Builder) Array(element, index btf.TypeID, count uint32) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindArray, Array: btf.Array{Element: element, Index: index, Count: count}})
}

// Fwd adds a FWD of a struct.
func (b *Builder) Fwd(name string) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindFwd, Name: b.AddName(name)})
}

// Member returns a member at an offset in bytes.
func (b *Builder) Member(name string, t btf.TypeID, offset uint32) btf.Member {
	return b.Bits(name, t, 8*offset, 0)
}

// Bits returns a member at an offset in bits. A size other than 0 makes it a bitfield.
func (b *Builder) Bits(name string, t btf.TypeID, offset uint32, size uint8) btf.Member {
	return btf.Member{Name: b.AddName(name), Type: t, BitOffset: offset, BitSize: size}
}

// Struct adds a STRUCT, with its flag set if it has a bitfield.
func (b *Builder) Struct(name string, size uint32, members ...btf.Member) btf.TypeID {
	return b.composite(btf.KindStruct, name, size, members)
}

// Union adds a UNION, with its flag set if it has a bitfield.
func (b *Builder) Union(name string, size uint32, members ...btf.Member) btf.TypeID {
	return b.composite(btf.KindUnion, name, size, members)
}

func (b *Builder) composite(kind btf.Kind, name string, size uint32, members []btf.Member) btf.TypeID {
	r := btf.Record{Kind: kind, Name: b.AddName(name), Size: size, Members: members}
	for _, m := range members {
		r.Flag = r.Flag || m.BitSize != 0
	}
	return b.Add(r)
}

// Enum adds an ENUM whose enumerators count from 0.
func (b *Builder) Enum(name string, size uint32, enumerators ...string) btf.TypeID {
	r := btf.Record{Kind: btf.KindEnum, Name: b.AddName(name), Size: size}
	for i, e := range enumerators {
		r.Enumerators = append(r.Enumerators, btf.Enumerator{Name: b.AddName(e), Value: uint64(i)})
	}
	return b.Add(r)
}

// Enum64 adds an ENUM64 whose enumerators count from 0.
func (b *Builder) Enum64(name string, size uint32, enumerators ...string) btf.TypeID {
	id := b.Enum(name, size, enumerators...)
	b.Record(id).Kind = btf.KindEnum64
	return id
}

// Param returns a parameter.
func (b *Builder) Param(name string, t btf.TypeID) btf.Param {
	return btf.Param{Name: b.AddName(name), Type: t}
}

// Proto adds a FUNC_PROTO.
func (b *Builder) Proto(result btf.TypeID, params ...btf.Param) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindFuncProto, Target: result, Params: params})
}

// Func adds a FUNC.
func (b *Builder) Func(name string, proto btf.TypeID, linkage btf.Linkage) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindFunc, Name: b.AddName(name), Target: proto, Linkage: linkage})
}

// Var adds a VAR.
func (b *Builder) Var(name string, t btf.TypeID, linkage btf.Linkage) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindVar, Name: b.AddName(name), Target: t, Linkage: linkage})
}

// Datasec adds a DATASEC.
func (b *Builder) Datasec(name string, size uint32, entries ...btf.Entry) btf.TypeID {
	return b.Add(btf.Record{Kind: btf.KindDatasec, Name: b.AddName(name), Size: size, Entries: entries})
}

// Reorder moves the record at index order[i] to index i, and renumbers the references.
func (b *Builder) Reorder(order []int) {
	first := btf.TypeID(b.BaseTypes) + 1
	moved, newID := make([]btf.Record, len(order)), make([]btf.TypeID, len(order))
	for to, from := range order {
		moved[to], newID[from] = b.Types[from], first+btf.TypeID(to)
	}
	renumber := func(id *btf.TypeID) {
		if *id >= first && *id < b.Next() {
			*id = newID[*id-first]
		}
	}
	for i := range moved {
		r := &moved[i]
		renumber(&r.Target)
		renumber(&r.Array.Element)
		renumber(&r.Array.Index)
		for j := range r.Members {
			renumber(&r.Members[j].Type)
		}
		for j := range r.Params {
			renumber(&r.Params[j].Type)
		}
		for j := range r.Entries {
			renumber(&r.Entries[j].Var)
		}
	}
	b.Types = moved
}
