package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

var functionRules = []*rule.Rule{funcProto, unnamedParam}

var (
	funcProto = &rule.Rule{
		ID: "btf.func-proto", Severity: rule.Error, Source: specSource + ", BTF_KIND_FUNC", Hint: renumbered,
		Summary: "The type of a FUNC is a FUNC_PROTO, with no modifier between.",
		Why:     "Readers take the function's parameters straight from that record.",
	}
	unnamedParam = &rule.Rule{
		ID: "btf.param-unnamed", Severity: rule.Warning, Source: specSource + ", BTF_KIND_FUNC_PROTO",
		Summary: "Each parameter of a FUNC that is defined here has a name.",
		Why:     "Linux refuses the function otherwise.",
		Hint:    "name the parameter in the function's definition, even if it is not used",
	}
)

func (c *checker) function(at btfsite.Site, t btf.Type) {
	extern := c.linkage(at, btf.InfoWord, t.Linkage())
	id := t.Target()
	// A modifier has the shape of what it leads to, so the core tells them apart.
	switch s := c.shape(id); {
	case s.kind != btf.KindFuncProto || s.core != id:
		if c.exists(at, btf.SizeWord, id) {
			c.Report(funcProto, at.Word(btf.SizeWord), "its type is %s, not a FUNC_PROTO", c.site(id)).Where("%s", at)
		}
	case !extern && c.hasUnnamedParam(id):
		d := c.Report(unnamedParam, at.Word(btf.SizeWord), "its prototype, type %d, has a parameter without a name", id)
		if d.Listed() {
			i, _ := firstUnnamedParam(c.spec.Type(id))
			d.Where("%s, parameter %d", at, i)
		}
	}
}

// hasUnnamedParam looks through a FUNC_PROTO only once, however many FUNCs share it.
func (c *checker) hasUnnamedParam(proto btf.TypeID) bool {
	if proto < c.first {
		return c.shape(proto).is(unnamedParams)
	}
	v := c.visit(proto)
	if *v == unvisited {
		*v = left
		if _, found := firstUnnamedParam(c.spec.Type(proto)); found {
			*v = leftUnnamed
		}
	}
	return *v == leftUnnamed
}

func isUnnamed(p btf.Param) bool { return p.Name == 0 && p.Type != btf.Void }

func firstUnnamedParam(proto btf.Type) (index uint32, found bool) {
	for i := range proto.Vlen() {
		if isUnnamed(proto.Param(i)) {
			return i, true
		}
	}
	return 0, false
}

func (c *checker) prototype(at btfsite.Site, t btf.Type) {
	if result := t.Target(); result != btf.Void && !c.isValue(result) {
		c.valueAt(at, btf.SizeWord, result)
	}
	found := left
	for i := range t.Vlen() {
		p := t.Param(i)
		if p.Type == btf.Void && i == t.Vlen()-1 { // "..."
			c.name(at.Item(i), p.Name, spelling.NoName)
			break
		}
		if isUnnamed(p) {
			found = leftUnnamed
		} else if !c.names.IsPlain(p.Name) {
			c.name(at.Item(i), p.Name, spelling.OptionalIdentifier)
		}
		if !c.isValue(p.Type) {
			c.valueAt(at.Item(i), itemTypeWord, p.Type)
		}
	}
	*c.visit(t.ID) = found
}
