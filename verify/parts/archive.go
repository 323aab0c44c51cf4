package parts

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

// archiveParts lists the members of a job archive, each with its header.
func archiveParts(members []ar.Member) List {
	return listOf(Part{Span: between(0, int64(len(ar.Magic))), Kind: Header, Name: "magic"}).then(each(members, func(_ int, m *ar.Member) Part {
		const shown = 64 // as much as a finding has of a name
		name := text.Escape(string(m.Name[:min(len(m.Name), shown)]))
		data := Part{Span: m.Data(), Kind: Record, Name: "data"}
		switch _, isRecord := zxdump.MemberRecord(m.Name); {
		case m.Kind == ar.NameTable:
			name, data.Kind = "table of names", Text
		case m.Kind == ar.SymbolTable:
			name, data.Kind = "symbol table", Table
		case !isRecord:
			data.Kind = Member
		}
		whole := Part{Span: between(m.Header.Offset, data.End()), Kind: data.Kind, Name: name, Layer: memberPrefix + name}
		whole.Inside = func() List { return listOf(Part{Span: m.Header, Kind: Header, Name: "header"}, data) }
		return whole
	}))
}
