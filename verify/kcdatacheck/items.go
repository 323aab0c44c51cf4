package kcdatacheck

import (
	"bytes"
	"hash/crc32"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var itemRules = []*rule.Rule{
	alignment, padCount, containerSize, arraySize, arrayElement, describedSize, unterminatedName, shortStruct, unterminatedString,
}

var (
	alignment = &rule.Rule{
		ID: "kcdata.alignment", Severity: rule.Error, Source: writerSource,
		Summary: "An item's size is a multiple of 16.",
		Why:     "Every kernel rounds it up, and C readers load headers and structs in place.",
		Hint:    "the buffer was probably made by hand: pad the data, and count the padding in the size",
	}
	padCount = &rule.Rule{
		ID: "kcdata.pad-count", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "An item's pad count is at most its size.",
		Why:     "Readers subtract the one from the other to get the length of the data.",
		Hint:    "the low four bits of the flags are the pad count, which the size includes",
	}
	containerSize = &rule.Rule{
		ID: "kcdata.container-size", Severity: rule.Warning, Source: writerSource,
		Summary: "A container's begin marker has the size 16, and its end marker the size 0.",
		Why:     "Readers skip the rest of the payload, and with it any items that it covers.",
		Hint:    "the size must not span the container's items, which follow the marker",
	}
	arraySize = &rule.Rule{
		ID: "kcdata.array-size", Severity: rule.Error, Fatal: true, Source: source + ", kcdata_iter_array_valid",
		Summary: "An array's size is that of its elements and its padding.",
		Why:     "Readers derive the size of an element from it, or trust it to hold them all.",
		Hint:    "the flags are element type << 32 | count, and the pad count is the low four bits of the type",
	}
	arrayElement = &rule.Rule{
		ID: "kcdata.array-element", Severity: rule.Error, Fatal: true, Source: source + ", kcdata_iter_array_size_switch",
		Summary: "An array of type 0x11 has one of the nine element types whose size is fixed.",
		Why:     "That form does not record its padding, so nothing else tells the size of an element.",
		Hint:    "write the array with the type 0x20 plus its pad count",
	}
	describedSize = &rule.Rule{
		ID: "kcdata.described-size", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A described value holds its 32-byte name and the whole value.",
		Why:     "Readers would take the value from the padding or from the next header.",
		Hint:    "a described u32 has the type 2, the size 48 and the flags 0x8c; a u64 has 3, 48 and 0x88",
	}
	unterminatedName = &rule.Rule{
		ID: "kcdata.unterminated-name", Severity: rule.Error, Source: source + ", kcdata_iter_data_with_desc_valid",
		Summary: "The name of a described value or of a defined type ends within its 32 bytes.",
		Why:     "Readers use it as a C string.",
		Hint:    "a name has at most 31 bytes, and zeros fill the rest",
	}
	shortStruct = &rule.Rule{
		ID: "kcdata.short-struct", Severity: rule.Warning, Source: source,
		Summary: "An item or element of a known type is at least as long as that type's first version.",
		Why:     "Structs only ever grow. A reader that casts the data reads past it.",
		Hint:    "the type or the pad count is wrong",
	}
	unterminatedString = &rule.Rule{
		ID: "kcdata.unterminated-string", Severity: rule.Warning, Source: source + ", kcdata_iter_string",
		Summary: "An item of a string type holds a NUL.",
		Why:     "Readers in C refuse the string, or read on past it.",
		Hint:    "the length of the data must count the NUL",
	}
)

func (c *checker) item(it *kcdata.Item) {
	size := it.Span.Length - kcdata.HeaderSize
	if size%kcdata.Alignment != 0 {
		c.report(alignment, it, sizeField(it.Span), "the size is %s, not a multiple of %d", text.Number(size), kcdata.Alignment)
	}
	switch {
	case it.Type == kcdata.ContainerBegin:
		c.containerMarker(it, kcdata.Alignment)
		t, id := it.Container()
		c.note(member{it, containerKey | uint64(t), id})
		c.enter(it)
	case it.Type == kcdata.ContainerEnd:
		c.leave()
		c.containerMarker(it, 0)
	case it.Type.IsArray():
		c.array(it)
	default:
		c.plain(it, size)
	}
}

func (c *checker) containerMarker(it *kcdata.Item, want int) {
	if len(it.Payload) >= want+kcdata.Alignment {
		c.report(containerSize, it, sizeField(it.Span), "the marker has the size %s, not %d", text.Number(len(it.Payload)), want)
	}
}

func (c *checker) array(it *kcdata.Item) {
	a, ok := it.Array()
	switch size := len(it.Payload); {
	case ok:
		if want := c.expect(a.Element); a.Count > 0 && a.ElementSize < want.size {
			c.short(it, "each element", a.ElementSize, want)
		}
	case it.Type != kcdata.OldArray:
		c.report(arraySize, it, flagsField(it.Span), "a size of %s with a pad count of %d does not make %s",
			text.Number(size), it.Type&kcdata.PadMask, text.Count(a.Count, "equal element"))
	case a.ElementSize == 0:
		c.report(arrayElement, it, it.Span.Field(12, 4), "the old form of array cannot hold elements of type %s", a.Element)
	default:
		c.report(arraySize, it, flagsField(it.Span), "the size is %s, but the count asks for %s of %s",
			text.Number(size), text.Count(a.Count, "element"), text.Bytes(a.ElementSize))
	}
}

func (c *checker) plain(it *kcdata.Item, size int64) {
	if unknown := it.Flags &^ (kcdata.PadRecorded | kcdata.PadMask); unknown != 0 {
		c.report(unknownFlags, it, flagsField(it.Span), "the flags have the unknown bits %#x", unknown)
	}
	switch pad := int64(it.Flags & kcdata.PadMask); {
	case pad > size:
		c.report(padCount, it, flagsField(it.Span), "the pad count is %d, but the size is only %d", pad, size)
	case it.Buffer != nil:
		c.note(member{it, uint64(it.Type), uint64(it.Buffer.Kind)})
		c.enter(it)
		c.buffer(it.Buffer)
		c.leave()
	case it.Type == kcdata.TypeDefinition:
		c.definition(it)
	case it.Type.IsDescribed():
		c.described(it)
	default:
		c.note(member{it, uint64(it.Type), 0})
		c.known(it)
	}
}

func (c *checker) described(it *kcdata.Item) {
	name, value, ok := it.Described()
	if !ok {
		c.report(describedSize, it, sizeField(it.Span), "the data has %s, but a described value of type %s needs %d",
			text.Bytes(len(it.Data())), it.Type, kcdata.NameSize+it.Type.ValueSize())
		return
	}
	c.note(member{it, describedKey, uint64(crc32.ChecksumIEEE(name))<<8 | uint64(len(name))})
	if last := it.Payload[kcdata.NameSize-1]; last != 0 {
		c.report(unterminatedName, it, it.Span.Field(kcdata.HeaderSize+kcdata.NameSize-1, 1), "the last byte of the name is %#02x, not a NUL", last)
	}
	if it.Type == kcdata.DescribedString {
		c.cString(it, value)
	}
}

// An expectation is what the table of types, or the input's own definition, demands of one.
type expectation struct {
	of                kcdata.Type
	isText, isDefined bool
	size              int // the least
}

func (c *checker) expect(t kcdata.Type) expectation {
	if c.defined != nil {
		if size, ok := c.defined[t]; ok {
			return expectation{isDefined: true, size: size}
		}
	}
	e := &c.recent[uint8(t)]
	if e.of != t {
		info := kctypes.Lookup(t)
		*e = expectation{of: t, isText: info.Shape == kctypes.Text, size: info.FirstSize}
	}
	return *e
}

func (c *checker) short(it *kcdata.Item, what string, size int, want expectation) {
	broken, by := shortStruct, "first version"
	if want.isDefined {
		broken, by = shortDefined, "definition"
	}
	c.report(broken, it, sizeField(it.Span), "%s has %s, but the type's %s has %s", what, text.Bytes(size), by, text.Number(want.size))
}

func (c *checker) known(it *kcdata.Item) {
	switch want, data := c.expect(it.Type), it.Data(); {
	case len(data) < want.size:
		c.short(it, "the data", len(data), want)
	case want.isText:
		c.cString(it, data)
	}
}

func (c *checker) cString(it *kcdata.Item, s []byte) {
	if bytes.IndexByte(s, 0) < 0 {
		c.report(unterminatedString, it, it.Span, "the string %s has no NUL", text.Name(s))
	}
}
