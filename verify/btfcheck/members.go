package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

var memberRules = []*rule.Rule{memberBounds, memberOrder, memberAlignment, bitfield}

const memberSource = specSource + ", BTF_KIND_STRUCT"

var (
	memberBounds = &rule.Rule{
		ID: "btf.member-bounds", Severity: rule.Error, Source: memberSource,
		Summary: "A member lies inside its struct or union.",
		Why:     "A reader of the member would read past the value.",
		Hint:    "a member's offset counts bits and the size bytes; with kind_flag, the offset's top 8 bits are a bitfield's width",
	}
	memberOrder = &rule.Rule{
		ID: "btf.member-order", Severity: rule.Warning, Source: kernelSource + ", btf_struct_check_meta",
		Summary: "The members of a struct ascend by offset, and those of a union are all at 0.",
		Why:     "Linux refuses any other order.",
		Hint:    "languages that reorder fields list them as declared: sort them by offset",
	}
	memberAlignment = &rule.Rule{
		ID: "btf.member-alignment", Severity: rule.Warning, Source: kernelSource + ", btf_float_check_member and its siblings",
		Summary: "A member that is no bitfield starts on a byte, and a FLOAT on a multiple of its size, up to 8.",
		Why:     "Linux refuses it otherwise, even in a packed struct.",
		Hint:    "pad the struct so that the member is aligned, or store its bytes in an array",
	}
	bitfield = &rule.Rule{
		ID: "btf.bitfield", Severity: rule.Warning, Source: memberSource,
		Summary: "A bitfield is no wider than its INT, or than 32 bits of an enum, and lies within 16 bytes.",
		Why:     "Linux refuses any other bitfield.",
		Hint:    "declare the bitfield with a plain integer type that is wide enough",
	}
)

func (c *checker) members(composite btfsite.Site, t btf.Type) {
	var previous uint32
	holdsLater := false // some type on each cycle does
	for i := range t.Vlen() {
		m, at := t.Member(i), composite.Item(i)
		if !c.names.Plainly(m.Name, spelling.OptionalIdentifier) {
			c.name(at, m.Name, spelling.OptionalIdentifier)
		}
		if t.Kind() == btf.KindUnion && m.BitOffset != 0 {
			c.Report(memberOrder, at.Word(itemOffsetWord), "it is at bit %s of a union, not at 0", text.Number(m.BitOffset)).Where("%s", at)
		} else if m.BitOffset < previous {
			c.Report(memberOrder, at.Word(itemOffsetWord), "it is at bit %s, but follows a member at bit %s",
				text.Number(m.BitOffset), text.Number(previous)).Where("%s", at)
		}
		previous = m.BitOffset

		s, sized := c.valueAt(at, itemTypeWord, m.Type)
		holdsLater = holdsLater || s.core >= t.ID && (s.kind.IsComposite() || s.kind == btf.KindArray)
		start, width := extent(m, s, t.Flag())
		if start+width > 8*uint64(t.Size()) {
			c.outside(at, t, start, width, s.is(guessed) && m.BitSize == 0)
		} else if sized && (t.Flag() || start%8 != 0 || s.kind == btf.KindFloat) {
			c.placement(at, m, s, t.Flag())
		}
	}
	if holdsLater {
		c.containment(t.ID)
	}
}

// extent returns the bits that a member takes. Without the struct's flag, a bitfield
// is an INT that has an offset and a width of its own.
func extent(m btf.Member, s shape, flagged bool) (start, width uint64) {
	start, width = uint64(m.BitOffset), 8*uint64(s.size)
	if s.kind == btf.KindInt {
		width = uint64(s.intBits)
		if !flagged {
			start += uint64(s.intOffset)
		}
	}
	if m.BitSize != 0 {
		width = uint64(m.BitSize)
	}
	return start, width
}

func (c *checker) outside(at btfsite.Site, t btf.Type, start, width uint64, guessedSize bool) {
	unit, noun := uint64(1), "bit"
	if start%8 == 0 && width%8 == 0 {
		unit, noun = 8, "byte"
	}
	fitsIn32Bits := guessedSize && start+width/2 <= 8*uint64(t.Size())
	d := c.ReportAs(errorIf(!fitsIn32Bits), memberBounds, at.Word(itemOffsetWord), "it takes %s from %s %s on, but the %s has only %s",
		text.Count(width/unit, noun), noun, text.Number(start/unit), t.Kind(), text.Count(8*uint64(t.Size())/unit, noun)).Where("%s", at)
	if fitsIn32Bits {
		d.Hint("it fits if pointers have 4 bytes, and no INT named long says whether they do")
	}
}

// placement checks a member's alignment and width against its type.
func (c *checker) placement(at btfsite.Site, m btf.Member, s shape, flagged bool) {
	const maxEnumBits, maxFloatAlignment = 32, 8
	complain := func(r *rule.Rule, format string, n uint32) {
		c.Report(r, at.Word(itemOffsetWord), format, n, c.site(m.Type)).Where("%s", at)
	}
	isInt := s.kind == btf.KindInt
	start, width := extent(m, s, flagged)
	switch {
	case isInt && flagged && !s.regularInt():
		complain(bitfield, "with kind_flag an INT must be whole bytes, but this has %d bits: %s", uint32(s.intBits))
	case isInt && m.BitSize > s.intBits:
		complain(bitfield, "its %d bits are more than those of %s", uint32(m.BitSize))
	case m.BitSize == 0 && start%8 != 0 && (flagged || !isInt):
		complain(memberAlignment, "it starts at bit %d, inside a byte, but is a whole %s", m.BitOffset)
	case isInt:
		if width <= maxIntBits && start%8+width > maxIntBits {
			complain(bitfield, "from bit %d on it spans more than 16 bytes of %s", m.BitOffset)
		}
	case m.BitSize > maxEnumBits && s.kind.IsEnum():
		complain(bitfield, "its %d bits are more than the 32 that Linux takes of an enum such as %s", uint32(m.BitSize))
	case m.BitSize != 0 && !s.kind.IsEnum():
		complain(bitfield, "it is a bitfield of %d bits, but of %s, which is no INT or enum", uint32(m.BitSize))
	case s.kind == btf.KindFloat && s.size != 0 && m.BitOffset/8%min(s.size, maxFloatAlignment) != 0:
		complain(memberAlignment, "it starts at byte %d, which is not aligned for %s", m.BitOffset/8)
	}
}
