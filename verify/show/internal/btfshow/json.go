package btfshow

import (
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// JSON lists the spec's own types under the key "types".
func JSON(out *emit.JSON, spec *btf.Spec) { out.Object(func() { types(out, spec) }) }

func types(out *emit.JSON, spec *btf.Spec) {
	out.Key("types").Array(func() { list(&jsonLister{out: out, spec: spec}, spec) })
}

type jsonLister struct {
	out  *emit.JSON
	spec *btf.Spec
	name []byte
}

func (l *jsonLister) record(t btf.Type, body func()) {
	l.out.Object(func() {
		l.number("id", uint32(t.ID))
		l.word("kind", kindName(t.Kind()))
		l.itemName(t.Name())
		body()
	})
}

func (l *jsonLister) items(key string, t btf.Type, item func(uint32)) {
	l.number("vlen", t.Vlen())
	l.out.Key(key).Array(func() {
		for i := uint32(0); i < t.Vlen() && !l.stopped(); i++ {
			l.out.Object(func() { item(i) })
		}
	})
}

func (l *jsonLister) itemName(offset btf.NameOffset) {
	l.name = appendName(l.name[:0], l.spec, offset)
	l.word("name", string(l.name))
}

func (l *jsonLister) number(key string, value uint32) { l.out.Key(key).Uint(uint64(value)) }
func (l *jsonLister) signed(key string, value int32)  { l.out.Key(key).Int(int64(value)) }
func (l *jsonLister) word(key, value string)          { l.out.Key(key).String(value) }
func (l *jsonLister) varLinkage(linkage string)       { l.word("linkage", linkage) }
func (l *jsonLister) entryTarget(btf.TypeID)          {}
func (l *jsonLister) stopped() bool                   { return l.out.Stopped() }

func (l *jsonLister) value64(value uint64, signed bool) {
	if signed {
		l.out.Key("val").Int(int64(value))
	} else {
		l.out.Key("val").Uint(value)
	}
}
