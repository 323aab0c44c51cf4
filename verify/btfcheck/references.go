package btfcheck

import (
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
)

var referenceRules = []*rule.Rule{typeID, wrongSort, sizeless, arrayIndex, arrayElement, arraySize, tagTarget, tagIndex}

// renumbered is the hint for a reference that leads somewhere absurd.
const renumbered = "ids are positions, from 1: a type was probably added or removed without renumbering the references"

var (
	typeID = &rule.Rule{
		ID: "btf.type-id", Severity: rule.Error, Source: specSource + ", Type Encoding", Hint: renumbered,
		Summary: "Every type id is 0 or that of a record.",
		Why:     "A reader would index past its table of types.",
	}
	wrongSort = &rule.Rule{
		ID: "btf.not-a-type", Severity: rule.Error, Source: specSource + ", Type Encoding", Hint: renumbered,
		Summary: "A FUNC, VAR, DATASEC or DECL_TAG is never used as the type of something.",
		Why:     "They are declarations, and have no values.",
	}
	sizeless = &rule.Rule{
		ID: "btf.sizeless", Severity: rule.Warning, Source: kernelSource + ", btf_type_id_size",
		Summary: "A member, element, variable, parameter or result is not void, a FWD or a FUNC_PROTO.",
		Why:     "Those have no size, so Linux refuses a value of them.",
		Hint:    "define the struct before it is passed by value; and clang and pahole write void for an _Atomic type",
	}
	arrayIndex = &rule.Rule{
		ID: "btf.array-index", Severity: rule.Error, Source: specSource + ", BTF_KIND_ARRAY",
		Summary: "An ARRAY's index type is an INT of whole bytes. Void, an enum or an odd INT is only a warning.",
		Why:     "Nothing else can count elements, and Linux takes nothing else.",
		Hint:    "the element type comes first and the index type second",
	}
	arrayElement = &rule.Rule{
		ID: "btf.array-element", Severity: rule.Warning, Source: kernelSource + ", btf_array_resolve",
		Summary: "An INT that is an ARRAY's element is a whole 1, 2, 4, 8 or 16 bytes.",
		Why:     "There are no arrays of bitfields, and Linux refuses one.",
		Hint:    "use an integer type of the usual width",
	}
	arraySize = &rule.Rule{
		ID: "btf.array-size", Severity: rule.Warning, Source: kernelSource + ", btf_array_resolve",
		Summary: "An ARRAY takes less than 4 GiB.",
		Why:     "Sizes in BTF have 32 bits, and Linux refuses a larger array.",
		Hint:    "a flexible array has the count 0, not -1",
	}
	tagTarget = &rule.Rule{
		ID: "btf.tag-target", Severity: rule.Error, Source: specSource + ", BTF_KIND_DECL_TAG", Hint: renumbered,
		Summary: "A DECL_TAG is on a STRUCT, UNION, FUNC, VAR or TYPEDEF.",
		Why:     "Only those are declarations that can carry one.",
	}
	tagIndex = &rule.Rule{
		ID: "btf.tag-index", Severity: rule.Error, Source: specSource + ", BTF_KIND_DECL_TAG",
		Summary: "A DECL_TAG's index is -1, or the number of one of its target's members or parameters.",
		Why:     "A reader would index past the target's items.",
		Hint:    "items count from 0, and -1 stands for the whole target",
	}
)

// The words of an item that follow its name.
const (
	itemTypeWord   = btf.NameWord + 1
	itemOffsetWord = btf.NameWord + 2
)

// exists checks that the id in a word is void or that of a record.
func (c *checker) exists(at btfsite.Site, w btf.Word, id btf.TypeID) bool {
	if id < c.spec.EndID() {
		return true
	}
	c.Report(typeID, at.Word(w), "it refers to type %s, but the last is %s", text.Number(id), text.Number(c.spec.EndID()-1)).Where("%s", at)
	return false
}

// typeAt checks that the id in a word is that of a type, and returns its shape if
// there is more to say about it.
func (c *checker) typeAt(at btfsite.Site, w btf.Word, id btf.TypeID) (_ shape, ok bool) {
	s := c.shape(id)
	if !s.is(opaque | notAType) {
		return s, true
	}
	if c.exists(at, w, id) && s.is(notAType) {
		c.Report(wrongSort, at.Word(w), "it refers to %s, which is a declaration and not a type", c.site(id)).Where("%s", at)
	}
	return s, false
}

// isValue reports whether an id is that of an own type with a size. It is inlined, and
// spares the busiest loops a call of [checker.valueAt].
func (c *checker) isValue(id btf.TypeID) bool {
	s := c.own(id)
	return s != nil && s.isValue()
}

// valueAt is typeAt for a place that needs a type with a size.
func (c *checker) valueAt(at btfsite.Site, w btf.Word, id btf.TypeID) (_ shape, ok bool) {
	if s := c.shape(id); s.isValue() {
		return s, true
	}
	s, ok := c.typeAt(at, w, id)
	if ok {
		c.Report(sizeless, at.Word(w), "it needs a type with a size, but has %s", c.site(s.core)).Where("%s", at)
	}
	return s, false
}

func (c *checker) array(at btfsite.Site, a btf.Array) {
	const elementWord, indexWord, countWord = btf.DetailWord, btf.DetailWord + 1, btf.DetailWord + 2
	if element, ok := c.valueAt(at, elementWord, a.Element); ok {
		if element.kind == btf.KindInt && !element.regularInt() {
			c.Report(arrayElement, at.Word(elementWord), "the element is %s, of %s at bit %d",
				c.site(element.core), text.Count(element.intBits, "bit"), element.intOffset).Where("%s", at)
		}
		// An element that is too large by itself has its own finding.
		if size := uint64(element.size) * uint64(a.Count); size > math.MaxUint32 && !element.is(saturated) {
			c.Report(arraySize, at.Word(countWord), "%s of %s take %s",
				text.Count(a.Count, "element"), text.Bytes(element.size), text.Size(size)).Where("%s", at)
		}
	}
	if index, ok := c.typeAt(at, indexWord, a.Index); ok && !index.regularInt() {
		tolerated := index.kind == btf.KindInt || index.kind == btf.KindVoid || index.kind.IsEnum()
		c.ReportAs(errorIf(!tolerated), arrayIndex, at.Word(indexWord), "the index is %s, not an INT of 1, 2, 4, 8 or 16 whole bytes",
			c.site(a.Index)).Where("%s", at)
	}
}

func (c *checker) declTag(at btfsite.Site, tag btf.Type) {
	if !c.exists(at, btf.SizeWord, tag.Target()) {
		return
	}
	target, items, noun := c.spec.Type(tag.Target()), uint32(0), "member"
	switch kind := target.Kind(); {
	case kind.IsComposite():
		items = target.Vlen()
	case kind == btf.KindFunc:
		proto := c.spec.Type(target.Target())
		if proto.Kind() != btf.KindFuncProto {
			return // the FUNC has the finding
		}
		items, noun = proto.Vlen(), "parameter"
	case kind > btf.KindEnum64:
		return
	case kind != btf.KindVar && kind != btf.KindTypedef:
		c.Report(tagTarget, at.Word(btf.SizeWord), "it is on %s, not on a STRUCT, UNION, FUNC, VAR or TYPEDEF", c.site(target.ID)).Where("%s", at)
		return
	}
	if i := tag.TagIndex(); i != btf.WholeTarget && uint32(i) >= items {
		c.Report(tagIndex, at.Word(btf.DetailWord), "the index is %d, but %s has %s", i, c.site(target.ID), text.Count(items, noun)).Where("%s", at)
	}
}
