package kcdatashow

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// Text writes the buffer as a tree, with a line for each field or element.
func Text(out *emit.Text, b *kcdata.Buffer) {
	p := printer{Text: out}
	p.node(tree(b))
}

// rowSize is how many opaque bytes go on a line.
const rowSize = 32

type printer struct {
	*emit.Text
	line []byte
}

func (p *printer) under(key string, body func()) {
	p.Line("%s:", key)
	p.Indented(body)
}

func (p *printer) node(n *node) {
	switch n.form {
	case value:
		p.value(n.key, n.layout, n.data())
	case array:
		p.under(n.key, func() { n.elements(p.element) })
	case scope:
		p.under(n.key, func() {
			for i := 0; i < len(n.children) && !p.Stopped(); i++ {
				p.node(n.children[i])
			}
		})
	case definition:
		d, _, _ := n.item.Definition()
		p.under(n.key+" "+d.Type.String(), func() {
			for _, f := range d.Fields {
				p.Line("%s", declaration(f))
			}
		})
	}
}

func (p *printer) value(key string, l *layout, data []byte) {
	shape, fields := l.fit(data)
	each := func() {
		for i := range fields {
			p.line = appendField(p.line[:0], &fields[i], data)
			p.Line("%s: %s", fields[i].Name, p.line)
		}
	}
	switch shape {
	case kctypes.Opaque:
		p.Line("%s: %s", key, text.Bytes(len(data)))
		p.Indented(func() { p.rows(data) })
	case kctypes.Text:
		p.long(key+": ", cursor.UntilNUL(data))
	case kctypes.Scalar:
		p.Line("%s: %s", key, appendField(p.line[:0], &fields[0], data))
	case kctypes.Struct:
		p.under(key, each)
	case kctypes.Merged:
		each()
	}
}

// long writes a string, over several lines if it is longer than any real one.
func (p *printer) long(prefix string, s []byte) {
	const most = 4 << 10
	p.Line("%s%s", prefix, s[:min(len(s), most)])
	for part := range slices.Chunk(s[min(len(s), most):], most) {
		p.Line("  %s", part)
	}
}

func (p *printer) rows(data []byte) {
	for row := range slices.Chunk(data, rowSize) {
		if p.Stopped() {
			return
		}
		p.Line("%x", row)
	}
}

func (p *printer) element(l *layout, data []byte) bool {
	switch shape, fields := l.fit(data); shape {
	case kctypes.Opaque:
		first := min(len(data), rowSize)
		p.Line("- %x", data[:first])
		p.Indented(func() { p.rows(data[first:]) })
	case kctypes.Text:
		p.long("- ", cursor.UntilNUL(data))
	default:
		p.line = p.line[:0]
		for i := range fields {
			if p.line = append(p.line, ' '); shape != kctypes.Scalar {
				p.line = append(append(p.line, fields[i].Name...), '=')
			}
			p.line = appendField(p.line, &fields[i], data)
		}
		p.Line("-%s", p.line)
	}
	return !p.Stopped()
}

func appendField(out []byte, f *kctypes.Field, data []byte) []byte {
	b := fieldBytes(f, data)
	switch {
	case f.Kind == kcdata.Char:
		return append(out, cursor.UntilNUL(b)...)
	case f.UUID:
		return fmt.Appendf(out, "%X-%X-%X-%X-%X", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	case f.IsArray && f.Kind == kcdata.Uint8:
		return hex.AppendEncode(out, b)
	case !f.IsArray:
		return appendNumber(out, f, b)
	}
	const most = 16 << 10 // only an open array can be longer, and no real one is
	out = append(out, '[')
	for i := 0; i < len(b); i += f.Kind.Size() {
		if i > 0 {
			out = append(out, ' ')
		}
		if f.Open && i >= most {
			return append(out, "...]"...)
		}
		out = appendNumber(out, f, b[i:])
	}
	return append(out, ']')
}

func appendNumber(out []byte, f *kctypes.Field, b []byte) []byte {
	switch v, signed := number(f.Kind, b); {
	case signed:
		return strconv.AppendInt(out, int64(v), 10)
	case f.Hex:
		return strconv.AppendUint(append(out, "0x"...), v, 16)
	default:
		return strconv.AppendUint(out, v, 10)
	}
}
