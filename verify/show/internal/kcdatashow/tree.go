// Package kcdatashow decodes XNU's kcdata for people and scripts, with the keys and
// the nesting of Apple's kcdata.py.
package kcdatashow

import (
	"strconv"

	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// form says what a node stands for.
type form uint8

const (
	value      form = iota // one item, under its layout
	array                  // all arrays of one name in a scope; the children are values
	scope                  // a buffer, a container, or all containers of one type in a scope
	definition             // a type definition
)

// A node is one key of the decoding. Keys may still repeat.
type node struct {
	key      string
	form     form
	item     *kcdata.Item
	layout   *layout
	children []*node
}

// data returns the bytes that a value's layout applies to.
func (n *node) data() []byte {
	switch {
	case n.item.Type.IsDescribed():
		if _, value, ok := n.item.Described(); ok {
			return value
		}
	case n.item.Type.IsArray(): // a malformed one
		return n.item.Payload
	}
	return n.item.Data()
}

// elements calls visit for the elements of an array, until it returns false.
func (n *node) elements(visit func(*layout, []byte) bool) {
	for _, part := range n.children {
		a, _ := part.item.Array() // only sound ones are filed as arrays
		for rest := a.Data; len(rest) > 0; rest = rest[a.ElementSize:] {
			if !visit(part.layout, rest[:a.ElementSize]) {
				return
			}
		}
	}
}

// A decoder files items under their keys. It goes in the order of the input, since a
// definition applies from where it stands.
type decoder struct {
	layouts map[kcdata.Type]*layout
}

func tree(b *kcdata.Buffer) *node {
	d := decoder{layouts: map[kcdata.Type]*layout{}}
	return d.buffer(b)
}

func (d *decoder) buffer(b *kcdata.Buffer) *node {
	n := &node{key: kctypes.Name(b.Kind), form: scope}
	d.fill(n, b.Items)
	return n
}

// A groupKey names a node that gathers several items.
type groupKey struct {
	key  string
	form form
}

// fill files items up to the end of their container, and returns those after it.
func (d *decoder) fill(parent *node, items []kcdata.Item) []kcdata.Item {
	groups := map[groupKey]*node{}
	gather := func(key string, f form, child *node) {
		group := groups[groupKey{key, f}]
		if group == nil {
			group = &node{key: key, form: f}
			groups[groupKey{key, f}], parent.children = group, append(parent.children, group)
		}
		group.children = append(group.children, child)
	}
	for len(items) > 0 {
		it := &items[0]
		items = items[1:]
		switch {
		case it.Type == kcdata.ContainerEnd:
			return items
		case it.Type == kcdata.ContainerBegin:
			t, id := it.Container()
			container := &node{key: strconv.FormatUint(id, 10), form: scope}
			items = d.fill(container, items)
			gather(kctypes.Name(t), scope, container)
			continue
		case it.Type.IsArray():
			if a, ok := it.Array(); ok {
				l, name := d.layout(a.Element)
				gather(name, array, &node{item: it, layout: l})
				continue
			}
		}
		parent.children = append(parent.children, d.single(it))
	}
	return nil
}

// single returns the node of an item that has its key to itself. What is malformed
// is shown as bytes.
func (d *decoder) single(it *kcdata.Item) *node {
	switch {
	case it.Buffer != nil:
		return d.buffer(it.Buffer)
	case it.Type.IsDescribed():
		if name, _, ok := it.Described(); ok {
			return &node{key: string(name), item: it, layout: describedLayout(it.Type)}
		}
	case it.Type == kcdata.TypeDefinition:
		if def, _, ok := it.Definition(); ok {
			d.layouts[def.Type] = definedLayout(def)
			return &node{key: "typedef[" + def.Name + "]", form: definition, item: it}
		}
	}
	l, name := d.layout(it.Type)
	return &node{key: name, item: it, layout: l}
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
