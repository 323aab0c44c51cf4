package kernel

import (
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	maxIntBits      = 128 // BITS_PER_U128
	intSize         = 4
	maxEnumBitfield = 8 * intSize // for ENUM64 too
)

var memberDemands = []*demand{memberOutside, memberAlignment, badBitfield}

var (
	memberOutside = &demand{
		id: "kernel.member-outside", errno: einval, function: "btf_struct_resolve",
		summary: "A member ends inside its STRUCT or UNION.",
		why:     "The kernel would read past the value.",
		hint:    "the size counts bytes, but a member's offset counts bits",
	}
	memberAlignment = &demand{
		id: "kernel.member-alignment", errno: einval, function: "btf_struct_resolve",
		summary: "A member that is no bitfield starts on a byte, and a FLOAT on a multiple of its size or of 8 bytes.",
		why:     "The kernel reads these by bytes.",
		hint:    "a member's offset counts bits, and a bitfield needs kind_flag and its width",
	}
	badBitfield = &demand{
		id: "kernel.bitfield", errno: einval, function: "btf_struct_resolve",
		summary: "A bitfield is of an enum and at most 32 bits wide, or of a whole INT and no wider than that, and touches at most 16 bytes.",
		why:     "The kernel can extract no other.",
		hint:    "with kind_flag the width is in the member's top 8 bits, and not in the INT",
	}
)

func (g *graph) members(t btf.Type) *rule.Finding {
	size := t.Size()
	for i := range t.Vlen() {
		m := t.Member(i)
		if room := g.known(m.Type).room; room != 0 && m.BitSize == 0 && m.BitOffset%8 == 0 && m.BitOffset/8+uint32(room) <= size {
			continue
		}
		at := itemOf(t, i, itemOffset)
		bare, f := g.value(itemOf(t, i, itemType), m.Type)
		switch {
		case f != nil:
		case bare.Kind() == btf.KindInt:
			f = g.intMember(at, m, bare)
		case m.BitSize != 0:
			f = g.bitfield(at, m, bare)
		default:
			f = g.wholeMember(at, m, bare)
		}
		if f != nil {
			return f
		}
		if room, suffices := g.roomFor(bare); suffices && room <= math.MaxUint16 {
			g.nodes[m.Type].room = uint16(room)
		}
	}
	return nil
}

// roomFor returns the bytes in which a member of a bare type is sure to fit on any release,
// unless more than that decides. They are 0 for an array whose size is yet to be found.
func (g *graph) roomFor(t btf.Type) (_ uint32, suffices bool) {
	switch t.Kind() {
	case btf.KindInt:
		return t.Size(), t.Int().IsRegular()
	case btf.KindEnum, btf.KindEnum64:
		return max(t.Size(), intSize), true
	}
	return g.sizeOf(t), t.Kind() != btf.KindFloat
}

// intMember places an INT by its bits. Its size plays no part.
func (g *graph) intMember(at place, m btf.Member, t btf.Type) *rule.Finding {
	n := t.Int()
	start, width := uint64(m.BitOffset)+uint64(n.Offset), uint64(n.Bits)
	switch {
	case start > math.MaxUint32:
		return g.refuse(memberOutside, at, "its offset and that of %s add up to more than 32 bits can hold", g.describe(t))
	case !at.Flag():
	case !n.IsRegular():
		return g.refuse(badBitfield, at, "%s has %s at offset %d, but under kind_flag it must be 1, 2, 4, 8 or 16 whole bytes",
			g.describe(t), text.Count(n.Bits, "bit"), n.Offset)
	case m.BitSize > n.Bits:
		return g.refuse(badBitfield, at, "it is %d bits wide, but %s has %d", m.BitSize, g.describe(t), n.Bits)
	case m.BitSize != 0:
		width = uint64(m.BitSize)
	case start%8 != 0:
		return g.offByte(at, m)
	}
	if start%8+width > maxIntBits {
		return g.refuse(badBitfield, at, "its %d bits from bit %s touch more than 16 bytes", width, text.Number(start))
	}
	return g.fits(at, start+width, t)
}

