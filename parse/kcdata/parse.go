package kcdata

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// What verifiers and decoders keep is charged here, so that one limit bounds all.
const (
	indexCost      = 128 // for each item, on top of the item itself
	definitionCost = 8   // for each byte of a type definition
	bufferCost     = 160 // for a nested [Buffer] with its [Compression]
)

// perElement is the work of showing an element of an array, which can be a single byte.
const perElement limit.Steps = 400

// Parse takes a buffer apart, with those nested in it, and matches the markers of
// its containers. The result points into data. It is nil if there is not even a BEGIN.
func Parse(data []byte, limits parse.Limits) (*Buffer, error) {
	p := parser{limits: limits.WithDefaults(), budget: limit.NewBudget(limits)}
	return p.buffer(&region{Cursor: cursor.New(data, parse.LittleEndian), name: "the buffer", depth: 1})
}

type parser struct {
	limits   parse.Limits
	budget   limit.Budget
	inflater inflater
}

// A region is the bytes that one buffer, or its inflated items, must fit in.
type region struct {
	cursor.Cursor
	name     string // for messages
	depth    int
	inflated bool // the items run to its end, with no END
}

// A header is an item's fixed part.
type header struct {
	span  rule.Span
	typ   Type
	size  uint32
	flags uint64
}

func (h *header) typeField() rule.Span  { return h.span.Field(0, 4) }
func (h *header) sizeField() rule.Span  { return h.span.Field(4, 4) }
func (h *header) flagsField() rule.Span { return h.span.Field(8, 8) }

// header and payload fill their results in, since copying them is what parsing would
// otherwise spend most time on.
func (r *region) header(h *header) error {
	rest, le := r.Ahead(), parse.LittleEndian
	b := r.Bytes(HeaderSize)
	if len(b) < HeaderSize {
		return findings.Refuse(truncated, rest, "%s is cut short: it has %s left where a %d-byte header belongs",
			r.name, text.Bytes(rest.Length), HeaderSize)
	}
	h.span, h.typ, h.size, h.flags = rest.Field(0, HeaderSize), Type(le.Uint32(b)), le.Uint32(b[4:]), le.Uint64(b[8:])
	return nil
}

func (r *region) payload(h *header, it *Item) error {
	if uint64(h.size) > r.Len() {
		return findings.Refuse(truncated, h.sizeField(), "item %s has the size %s, but %s has only %s left",
			h.typ, text.Number(h.size), r.name, text.Bytes(r.Len()))
	}
	it.Span, it.Type, it.Flags, it.Payload = h.span.Field(0, HeaderSize+int64(h.size)), h.typ, h.flags, r.Bytes(uint64(h.size))
	return nil
}

func (p *parser) buffer(r *region) (*Buffer, error) {
	var begin header
	err := r.header(&begin)
	switch {
	case err != nil:
		return nil, err
	case begin.typ.swapped().isMagic():
		return nil, findings.Refuse(byteOrder, begin.typeField(), "the magic is %s with its bytes swapped: the buffer is big-endian", begin.typ.swapped())
	case !begin.typ.isMagic():
		return nil, findings.Refuse(badMagic, begin.typeField(), "%s starts with %s, which is no kcdata magic", r.name, begin.typ)
	}
	if err := emptyMarker(&begin, "BEGIN"); err != nil {
		return nil, err
	}
	b := &Buffer{Span: begin.span, Kind: begin.typ, BeginFlags: begin.flags}
	if begin.typ == Compressed {
		err = p.compressed(r, b)
	} else {
		err = p.items(r, b)
	}
	if err != nil {
		return b, err
	}
	return b, r.end(b)
}

func emptyMarker(h *header, name string) error {
	if h.size != 0 {
		return findings.Refuse(markerSize, h.sizeField(), "%s has the size %s, not 0", name, text.Number(h.size))
	}
	return nil
}

// end reads END and what follows it.
func (r *region) end(b *Buffer) error {
	if r.Empty() {
		return findings.Refuse(missingEnd, r.Ahead(), "%s ends after %s, with no END marker", r.name, text.Count(len(b.Items), "item"))
	}
	var end header
	switch err := r.header(&end); {
	case err != nil:
		return err
	case end.typ != End:
		return findings.Refuse(missingEnd, end.typeField(), "the zlib stream is followed by the type %s, not by END (%s)", end.typ, End)
	}
	b.Span, b.EndFlags, b.Trailer = r.Since(b.Span.Offset), end.flags, r.Rest()
	return emptyMarker(&end, "END")
}

// countItems counts the headers that come before END or a fault.
func countItems(data []byte) (n uint64) {
	for ; len(data) >= HeaderSize; n++ {
		t, size := Type(parse.LittleEndian.Uint32(data)), HeaderSize+uint64(parse.LittleEndian.Uint32(data[4:]))
		if t == End || t == 0 || size > uint64(len(data)) {
			break
		}
		data = data[size:]
	}
	return n
}

