package parts

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

func bufferParts(b *kcdata.Buffer) List {
	begin := Part{Span: b.Span.Field(0, kcdata.HeaderSize), Kind: Header, Name: "BEGIN", Detail: kctypes.Name(b.Kind)}
	var rest []Part
	if b.Span.Length > kcdata.HeaderSize { // END was reached
		rest = []Part{
			{Span: b.Span.Field(b.Span.Length-kcdata.HeaderSize, kcdata.HeaderSize), Kind: Header, Name: "END"},
			{Span: b.Span.Field(b.Span.Length, int64(len(b.Trailer))), Kind: Data, Name: "trailer"},
		}
	}
	z := b.Compression
	if z == nil {
		return listOf(begin).then(itemParts(b.Items)).then(listOf(rest...))
	}
	settings := Part{Span: between(begin.End(), z.Span.Offset), Kind: Header, Name: "compression", Detail: "its method and sizes, and the inner BEGIN"}
	stream := packed(Part{Span: z.Span, Name: "zlib", Layer: "zlib", Unpacked: z.Inflated, Inside: func() List { return itemParts(b.Items) }}, int64(len(z.Inflated)))
	return listOf(append(rest, begin, settings, stream)...)
}

// itemParts lists items, and makes one part of each container with all that it holds.
func itemParts(items []kcdata.Item) List {
	var runs [][]kcdata.Item
	start, depth := 0, 0
	for i := range items {
		switch items[i].Type {
		case kcdata.ContainerBegin:
			depth++
		case kcdata.ContainerEnd:
			depth = max(depth-1, 0)
		}
		if depth == 0 || i == len(items)-1 {
			runs, start = append(runs, items[start:i+1]), i+1
		}
	}
	return each(runs, func(_ int, run *[]kcdata.Item) Part {
		first, rest := &(*run)[0], (*run)[1:]
		if len(rest) == 0 {
			return item(first)
		}
		t, id := first.Container()
		return Part{
			Span: between(first.Span.Offset, rest[len(rest)-1].Span.End()), Kind: Record, Name: kctypes.Name(t), Detail: fmt.Sprint(id),
			Inside: func() List { return listOf(item(first)).then(itemParts(rest)) },
		}
	})
}

func item(it *kcdata.Item) Part {
	p := Part{Span: it.Span, Kind: Record, Name: kctypes.Name(it.Type)}
	p.Inside = func() List {
		size := it.Span.Length - kcdata.HeaderSize
		header := fields(it.Span, Header, field{4, "type", it.Type.String()}, number(4, "size", uint64(size)), address(8, "flags", it.Flags))
		if it.Buffer != nil {
			return header.then(bufferParts(it.Buffer))
		}
		return header.then(listOf(Part{Span: it.Span.Field(kcdata.HeaderSize, size), Kind: Record, Name: "payload"}))
	}
	switch {
	case it.Type == kcdata.ContainerBegin:
		p.Kind, p.Name = Header, "container begins"
	case it.Type == kcdata.ContainerEnd:
		p.Kind, p.Name = Header, "container ends"
	case it.Buffer != nil:
		p.Name = "nested " + kctypes.Name(it.Buffer.Kind)
	case it.Type.IsArray():
		a, _ := it.Array() // these two are set in any case
		p.Kind, p.Name, p.Detail = Table, kctypes.Name(a.Element), text.Count(a.Count, "element").String()
	case it.Type.IsDescribed():
		if name, _, ok := it.Described(); ok {
			p.Name = text.Name(name).String()
		}
	}
	return p
}