// bitfield places a member that has a width and is no INT.
func (g *graph) bitfield(at place, m btf.Member, t btf.Type) *rule.Finding {
	switch {
	case !t.Kind().IsEnum():
		return g.refuse(badBitfield, at, "it is a bitfield of %s, which is neither an INT nor an enum", g.describe(t))
	case m.BitSize > maxEnumBitfield:
		f := g.refuse(badBitfield, at, "it is %d bits wide, but a bitfield of an enum may have only %d", m.BitSize, maxEnumBitfield)
		return hinted(f, "C allows this of a 64-bit enum, but the kernel does not: declare the bitfield as an integer")
	}
	return g.fits(at, uint64(m.BitOffset)+uint64(m.BitSize), t)
}

func (g *graph) wholeMember(at place, m btf.Member, t btf.Type) *rule.Finding {
	size := g.sizeOf(t)
	if m.BitOffset%8 != 0 {
		return g.offByte(at, m)
	}
	if align := min(size, pointerSize); t.Kind() == btf.KindFloat && m.BitOffset/8%align != 0 {
		f := g.refuse(memberAlignment, at, "it is at byte %s, but %s must be at a multiple of %d", text.Number(m.BitOffset/8), g.describe(t), align)
		return hinted(f, "the kernel takes no misaligned float, not even in a packed struct: pad it, or hold it in an integer")
	}
	if t.Kind().IsEnum() {
		return g.enumMember(at, m, t)
	}
	return g.fits(at, uint64(m.BitOffset)+8*uint64(size), t)
}

// enumMember places an enum that is no bitfield. Many releases take any such for an int.
func (g *graph) enumMember(at place, m btf.Member, t btf.Type) *rule.Finding {
	ownSize := SmallEnumMembers
	if at.Flag() {
		ownSize = EnumOwnSize
	}
	start, room := uint64(m.BitOffset/8), uint64(at.Size())
	switch fitsAsInt := start+intSize <= room; {
	case fitsAsInt == (start+uint64(t.Size()) <= room) || g.version.Has(ownSize):
		return g.fits(at, 8*(start+uint64(t.Size())), t)
	case fitsAsInt:
		return nil
	}
	f := g.refuse(memberOutside, at, "it is of %s, which has %s but here counts as %d, and so ends at byte %s of the %s's %s",
		g.describe(t), text.Bytes(t.Size()), intSize, text.Number(start+intSize), at.Kind(), text.Number(room))
	return hinted(f, "this is a fault of the kernel, mended in Linux "+ownSize.arrival()+": move the packed enum up in the struct, or give it a width as a bitfield")
}

func (g *graph) offByte(at place, m btf.Member) *rule.Finding {
	return g.refuse(memberAlignment, at, "it is no bitfield, but starts at bit %s, inside a byte", text.Number(m.BitOffset))
}

// fits demands that a member of type t, which ends at the given bit, lies in its struct.
func (g *graph) fits(at place, endBit uint64, t btf.Type) *rule.Finding {
	end := (endBit + 7) / 8
	if end <= uint64(at.Size()) {
		return nil
	}
	f := g.refuse(memberOutside, at, "it is of %s and ends at byte %s, but the %s has only %s", g.describe(t), text.Number(end), at.Kind(), text.Number(at.Size()))
	for t.Kind() == btf.KindArray && g.sizeOf(t) > 0 { // an array that has a size is done, and holds no loop
		t = g.bare(g.spec.Type(t.Array().Element))
	}
	if t.Kind() == btf.KindPtr {
		f.Hint = "BTF does not record the size of a pointer, and this kernel's have 8 bytes: is this BTF from a 32-bit machine?"
	}
	return f
}
