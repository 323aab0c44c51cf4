package kcdatashow

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kctree"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// Text writes the buffer as a tree, with a line for each field or element.
func Text(out *emit.Text, b *kcdata.Buffer) {
	p := printer{Text: out}
	p.value(kctree.Decode(b))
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

func (p *printer) value(v kctree.Value) {
	switch v.Kind() {
	case kctree.Scope, kctree.Struct:
		p.under(v.Name(), func() { each(p, v, p.value) })
	case kctree.Array:
		p.under(v.Name(), func() { each(p, v, p.element) })
	case kctree.Definition:
		d, _ := v.Definition()
		p.under(v.Name()+" "+d.Type.String(), func() {
			for _, f := range d.Fields {
				p.Line("%s", declaration(f))
			}
		})
	case kctree.Bytes:
		p.Line("%s: %s", v.Name(), text.Bytes(len(v.Data())))
		p.Indented(func() { p.rows(v.Data()) })
	case kctree.Text:
		p.long(v.Name()+": ", v.Data())
	default:
		p.line = v.AppendString(p.line[:0])
		p.Line("%s: %s", v.Name(), p.line)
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

func (p *printer) element(v kctree.Value) {
	switch data := v.Data(); v.Kind() {
	case kctree.Bytes:
		first := min(len(data), rowSize)
		p.Line("- %x", data[:first])
		p.Indented(func() { p.rows(data[first:]) })
	case kctree.Text:
		p.long("- ", data)
	case kctree.Struct:
		p.line = p.line[:0]
		for f := range v.All() {
			p.line = f.AppendString(append(append(append(p.line, ' '), f.Name()...), '='))
		}
		p.Line("-%s", p.line)
	default:
		p.line = v.AppendString(p.line[:0])
		p.Line("- %s", p.line)
	}
}
