package btfcheck

import (
	"math/bits"
	"sync/atomic"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

var recordRules = []*rule.Rule{skippedKind, unusedField, intSize, intWidth, intEncoding, enumSize, floatSize}

var (
	skippedKind = &rule.Rule{
		ID: "btf.skipped-kind", Severity: rule.Warning, Source: "Linux 7.1, include/uapi/linux/btf.h, struct btf_layout",
		Summary: "Every record is of one of the 19 kinds that are known here.",
		Why:     "A layout section allows other kinds, but tells only their length, so their content is not checked.",
		Hint:    "the producer is newer than this checker",
	}
	unusedField = &rule.Rule{
		ID: "btf.unused-field", Severity: rule.Warning, Source: specSource + ", Type Encoding",
		Summary: "A vlen, kind_flag or third word that the kind does not use is 0.",
		Why:     "Linux refuses the record, so that the field can get a meaning later.",
		Hint:    "GCC 12 leaves a number in the third word of a FWD; otherwise the record was not cleared before it was filled in",
	}
	intSize = &rule.Rule{
		ID: "btf.int-size", Severity: rule.Error, Source: specSource + ", BTF_KIND_INT",
		Summary: "An INT's bits, from its bit offset on, fit in its size.",
		Why:     "A reader of the value would read past it.",
		Hint:    "the size counts bytes, while the width and the offset count bits",
	}
	intWidth = &rule.Rule{
		ID: "btf.int-width", Severity: rule.Warning, Source: specSource + ", BTF_KIND_INT",
		Summary: "An INT's bits end within 128.",
		Why:     "Linux and most readers handle nothing wider.",
		Hint:    "use an array for a wider number",
	}
	intEncoding = &rule.Rule{
		ID: "btf.int-encoding", Severity: rule.Warning, Source: specSource + ", BTF_KIND_INT",
		Summary: "An INT's encoding is at most one of signed, char and bool.",
		Why:     "Linux refuses any other.",
		Hint:    "GCC 12 marks char as both signed and char: use a later one",
	}
	enumSize = &rule.Rule{
		ID: "btf.enum-size", Severity: rule.Error, Source: specSource + ", BTF_KIND_ENUM",
		Summary: "An enum has a size of 1, 2, 4 or 8 bytes. 0 and 16 occur, and are only a warning.",
		Why:     "No integer has another size, and Linux takes only those four.",
		Hint:    "the size counts bytes; 0 comes from an enum that is declared but not defined",
	}
	floatSize = &rule.Rule{
		ID: "btf.float-size", Severity: rule.Error, Source: specSource + ", BTF_KIND_FLOAT",
		Summary: "A FLOAT has a size of 2, 4, 8, 12 or 16 bytes. Any other but 0 is only a warning.",
		Why:     "Linux takes only those, and no number has no bytes.",
		Hint:    "the size counts bytes; complex types give 24 and 32",
	}
)

// errorIf returns the severity of a rule that tolerates some of its breaches.
func errorIf(serious bool) rule.Severity {
	if serious {
		return rule.Error
	}
	return rule.Warning
}

// areClean reports whether the records of large BTF have no finding, as most have none.
// Two cores can tell that, but only one lists findings in their order.
func (c *checker) areClean() bool {
	if !isLarge(c.spec.Bytes()) {
		return false
	}
	var found atomic.Bool
	shareOut(c.spec, func(p *pile) {
		trial := checker{table: c.table, source: c.source}
		for first, end := range p.runs {
			if trial.records(first, end); trial.All() != nil {
				found.Store(true)
				p.discard()
			}
		}
	})
	return !found.Load()
}

// records checks a run of the spec's own types, in order.
func (c *checker) records(first, end btf.TypeID) {
	if c.visits == nil {
		c.visits = make([]visit, len(c.shapes))
	}
	var skipped []btf.TypeID
	for id := first; id < end; id++ {
		t, at := c.spec.Type(id), c.site(id)
		if !t.Kind().Known() {
			c.name(at, t.Name(), spelling.AnyName)
			skipped = append(skipped, id)
			continue
		}
		if name, want := t.Name(), spelling.NamingOf(t.Kind()); !c.names.Plainly(name, want) {
			c.name(at, name, want)
		}
		if t.Info&unusedInfo[t.Kind()] != 0 || t.Kind() == btf.KindArray || t.Kind() == btf.KindFwd {
			c.unusedFields(at, t)
		}
		c.record(at, t)
	}
	if len(skipped) > 0 {
		first := c.site(skipped[0])
		c.Report(skippedKind, first.Word(btf.InfoWord), "the kind is unknown, so only its name is checked; the file has %s like that",
			text.Count(len(skipped), "type")).Where("%s", first)
	}
}

func (c *checker) record(at btfsite.Site, t btf.Type) {
	switch t.Kind() {
	case btf.KindInt:
		c.integer(at, t)
	case btf.KindFloat:
		if size := t.Size(); size != 2 && (size == 0 || size%4 != 0 || size > 16) {
			c.ReportAs(errorIf(size == 0), floatSize, at.Word(btf.SizeWord), "the size is %d, not 2, 4, 8, 12 or 16", size).Where("%s", at)
		}
	case btf.KindEnum, btf.KindEnum64:
		c.enum(at, t)
	case btf.KindPtr:
		if s, _ := c.typeAt(at, btf.SizeWord, t.Target()); s.kind == btf.KindPtr {
			c.pointerChain(t.ID)
		}
	case btf.KindTypedef, btf.KindVolatile, btf.KindConst, btf.KindRestrict, btf.KindTypeTag:
		c.typeAt(at, btf.SizeWord, t.Target())
	case btf.KindArray:
		c.array(at, t.Array())
	case btf.KindStruct, btf.KindUnion:
		c.members(at, t)
	case btf.KindFunc:
		c.function(at, t)
	case btf.KindFuncProto:
		c.prototype(at, t)
	case btf.KindVar:
		c.variable(at, t)
	case btf.KindDatasec:
		c.datasec(at, t)
	case btf.KindDeclTag:
		c.declTag(at, t)
	}
}

// The fields of the info word that not every kind uses.
const (
	flagField btf.Info = 1 << 31
	vlenField btf.Info = 1<<24 - 1
)

var unusedInfo = [btf.KindEnum64 + 1]btf.Info{
	btf.KindInt: flagField | vlenField, btf.KindFloat: flagField | vlenField, btf.KindPtr: flagField | vlenField, btf.KindArray: flagField | vlenField,
	btf.KindTypedef: flagField | vlenField, btf.KindVolatile: flagField | vlenField, btf.KindConst: flagField | vlenField, btf.KindRestrict: flagField | vlenField,
	btf.KindVar:  flagField | vlenField,
	btf.KindFunc: flagField, btf.KindFuncProto: flagField, btf.KindDatasec: flagField,
	btf.KindFwd: vlenField, btf.KindDeclTag: vlenField, btf.KindTypeTag: vlenField,
}

func (c *checker) unusedFields(at btfsite.Site, t btf.Type) {
	stray := t.Info & unusedInfo[t.Kind()]
	if stray.Flag() {
		c.Report(unusedField, at.Word(btf.InfoWord), "kind_flag is set, which means nothing for this kind").Where("%s", at)
	}
	if stray.Vlen() != 0 {
		c.Report(unusedField, at.Word(btf.InfoWord), "vlen is %d, not 0", t.Vlen()).Where("%s", at)
	}
	if (t.Kind() == btf.KindArray || t.Kind() == btf.KindFwd) && t.Size() != 0 {
		c.Report(unusedField, at.Word(btf.SizeWord), "the third word is %d, not 0", t.Size()).Where("%s", at)
	}
}

const maxIntBits = 128

func (c *checker) integer(at btfsite.Site, t btf.Type) {
	i, word := t.Int(), at.Word(btf.DetailWord)
	if end := uint64(i.Offset) + uint64(i.Bits); end > 8*uint64(t.Size()) {
		c.Report(intSize, word, "%s from bit %d on do not fit in its %s", text.Count(i.Bits, "bit"), i.Offset, text.Bytes(t.Size())).Where("%s", at)
	} else if end > maxIntBits {
		c.Report(intWidth, word, "its bits end at %d, past %d", end, maxIntBits).Where("%s", at)
	}
	if i.Encoding > btf.Bool || bits.OnesCount8(uint8(i.Encoding)) > 1 {
		c.Report(intEncoding, word, "the encoding is %d, not 0, 1 (signed), 2 (char) or 4 (bool)", i.Encoding).Where("%s", at)
	}
}

func (c *checker) enum(at btfsite.Site, t btf.Type) {
	if size := t.Size(); size > 8 || bits.OnesCount32(size) != 1 {
		c.ReportAs(errorIf(size != 0 && size != 16), enumSize, at.Word(btf.SizeWord), "the size is %d, not 1, 2, 4 or 8", size).Where("%s", at)
	}
	for i := range t.Vlen() {
		if name := t.Enumerator(i).Name; !c.names.Plainly(name, spelling.Identifier) {
			c.name(at.Item(i), name, spelling.Identifier)
		}
	}
}
