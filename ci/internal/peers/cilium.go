package peers

import (
	"bytes"
	"math"

	cilium "github.com/cilium/ebpf/btf"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// ReadWithCilium decodes every type of raw BTF, or of an ELF file's, with cilium/ebpf.
func ReadWithCilium(data []byte) (*cilium.Spec, error) {
	spec, err := cilium.LoadSpecFromReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	for _, err := range spec.All() {
		if err != nil {
			return nil, err
		}
	}
	return spec, nil
}

// FuzzCilium compares each type of raw BTF in which we find no fault at all. What a
// reader does with any other is its own affair.
func FuzzCilium(data []byte) int {
	var ours *btf.Spec
	var found []rule.Finding
	proportionate(data, func() { ours, found = btfcheck.Bytes(data, btfcheck.Options{}) })
	if len(found) > 0 {
		return 0
	}
	theirs, err := ReadWithCilium(data)
	if err != nil {
		return 0
	}
	c := comparison{ours, theirs}
	for t := range ours.Types() {
		// cilium/ebpf folds these into their targets.
		if t.Kind() != btf.KindDeclTag {
			c.compare(t)
		}
	}
	return 1
}

type comparison struct {
	ours   *btf.Spec
	theirs *cilium.Spec
}

func (c comparison) name(offset btf.NameOffset, theirs string) {
	agree("name", string(c.ours.Name(offset, math.MaxInt)), theirs)
}

func (c comparison) refers(id btf.TypeID, theirs cilium.Type) {
	theirID, err := c.theirs.TypeID(theirs)
	agree("error", nil, err)
	agree("type id", id, btf.TypeID(theirID))
}

func (c comparison) compare(t btf.Type) {
	decoded, err := c.theirs.TypeByID(cilium.TypeID(t.ID))
	agree("error", nil, err)
	is := func(kind btf.Kind) { agree("kind", t.Kind(), kind) }
	leads := func(kind btf.Kind, target cilium.Type) {
		is(kind)
		c.refers(t.Target(), target)
	}
	if t.Kind() != btf.KindTypeTag {
		c.name(t.Name(), decoded.TypeName())
	}
	switch theirs := decoded.(type) {
	case *cilium.Int:
		is(btf.KindInt)
		agree("size", t.Size(), theirs.Size)
		agree("encoding", t.Int().Encoding, btf.IntEncoding(theirs.Encoding))
	case *cilium.Float:
		is(btf.KindFloat)
		agree("size", t.Size(), theirs.Size)
	case *cilium.Pointer:
		leads(btf.KindPtr, theirs.Target)
	case *cilium.Typedef:
		leads(btf.KindTypedef, theirs.Type)
	case *cilium.Volatile:
		leads(btf.KindVolatile, theirs.Type)
	case *cilium.Const:
		leads(btf.KindConst, theirs.Type)
	case *cilium.Restrict:
		leads(btf.KindRestrict, theirs.Type)
	case *cilium.TypeTag:
		leads(btf.KindTypeTag, theirs.Type)
		c.name(t.Name(), theirs.Value)
	case *cilium.Func:
		is(btf.KindFunc) // its prototype is a copy, if a parameter has a tag
		agree("linkage", t.Linkage(), btf.Linkage(theirs.Linkage))
	case *cilium.Var:
		leads(btf.KindVar, theirs.Type)
		agree("linkage", t.Linkage(), btf.Linkage(theirs.Linkage))
	case *cilium.Fwd:
		is(btf.KindFwd)
		agree("union", t.Flag(), theirs.Kind == cilium.FwdUnion)
	case *cilium.Array:
		is(btf.KindArray)
		c.refers(t.Array().Element, theirs.Type)
		c.refers(t.Array().Index, theirs.Index)
		agree("count", t.Array().Count, theirs.Nelems)
	case *cilium.Struct:
		is(btf.KindStruct)
		c.members(t, theirs.Size, theirs.Members)
	case *cilium.Union:
		is(btf.KindUnion)
		c.members(t, theirs.Size, theirs.Members)
	case *cilium.Enum:
		c.enum(t, theirs)
	case *cilium.FuncProto:
		leads(btf.KindFuncProto, theirs.Return)
		agree("vlen", int(t.Vlen()), len(theirs.Params))
		for i, p := range theirs.Params {
			c.name(t.Param(uint32(i)).Name, p.Name)
			c.refers(t.Param(uint32(i)).Type, p.Type)
		}
	case *cilium.Datasec:
		is(btf.KindDatasec)
		agree("vlen", int(t.Vlen()), len(theirs.Vars))
		for i, v := range theirs.Vars {
			e := t.Entry(uint32(i))
			c.refers(e.Var, v.Type)
			agree("place", [2]uint32{e.Offset, e.Size}, [2]uint32{v.Offset, v.Size})
		}
	default:
		is(btf.KindVoid)
	}
}

func (c comparison) members(t btf.Type, size uint32, theirs []cilium.Member) {
	agree("size", t.Size(), size)
	agree("vlen", int(t.Vlen()), len(theirs))
	for i, their := range theirs {
		m := t.Member(uint32(i))
		c.name(m.Name, their.Name)
		c.refers(m.Type, their.Type)
		// It turns a bitfield of the old style into one of the new.
		if of := c.ours.Type(m.Type); t.Flag() || of.Kind() != btf.KindInt || (of.Int().Offset == 0 && uint64(of.Int().Bits) == 8*uint64(of.Size())) {
			agree("bits", [2]uint32{m.BitOffset, uint32(m.BitSize)}, [2]uint32{uint32(their.Offset), uint32(their.BitfieldSize)})
		}
	}
}

func (c comparison) enum(t btf.Type, theirs *cilium.Enum) {
	agree("an enum", t.Kind().IsEnum(), true)
	agree("size", t.Size(), theirs.Size)
	agree("signed", t.Flag(), theirs.Signed)
	agree("vlen", int(t.Vlen()), len(theirs.Values))
	for i, their := range theirs.Values {
		e := t.Enumerator(uint32(i))
		if t.Kind() == btf.KindEnum && t.Flag() {
			e.Value = uint64(int32(e.Value))
		}
		c.name(e.Name, their.Name)
		agree("value", e.Value, their.Value)
	}
}
