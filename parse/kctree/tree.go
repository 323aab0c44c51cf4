package kctree

import (
	"strconv"

	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// A decoder files items under their keys. It goes in the order of the input, since a
// definition applies from where it stands.
type decoder struct {
	layouts map[kcdata.Type]*layout
	spare   []node
}

// add allocates a node. They come in batches, since there is one for nearly every item.
func (d *decoder) add(n node) *node {
	const batch = 144 // they fill 8 KiB
	if len(d.spare) == cap(d.spare) {
		d.spare = make([]node, 0, batch)
	}
	d.spare = append(d.spare, n)
	return &d.spare[len(d.spare)-1]
}

func (d *decoder) buffer(b *kcdata.Buffer) *node {
	n := d.add(node{key: kctypes.Name(b.Kind), typ: b.Kind, kind: Scope})
	d.fill(n, b.Items)
	return n
}

// A groupKey names a node that gathers several items.
type groupKey struct {
	key  string
	kind Kind
}

// fill files items up to the end of their container, and returns those after it.
func (d *decoder) fill(parent *node, items []kcdata.Item) []kcdata.Item {
	members, groups := tailOf(parent), map[groupKey]tail{}
	gather := func(key string, kind Kind, child *node) {
		gathered, ok := groups[groupKey{key, kind}]
		if !ok {
			group := d.add(node{key: key, typ: child.typ, kind: kind})
			members, gathered = members.add(group), tailOf(group)
		}
		groups[groupKey{key, kind}] = gathered.add(child)
	}
	for len(items) > 0 {
		it := &items[0]
		items = items[1:]
		switch {
		case it.Type == kcdata.ContainerEnd:
			return items
		case it.Type == kcdata.ContainerBegin:
			t, id := it.Container()
			container := d.add(node{key: strconv.FormatUint(id, 10), typ: t, kind: Scope})
			items = d.fill(container, items)
			gather(kctypes.Name(t), Scope, container)
			continue
		case it.Type.IsArray():
			if a, ok := it.Array(); ok {
				l, name := d.layout(a.Element)
				gather(name, Array, d.add(node{typ: a.Element, item: it, layout: l}))
				continue
			}
		}
		members = members.add(d.single(it))
	}
	return nil
}

// single returns the node of an item that has its key to itself. What is malformed
// is taken as bytes.
func (d *decoder) single(it *kcdata.Item) *node {
	switch {
	case it.Buffer != nil:
		return d.buffer(it.Buffer)
	case it.Type.IsDescribed():
		if name, _, ok := it.Described(); ok {
			return d.add(node{key: string(name), typ: it.Type, item: it, layout: describedLayout(it.Type)})
		}
	case it.Type == kcdata.TypeDefinition:
		if def, _, ok := it.Definition(); ok {
			d.layouts[def.Type] = definedLayout(def)
			return d.add(node{key: "typedef[" + def.Name + "]", typ: it.Type, kind: Definition, item: it})
		}
	}
	l, name := d.layout(it.Type)
	return d.add(node{key: name, typ: it.Type, item: it, layout: l})
}

func (d *decoder) layout(t kcdata.Type) (_ *layout, name string) {
	l := d.layouts[t]
	if l == nil {
		info := kctypes.Lookup(t)
		if info.Name == "" {
			return &bytesLayout, t.String()
		}
		l = &layout{name: info.Name, shape: info.Shape, fields: info.Fields()}
		d.layouts[t] = l
	}
	return l, l.name
}
