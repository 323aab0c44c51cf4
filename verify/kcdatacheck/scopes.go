package kcdatacheck

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var scopeRules = []*rule.Rule{repeatedItem, repeatedContainer}

var (
	repeatedItem = &rule.Rule{
		ID: "kcdata.repeated-item", Severity: rule.Warning, Source: "XNU, libkdd/kcdata_core.m",
		Summary: "Only arrays are repeated within one container or buffer.",
		Why:     "libkdd refuses the buffer, and kcdata.py drops all but the first.",
		Hint:    "a pair of container markers may be missing, or the values belong in an array",
	}
	repeatedContainer = &rule.Rule{
		ID: "kcdata.repeated-container", Severity: rule.Warning, Source: "XNU, libkdd/kcdata_core.m",
		Summary: "Sibling containers of one type have different ids.",
		Why:     "libkdd refuses the buffer, and kcdata.py drops all but the last.",
		Hint:    "a task or thread was recorded twice",
	}
)

// A scope is a buffer or a container.
type scope struct {
	opener *kcdata.Item // nil for the items of a buffer
	first  int          // index in checker.members
	// seen has a bit for the hash of each member. Most scopes set no bit twice, and
	// then need no search for repeats.
	seen    [4]uint64
	suspect bool
}

// A member is an item that readers file under a key: its type, or one of the
// classes below, and whatever tells items of that type apart.
type member struct {
	item      *kcdata.Item
	class, id uint64
}

const (
	containerKey = 1 << 32 // plus the container's type
	describedKey = 2 << 32 // the id is a hash of the name, with its length in the lowest byte
)

func compareKeys(a, b member) int {
	switch {
	case a.class != b.class:
		return cmp.Compare(a.class, b.class)
	case a.id != b.id || a.class != describedKey:
		return cmp.Compare(a.id, b.id)
	}
	return bytes.Compare(a.item.Payload[:uint8(a.id)], b.item.Payload[:uint8(b.id)])
}

func (c *checker) enter(opener *kcdata.Item) {
	c.scopes = append(c.scopes, scope{opener: opener, first: len(c.members)})
}

func (c *checker) note(m member) {
	s, hash := &c.scopes[len(c.scopes)-1], uint8(m.class+m.id)
	word, bit := &s.seen[hash/64], uint64(1)<<(hash%64)
	*word, s.suspect = *word|bit, s.suspect || *word&bit != 0
	c.members = append(c.members, m)
}

func (c *checker) leave() {
	s := c.scopes[len(c.scopes)-1]
	if s.suspect {
		c.repeats(c.members[s.first:])
	}
	c.scopes, c.members = c.scopes[:len(c.scopes)-1], c.members[:s.first]
}

func (c *checker) repeats(members []member) {
	slices.SortFunc(members, func(a, b member) int {
		if order := compareKeys(a, b); order != 0 {
			return order
		}
		return cmp.Compare(a.item.Span.Offset, b.item.Span.Offset)
	})
	for i := 1; i < len(members); i++ {
		if compareKeys(members[i-1], members[i]) != 0 {
			continue
		}
		it := members[i].item
		at, distance := it.Span.Field(0, kcdata.HeaderSize), text.Bytes(it.Span.Offset-members[i-1].item.Span.Offset)
		if it.Type == kcdata.ContainerBegin {
			c.report(repeatedContainer, it, at, "a sibling %s earlier has the same type and id", distance)
		} else {
			c.report(repeatedItem, it, at, "it repeats an item %s earlier in the same scope", distance)
		}
	}
}