// items reads up to END, or to the end of the region.
func (p *parser) items(r *region, b *Buffer) error {
	count := countItems(r.Rest())
	if err := p.budget.Take(count*indexCost, r.Ahead()); err != nil {
		return err
	}
	if err := limit.Grow(&p.budget, &b.Items, count, r.Ahead()); err != nil {
		return err
	}
	var open []header // the begin markers of the open containers
	for !r.Empty() {
		if r.Len() >= HeaderSize && Type(parse.LittleEndian.Uint32(r.Rest())) == End && !r.inflated {
			break
		}
		var h header
		err := r.header(&h)
		if err == nil {
			open, err = p.structure(r, &h, open)
		}
		if err == nil {
			err = p.item(r, &h, r.depth+len(open), b)
		}
		if err != nil {
			return blameMisalignment(err, b.Items)
		}
	}
	// Where END is missing too, that is the better account of a cut file.
	if len(open) > 0 && (r.inflated || !r.Empty()) {
		last := open[len(open)-1]
		return findings.Refuse(unclosed, last.span, "container %d is still open at the end of %s", last.flags, r.name)
	}
	return nil
}

// structure refuses an item that cannot stand where it does, and returns the
// containers that are open after it.
func (p *parser) structure(r *region, h *header, open []header) ([]header, error) {
	switch {
	case h.typ == ContainerBegin:
		if h.size < 4 {
			return nil, findings.Refuse(containerType, h.sizeField(), "container %d begins with %s of payload, too few for its type", h.flags, text.Bytes(h.size))
		}
		return append(open, *h), limit.Depth(p.limits, r.depth+len(open)+1, h.span, "containers and buffers")
	case h.typ == ContainerEnd:
		if len(open) == 0 {
			return nil, findings.Refuse(containerEnd, h.flagsField(), "container %d ends, but none is open", h.flags)
		}
		if last := open[len(open)-1]; last.flags != h.flags {
			return nil, findings.Refuse(containerEnd, h.flagsField(), "container %d ends, but the innermost open one is %d, from %s earlier",
				h.flags, last.flags, text.Bytes(h.span.Offset-last.span.Offset))
		}
		return open[:len(open)-1], nil
	case h.typ == 0:
		if h.size == 0 && h.flags == 0 && cursor.AllZero(r.Rest()) {
			return nil, findings.Refuse(zeroType, h.typeField(), "%s has only zeros from here on, and no END marker", r.name)
		}
		return nil, findings.Refuse(zeroType, h.typeField(), "an item has the reserved type 0")
	case h.typ == End || h.typ.isMagic():
		refusal := findings.Refuse(strayMarker, h.typeField(), "the marker %s stands among the items of %s", h.typ, r.name)
		if r.inflated {
			refusal.Hint = "BEGIN and END belong outside the zlib stream"
		}
		return nil, refusal
	}
	return open, nil
}

func (p *parser) item(r *region, h *header, depth int, b *Buffer) error {
	if h.typ == TypeDefinition && uint64(h.size) <= r.Len() {
		if err := p.budget.Take(definitionCost*uint64(h.size), h.span); err != nil {
			return err
		}
	}
	if h.typ.IsArray() && uint64(h.size) <= r.Len() {
		if err := limit.Spend(p.limits, perElement.Times(int64(min(uint32(h.flags), h.size)))); err != nil {
			return err
		}
	}
	n := len(b.Items)
	items := slices.Grow(b.Items, 1)[:n+1]
	if err := r.payload(h, &items[n]); err != nil {
		return err
	}
	if b.Items = items; h.typ == Nested {
		return p.nested(&items[n], depth+1)
	}
	return nil
}

func (p *parser) nested(it *Item, depth int) (err error) {
	if err := limit.Depth(p.limits, depth, it.Span, "containers and buffers"); err != nil {
		return err
	}
	if err := p.budget.Take(bufferCost, it.Span); err != nil {
		return err
	}
	data := it.Data()
	r := region{Cursor: cursor.At(it.Span.Offset+HeaderSize, data, parse.LittleEndian), name: "the nested buffer", depth: depth}
	if it.Buffer, err = p.buffer(&r); it.Buffer != nil {
		it.Payload = it.Payload[len(data):]
	}
	return err
}

// blameMisalignment points from a refusal to the size that probably led astray.
func blameMisalignment(err error, before []Item) error {
	refusal, ok := errors.AsType[*parse.Error](err)
	if !ok || refusal.Rule.Area() == "limit" {
		return err
	}
	for _, it := range before {
		if it.Span.Length%Alignment != 0 && it.Span.End() <= refusal.Offset && !refusal.Unpacked {
			refusal.Hint = fmt.Sprintf("the fault is probably %s earlier, where item %s has the size %s, no multiple of %d",
				text.Bytes(refusal.Offset-it.Span.Offset), it.Type, text.Number(it.Span.Length-HeaderSize), Alignment)
			break
		}
	}
	return err
}
