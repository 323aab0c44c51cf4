package kctree

import (
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// A node is an item, or gathers several. Fields and elements are decoded only when
// they are asked for.
type node struct {
	key string
	typ kcdata.Type
	// kind is Scope, Array or Definition. For any other, the layout and the data decide.
	kind   Kind
	item   *kcdata.Item
	layout *layout
	// The children are a list. Those of an Array are its items.
	firstChild, next *node
}

// A tail is the end of a node's list of children.
type tail struct{ link **node }

func tailOf(childless *node) tail { return tail{&childless.firstChild} }

func (t tail) add(child *node) tail {
	*t.link = child
	return tail{&child.next}
}

// A span is a part of an item's payload.
type span struct{ start, end uint32 }

func (s span) size() int { return int(s.end - s.start) }

func (n *node) value() Value {
	if n.layout == nil {
		return Value{kind: n.kind, of: n}
	}
	return n.read(n.data())
}

// data returns what the layout applies to.
func (n *node) data() span {
	all := span{0, uint32(len(n.item.Data()))}
	switch {
	case n.item.Type.IsDescribed():
		if _, _, ok := n.item.Described(); ok {
			all.start = kcdata.NameSize
		}
	case n.item.Type.IsArray(): // a malformed one
		all.end = uint32(len(n.item.Payload))
	}
	return all
}

// read applies the layout to the item's data, or to one of its elements.
func (n *node) read(at span) Value {
	switch l := n.layout; l.shape {
	case kctypes.Text:
		return Value{kind: Text, of: n, at: at}
	case kctypes.Struct, kctypes.Merged:
		return Value{kind: Struct, of: n, at: at}
	case kctypes.Scalar:
		if v, ok := n.field(&l.fields[0], at); ok {
			return v
		}
	}
	return Value{kind: Bytes, of: n, at: at}
}

// field returns one of the struct that lies there, if it has that in full.
func (n *node) field(f *kctypes.Field, in span) (_ Value, ok bool) {
	kind, end := Number, f.End()
	if end > in.size() {
		return Value{}, false
	}
	if f.Open {
		end = in.size() - (in.size()-f.Offset)%f.Kind.Size()
	}
	if f.Kind == kcdata.Char {
		kind = Text
	} else if f.IsArray {
		kind = Numbers
	}
	return Value{kind, n, f, span{in.start + uint32(f.Offset), in.start + uint32(end)}}, true
}

// fields yields those of the struct that lies there, and reports whether to go on.
func (n *node) fields(in span, yield func(Value) bool) bool {
	for i := range n.layout.fields {
		v, ok := n.field(&n.layout.fields[i], in)
		if !ok {
			break
		}
		if !yield(v) {
			return false
		}
	}
	return true
}

func (n *node) members(yield func(Value) bool) {
	for child := n.firstChild; child != nil; child = child.next {
		if child.layout != nil && child.layout.shape == kctypes.Merged {
			if !child.fields(child.data(), yield) {
				return
			}
		} else if !yield(child.value()) {
			return
		}
	}
}

func (n *node) elements(yield func(Value) bool) {
	for part := n.firstChild; part != nil; part = part.next {
		a, _ := part.item.Array() // only sound ones are filed as arrays
		for at, size := uint32(0), uint32(a.ElementSize); at < uint32(len(a.Data)); at += size {
			if !yield(part.read(span{at, at + size})) {
				return
			}
		}
	}
}
