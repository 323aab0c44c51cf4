package parts

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
)

func panicLogParts(m *paniclogcheck.Model) List {
	b := m.Buffer
	if b == nil {
		return extLogParts(m.Ext)
	}
	header := Part{Span: between(0, b.HeaderSize()), Kind: Header, Name: "header", Detail: fmt.Sprintf("%s, version %d", b.Platform, b.Version)}
	var all, pointers []Part
	for name, s := range b.Sections() {
		p := Part{Span: s.Span(), Kind: Text, Name: name}
		switch s {
		case &b.Stackshot:
			if p.Kind, p.Layer = Record, name; m.Stackshot != nil {
				p.Inside = func() List { return bufferParts(m.Stackshot).Moved(p.Offset) }
			}
		case &b.Ext:
			p.Kind, p.Inside = Record, of(m.Ext, extLogParts)
		}
		all = append(all, p)
		pointers = append(pointers, Part{Span: s.Field, Kind: Table, Name: name, Detail: fmt.Sprintf("offset %d, length %d", s.Offset, s.Length)})
	}
	header.Inside = func() List {
		return fields(header.Span, Header, field{4, "magic", b.Platform.String()}, address(4, "crc", uint64(b.CRC)), number(4, "version", b.Version)).then(listOf(pointers...))
	}
	return listOf(append(all, header)...)
}

func extLogParts(l *paniclog.ExtLog) List {
	return fields(l.Span, Header, number(4, "version", l.Version), number(4, "count", l.Count)).then(each(l.Entries, func(i int, e *paniclog.Entry) Part {
		id := text.Name(e.DataID).String()
		return Part{Span: e.Span, Kind: Record, Name: fmt.Sprint("entry ", i), Detail: id, Inside: func() List {
			flags := number(4, "flags", e.Flags)
			if l.Version == paniclog.ExtVersion1 {
				flags.size = 0
			}
			return fields(e.Span, Record, field{int64(len(e.UUID)), "uuid", e.UUID.String()}, flags, field{int64(len(e.DataID)) + 1, "data id", id},
				number(4, "length", uint32(len(e.Data))), field{int64(len(e.Data)), "data", ""})
		}}
	}))
}
