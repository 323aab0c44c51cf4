package parts

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
)

func libInfoParts(s *libinfo.Section) List {
	return each(s.Headers, func(i int, h *libinfo.Header) Part {
		p := Part{Span: h.Span, Kind: Record, Name: fmt.Sprint("header ", i)}
		if name, ok := h.Name(); ok {
			p.Detail = text.Name(name).String()
		}
		p.Inside = func() List {
			return fields(h.Span, Header, number(4, "length", uint64(h.Span.Length)), number(2, "version", h.Version), field{int64(len(h.Body)), "body", ""}).
				then(each(h.Records, libInfoRecord))
		}
		return p
	})
}

func libInfoRecord(_ int, r *libinfo.Record) Part {
	if r.Type.IsString() {
		return Part{Span: r.Span, Kind: Text, Name: r.Type.String(), Detail: text.Name(r.Text()).String()}
	}
	return Part{Span: r.Span, Kind: Data, Name: r.Type.String()}
}
