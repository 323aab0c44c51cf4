package kcdatashow

import (
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kctree"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// JSON writes the buffer as an object with one key, which names its kind.
func JSON(out *emit.JSON, b *kcdata.Buffer) {
	root := kctree.Decode(b)
	out.Object(func() { valueJSON(out.Key(root.Name()), root) })
}

func valueJSON(out *emit.JSON, v kctree.Value) {
	switch v.Kind() {
	case kctree.Number:
		if n, ok := v.Uint(); ok {
			out.Uint(n)
		} else {
			negative, _ := v.Int()
			out.Int(negative)
		}
	case kctree.Text:
		out.String(string(v.Data()))
	case kctree.Scope:
		keys := emit.Keys{}
		out.Object(func() { each(out, v, func(m kctree.Value) { valueJSON(out.Key(keys.Unique(m.Name())), m) }) })
	case kctree.Struct:
		out.Object(func() {
			for f := range v.All() {
				valueJSON(out.Key(f.Name()), f)
			}
		})
	case kctree.Array, kctree.Numbers:
		out.Array(func() { each(out, v, func(e kctree.Value) { valueJSON(out, e) }) })
	case kctree.Bytes:
		out.Array(func() {
			for data := v.Data(); len(data) > 0 && !out.Stopped(); data = data[1:] {
				out.Uint(uint64(data[0]))
			}
		})
	case kctree.Definition:
		d, _ := v.Definition()
		out.Object(func() {
			out.Key("name").String(d.Name)
			out.Key("typeID").Uint(uint64(d.Type))
			out.Key("numOfFields").Uint(uint64(len(d.Fields)))
			out.Key("fields").Array(func() {
				for _, f := range d.Fields {
					out.String(declaration(f))
				}
			})
		})
	}
}
