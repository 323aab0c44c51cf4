package kcdatashow

import (
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// JSON writes the buffer as an object with one key, which names its kind.
func JSON(out *emit.JSON, b *kcdata.Buffer) { membersJSON(out, []*node{tree(b)}) }

func membersJSON(out *emit.JSON, members []*node) {
	keys := emit.Keys{}
	out.Object(func() {
		for _, n := range members {
			if out.Stopped() {
				return
			}
			if n.form != value || n.layout.shape != kctypes.Merged {
				nodeJSON(out.Key(keys.Unique(n.key)), n)
				continue
			}
			_, fields := n.layout.fit(n.data())
			for i := range fields {
				fieldJSON(out.Key(keys.Unique(fields[i].Name)), &fields[i], n.data())
			}
		}
	})
}

func nodeJSON(out *emit.JSON, n *node) {
	switch n.form {
	case value:
		valueJSON(out, n.layout, n.data())
	case array:
		out.Array(func() {
			n.elements(func(l *layout, data []byte) bool {
				valueJSON(out, l, data)
				return !out.Stopped()
			})
		})
	case scope:
		membersJSON(out, n.children)
	case definition:
		d, count, _ := n.item.Definition()
		out.Object(func() {
			out.Key("name").String(d.Name)
			out.Key("typeID").Uint(uint64(d.Type))
			out.Key("numOfFields").Uint(uint64(count))
			out.Key("fields").Array(func() {
				for _, f := range d.Fields {
					out.String(declaration(f))
				}
			})
		})
	}
}

func valueJSON(out *emit.JSON, l *layout, data []byte) {
	switch shape, fields := l.fit(data); shape {
	case kctypes.Opaque:
		numbersJSON(out, kcdata.Uint8, data)
	case kctypes.Text:
		out.String(string(cursor.UntilNUL(data)))
	case kctypes.Scalar:
		fieldJSON(out, &fields[0], data)
	case kctypes.Struct, kctypes.Merged:
		out.Object(func() {
			for i := range fields {
				fieldJSON(out.Key(fields[i].Name), &fields[i], data)
			}
		})
	}
}

func fieldJSON(out *emit.JSON, f *kctypes.Field, data []byte) {
	switch b := fieldBytes(f, data); {
	case f.Kind == kcdata.Char:
		out.String(string(cursor.UntilNUL(b)))
	case f.IsArray:
		numbersJSON(out, f.Kind, b)
	default:
		numberJSON(out, f.Kind, b)
	}
}

func numbersJSON(out *emit.JSON, kind kcdata.FieldKind, b []byte) {
	out.Array(func() {
		for ; len(b) > 0 && !out.Stopped(); b = b[kind.Size():] {
			numberJSON(out, kind, b)
		}
	})
}

func numberJSON(out *emit.JSON, kind kcdata.FieldKind, b []byte) {
	if v, signed := number(kind, b); signed {
		out.Int(int64(v))
	} else {
		out.Uint(v)
	}
}
