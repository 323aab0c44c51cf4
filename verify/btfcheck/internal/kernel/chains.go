package kernel

import (
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const maxChain = 32

var chainDemands = []*demand{longChain, tagOrder}

var (
	longChain = &demand{
		id: "kernel.modifier-chain", errno: eloop, function: "btf_check_type_tags",
		summary: "A chain of modifiers ends, or reaches a lower id than its first, within 32 steps.",
		why:     "The kernel takes a longer one for a cycle.",
		hint:    "shorten the chain of typedefs and qualifiers, or give its last links the lowest ids",
	}
	tagOrder = &demand{
		id: "kernel.tag-order", errno: einval, function: "btf_check_type_tags",
		summary: "In a chain of modifiers, each TYPE_TAG comes before all other kinds.",
		why:     "From Linux 5.19 to 7.1, the kernel looks for tags only at the start.",
		hint:    "put the tag right after the PTR; a typedef of a tagged type that is no pointer cannot be loaded",
	}
)

func (l *loader) chains() *rule.Finding {
	if !l.version.Has(ChainCheck) {
		return nil
	}
	for _, id := range l.modifiers {
		if f := l.chain(l.spec.Type(id)); f != nil {
			return f
		}
	}
	return nil
}

func (l *loader) chain(start btf.Type) *rule.Finding {
	for t, length := start, 1; t.Kind().IsModifier() && t.ID >= start.ID; length++ {
		at, next := wordOf(t, btf.SizeWord), l.spec.Type(t.Target())
		switch {
		case t.Target() >= l.spec.EndID(): // only where the graph was not checked
			return l.missing(at, t.Target())
		case length == maxChain && next.Kind().IsModifier():
			return l.refuse(longChain, wordOf(start, btf.SizeWord), "it starts a chain of more than %d modifiers, which goes on with %s", maxChain, l.describe(next))
		case next.Kind() == btf.KindTypeTag && t.Kind() != btf.KindTypeTag && !l.version.Has(FreeTagOrder):
			return l.refuse(tagOrder, at, "it refers to %s, but a tag may follow no modifier other than a tag", l.describe(next))
		}
		t = next
	}
	return nil
}
