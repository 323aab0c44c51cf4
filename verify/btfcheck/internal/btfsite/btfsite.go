// Package btfsite names places in BTF for findings, in the same words under every profile.
package btfsite

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// shownName is more of a name than a message shows, so that a cut is marked.
const shownName = 128

// Name returns the name at an offset, for a message.
func Name(spec *btf.Spec, offset btf.NameOffset) text.Name { return spec.Name(offset, shownName) }

// A Site is a type, or one of its members, enumerators, parameters or entries. It is
// cheap to make, and prints as `type 7 (STRUCT "sock"), member 2 ("state")`.
type Site struct {
	spec *btf.Spec
	id   btf.TypeID
	item uint32 // counted from 1; 0 is the type itself
}

// Of returns the site of a type.
func Of(spec *btf.Spec, id btf.TypeID) Site { return Site{spec: spec, id: id} }

// Item returns the site of one of the type's items.
func (s Site) Item(i uint32) Site { return Site{s.spec, s.id, i + 1} }

// Span returns where the item lies, or the head of the type's record.
func (s Site) Span() rule.Span {
	t := s.spec.Type(s.id)
	if s.item > 0 {
		return t.ItemSpan(s.item - 1)
	}
	return t.Span().Field(0, t.WordSpan(btf.DetailWord).Offset-t.Span().Offset)
}

// Word returns where one word of the item or of the record lies.
func (s Site) Word(w btf.Word) rule.Span { return s.Span().Field(4*int64(w), 4) }

func (s Site) String() string {
	t := s.spec.Type(s.id)
	switch {
	case s.id == btf.Void:
		return "void"
	case t.ID != s.id:
		return fmt.Sprintf("type %d", s.id)
	}
	label := fmt.Sprintf("type %d (%s)", t.ID, t.Kind())
	if name := s.name(t.Name()); len(name) > 0 {
		label = fmt.Sprintf("type %d (%s %s)", t.ID, t.Kind(), name)
	}
	if s.item == 0 {
		return label
	}
	noun, offset := s.describeItem(t, s.item-1)
	if name := s.name(offset); len(name) > 0 {
		return fmt.Sprintf("%s, %s %d (%s)", label, noun, s.item-1, name)
	}
	return fmt.Sprintf("%s, %s %d", label, noun, s.item-1)
}

func (s Site) name(offset btf.NameOffset) text.Name {
	if offset == 0 {
		return nil
	}
	return Name(s.spec, offset)
}

func (s Site) describeItem(t btf.Type, i uint32) (noun string, name btf.NameOffset) {
	switch kind := t.Kind(); {
	case kind.IsComposite():
		return "member", t.Member(i).Name
	case kind.IsEnum():
		return "enumerator", t.Enumerator(i).Name
	case kind == btf.KindFuncProto:
		return "parameter", t.Param(i).Name
	}
	if variable := s.spec.Type(t.Entry(i).Var); variable.ID != btf.Void {
		name = variable.Name()
	}
	return "entry", name
}
