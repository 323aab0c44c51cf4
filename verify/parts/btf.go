package parts

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func btfParts(s *btf.Spec) List {
	h, count := s.Header, int(s.EndID()-s.FirstID())
	header := Part{Span: claim(0, uint64(h.Len)), Kind: Header, Name: "header", Detail: h.Order.String()}
	header.Inside = func() List {
		return fields(between(0, h.Unknown().Offset), Header, field{2, "magic", ""}, field{1, "version", ""}, number(1, "flags", h.Flags), number(4, "hdr_len", h.Len),
			number(4, "type_off", h.TypeOff), number(4, "type_len", h.TypeLen), number(4, "str_off", h.StrOff), number(4, "str_len", h.StrLen),
			number(4, "layout_off", h.LayoutOff), number(4, "layout_len", h.LayoutLen))
	}
	types := Part{Span: h.Span(btf.TypeSection), Kind: Record, Name: "types", Detail: text.Count(count, "record").String(), Inside: func() List {
		return List{count, func(i int) Part { return btfType(s, s.Type(s.FirstID()+btf.TypeID(i))) }}
	}}
	return listOf(header, types, Part{Span: h.Span(btf.StringSection), Kind: Text, Name: "strings"}, Part{Span: h.Span(btf.LayoutSection), Kind: Table, Name: "layout"})
}

// btfName returns a name in quotes, or nothing if it is empty.
func btfName(s *btf.Spec, offset btf.NameOffset) string {
	const most = 128 // more than is shown, so that a cut is marked
	if name := s.Name(offset, most); len(name) > 0 {
		return text.Name(name).String()
	}
	return ""
}

func btfType(s *btf.Spec, t btf.Type) Part {
	name, kind := btfName(s, t.Name()), t.Kind()
	return Part{Span: t.Span(), Kind: Record, Name: fmt.Sprint("type ", t.ID), Detail: strings.TrimSpace(kind.String() + " " + name), Inside: func() List {
		third, rest := "type", t.Span().End()-t.WordSpan(btf.DetailWord).Offset
		if kind.IsComposite() || kind.IsEnum() || kind == btf.KindInt || kind == btf.KindFloat || kind == btf.KindDatasec {
			third = "size"
		}
		var items List
		if kind.Known() && kind.Layout().PerItem > 0 {
			rest, items = 0, List{int(t.Vlen()), func(i int) Part { return btfItem(s, t, uint32(i)) }}
		}
		return fields(t.Span(), Header, field{4, "name_off", name}, field{4, "info", fmt.Sprintf("%s, vlen %d, kind_flag %t", kind, t.Vlen(), t.Flag())},
			number(4, third, t.Size()), field{rest, "details", ""}).then(items)
	}}
}

func btfItem(s *btf.Spec, t btf.Type, i uint32) Part {
	var noun string
	var name btf.NameOffset
	switch kind := t.Kind(); {
	case kind.IsComposite():
		noun, name = "member", t.Member(i).Name
	case kind.IsEnum():
		noun, name = "enumerator", t.Enumerator(i).Name
	case kind == btf.KindFuncProto:
		noun, name = "parameter", t.Param(i).Name
	default:
		noun = "entry"
		if variable := s.Type(t.Entry(i).Var); variable.ID != btf.Void {
			name = variable.Name()
		}
	}
	return Part{Span: t.ItemSpan(i), Kind: Record, Name: fmt.Sprint(noun, " ", i), Detail: btfName(s, name)}
}
