package kcdatashow

import (
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kctree"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// JSON writes the buffer as an object with one key, which names its kind.
func JSON(out *emit.JSON, b *kcdata.Buffer) {
	root, e := kctree.Decode(b), encoder{JSON: out}
	e.Object(func() { e.member(root.Name(), root) })
}

type encoder struct {
	*emit.JSON
	spare []emit.Keys // empty, from scopes that have ended
}

func (e *encoder) member(key string, v kctree.Value) {
	e.Key(key)
	e.value(v)
}

func (e *encoder) value(v kctree.Value) {
	switch v.Kind() {
	case kctree.Number:
		if n, ok := v.Uint(); ok {
			e.Uint(n)
		} else {
			negative, _ := v.Int()
			e.Int(negative)
		}
	case kctree.Text:
		e.String(string(v.Data()))
	case kctree.Scope:
		e.Object(func() { e.members(v) })
	case kctree.Struct:
		e.Object(func() { e.fields(v) })
	case kctree.Array, kctree.Numbers:
		e.Array(func() { each(e, v, e.value) })
	case kctree.Bytes:
		e.Array(func() { e.bytes(v.Data()) })
	case kctree.Definition:
		e.Object(func() { e.definition(v) })
	}
}

func (e *encoder) members(scope kctree.Value) {
	var keys emit.Keys
	if last := len(e.spare) - 1; last >= 0 {
		keys, e.spare = e.spare[last], e.spare[:last]
	} else {
		keys = emit.Keys{}
	}
	each(e, scope, func(m kctree.Value) { e.member(keys.Unique(m.Name()), m) })
	// A set keeps its size, and every later scope would pay for clearing a large one.
	const worthReusing = 64
	if len(keys) <= worthReusing {
		clear(keys)
		e.spare = append(e.spare, keys)
	}
}

func (e *encoder) fields(v kctree.Value) {
	for f := range v.All() {
		e.member(f.Name(), f)
	}
}

func (e *encoder) bytes(data []byte) {
	for ; len(data) > 0 && !e.Stopped(); data = data[1:] {
		e.Uint(uint64(data[0]))
	}
}

func (e *encoder) definition(v kctree.Value) {
	d, _ := v.Definition()
	e.Key("name").String(d.Name)
	e.Key("typeID").Uint(uint64(d.Type))
	e.Key("numOfFields").Uint(uint64(len(d.Fields)))
	e.Key("fields").Array(func() {
		for _, f := range d.Fields {
			e.String(declaration(f))
		}
	})
}
