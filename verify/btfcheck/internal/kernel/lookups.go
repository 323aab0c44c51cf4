package kernel

import (
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

const containsPrefix = "contains:"

// An itemID is a member of a struct.
type itemID struct {
	owner btf.TypeID
	index uint32
}

type memberName struct {
	owner btf.TypeID
	name  string
}

// A match is the first answer to a look-up, and the number of all.
type match[T any] struct {
	first T
	count uint32
}

func (m match[T]) and(another T) match[T] {
	if m.count == 0 {
		m.first = another
	}
	m.count++
	return m
}

// lookups answers from tables what Linux answers by going through all types each
// time. They are built on first use, which most BTF never comes to.
type lookups struct {
	spec    *btf.Spec
	strings string // of which the keys are slices, so that a long name is not copied
	structs map[string]btf.TypeID
	tags    map[itemID]match[btf.TypeID]
	members map[memberName]match[uint32]
	listed  map[btf.TypeID]bool // the structs that are in members
}

func (l *lookups) build() {
	if l.structs != nil {
		return
	}
	section, _ := l.spec.Strings()
	l.strings, l.structs, l.tags = string(section), map[string]btf.TypeID{}, map[itemID]match[btf.TypeID]{}
	l.members, l.listed = map[memberName]match[uint32]{}, map[btf.TypeID]bool{}
	for t := range l.spec.Types() {
		switch {
		case t.Kind() == btf.KindStruct:
			if name := l.text(t.Name()); l.structs[name] == btf.Void {
				l.structs[name] = t.ID
			}
		case t.Kind() == btf.KindDeclTag && strings.HasPrefix(l.strings[t.Name():], containsPrefix):
			on := itemID{t.Target(), uint32(t.TagIndex())}
			l.tags[on] = l.tags[on].and(t.ID)
		}
	}
}

func (l *lookups) text(offset btf.NameOffset) string {
	name, _, _ := strings.Cut(l.strings[offset:], "\x00")
	return name
}

// containsTags finds the tags on a member that start with "contains:".
func (l *lookups) containsTags(owner btf.TypeID, index uint32) match[btf.TypeID] {
	l.build()
	return l.tags[itemID{owner, index}]
}

// member finds the members of a struct that have a name.
func (l *lookups) member(t btf.Type, name string) match[uint32] {
	if !l.listed[t.ID] {
		l.listed[t.ID] = true
		for i := range t.Vlen() {
			key := memberName{t.ID, "(anon)"} // Linux compares the name that it would log
			if offset := t.Member(i).Name; offset != 0 {
				key.name = l.text(offset)
			}
			l.members[key] = l.members[key].and(i)
		}
	}
	return l.members[memberName{t.ID, name}]
}
