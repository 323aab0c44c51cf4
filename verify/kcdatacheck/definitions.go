package kcdatacheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var definitionRules = []*rule.Rule{definitionSize, fieldKind, fieldSize, shortDefined}

var (
	definitionSize = &rule.Rule{
		ID: "kcdata.definition-size", Severity: rule.Error, Fatal: true, Source: source + ", struct kcdata_type_definition",
		Summary: "A type definition holds its own 40 bytes, and 40 for each field that it counts.",
		Why:     "Readers would take the missing descriptors from the items that follow.",
		Hint:    "the count is that of the fields, not of their bytes",
	}
	fieldKind = &rule.Rule{
		ID: "kcdata.field-kind", Severity: rule.Error, Source: source + ", kctype_subtype_t",
		Summary: "A field's kind is between 1 (char) and 9 (uint64_t).",
		Why:     "No other can be decoded, and kcdata.py gives up on the whole buffer.",
		Hint:    "a descriptor starts with a byte of flags, and the kind comes second",
	}
	fieldSize = &rule.Rule{
		ID: "kcdata.field-size", Severity: rule.Warning, Source: source + ", struct kcdata_subtype_descriptor",
		Summary: "A field's size is that of its kind, and an array field has at least one element.",
		Why:     "The field decodes to nothing or to the wrong bytes, and libkdd divides by the count.",
		Hint:    "with the array flag, the size must come from KCS_SUBTYPE_PACK_SIZE(count, element size)",
	}
	shortDefined = &rule.Rule{
		ID: "kcdata.short-defined", Severity: rule.Warning, Source: source + ", struct kcdata_type_definition",
		Summary: "An item or element of a type that the buffer defines holds all that type's fields.",
		Why:     "One producer wrote both, so they should agree. The fields that do not fit are lost.",
		Hint:    "the item has another struct than the definition describes, or a field's offset is wrong",
	}
)

func (c *checker) definition(it *kcdata.Item) {
	d, count, ok := it.Definition()
	if !ok {
		c.report(definitionSize, it, sizeField(it.Span), "the data has %s, but a definition of %s needs %s",
			text.Bytes(len(it.Data())), text.Count(count, "field"), text.Number((uint64(count)+1)*kcdata.DescriptorSize))
		return
	}
	if c.defined == nil {
		c.defined = map[kcdata.Type]int{}
	}
	c.defined[d.Type] = sizeOf(d)
	c.note(member{it, uint64(it.Type), uint64(d.Type)})
	if len(d.Name) == kcdata.NameSize {
		c.report(unterminatedName, it, it.Span.Field(kcdata.HeaderSize+8, kcdata.NameSize), "the type's name %s has no NUL", text.Name(d.Name))
	}
	for _, f := range d.Fields {
		c.field(it, f)
	}
}

// sizeOf returns where the last field ends. Those of no sound size do not count.
func sizeOf(d kcdata.Definition) (end int) {
	for _, f := range d.Fields {
		if count, size := f.Shape(); count > 0 && size > 0 && size == uint32(f.Kind.Size()) {
			end = max(end, int(f.Offset)+int(count*size))
		}
	}
	return end
}

func (c *checker) field(it *kcdata.Item, f kcdata.Field) {
	if unknown := f.Flags &^ (kcdata.FieldArray | kcdata.FieldStruct | kcdata.FieldMerge); unknown != 0 {
		c.report(unknownFlags, it, f.Span.Field(0, 1), "field %s has the unknown flags %#x", text.Name(f.Name), unknown)
	}
	switch count, size := f.Shape(); {
	case f.Kind.Size() == 0:
		c.report(fieldKind, it, f.Span.Field(1, 1), "field %s has the kind %d, not one of 1 to 9", text.Name(f.Name), f.Kind)
	case count == 0:
		c.report(fieldSize, it, f.Span.Field(4, 4), "field %s is an array of no elements", text.Name(f.Name))
	case size != uint32(f.Kind.Size()):
		c.report(fieldSize, it, f.Span.Field(4, 4), "field %s gives its %s the size %s, not %d", text.Name(f.Name), f.Kind, text.Number(size), f.Kind.Size())
	}
}
