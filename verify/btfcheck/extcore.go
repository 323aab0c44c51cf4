package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/core"
)

const coreSource = "Linux, Documentation/bpf/llvm_reloc.rst, CO-RE Relocations; libbpf, src/relo_core.c, bpf_core_parse_spec"

var coreRules = []*rule.Rule{relocationKind, accessSyntax, accessPath}

var (
	relocationKind = &rule.Rule{
		ID: "btfext.core-kind", Severity: rule.Warning, Source: coreSource,
		Summary: "A CO-RE relocation is of one of the 13 known kinds.",
		Why:     "Its access string is otherwise not checked, and a loader that does not know the kind refuses the program.",
		Hint:    "the compiler is newer than dumpcheck, or the record is damaged",
	}
	accessSyntax = &rule.Rule{
		ID: "btfext.core-access", Severity: rule.Error, Source: coreSource,
		Summary: `An access string is 1 to 64 decimal numbers below 2^31, joined by ":". That for an enumerator is one number, and that for a type "0".`,
		Why:     "A loader refuses the program otherwise.",
		Hint:    "the offset is that of another string: a tool rewrote .BTF without .BTF.ext",
	}
	accessPath = &rule.Rule{
		ID: "btfext.core-path", Severity: rule.Error, Source: coreSource,
		Summary: "Each number of an access string picks an enumerator, member or element that the type has.",
		Why:     "A loader cannot tell otherwise what to look for in the kernel, and refuses the program.",
		Hint:    "a constant index is out of its array's bounds, or the types were changed after compiling",
	}
)

func (c *extChecker) relocation(site extSite, r btf.Relocation) {
	c.typed(site, r.Type)
	named := c.named(site, 2, r.Access, "access string")
	if r.Kind > btf.TypeMatches {
		c.Report(relocationKind, site.word(3), "its kind is %d, and only 0 to %d are known", r.Kind, btf.TypeMatches).Where("%s", site)
		return
	}
	if !named {
		return
	}
	access := text.Name(c.spec.Name(r.Access, core.MaxAccess))
	var buffer [core.MaxSteps]uint32
	steps, ok := core.ParseAccess(buffer[:0], access)
	ofField, ofEnumerator := r.Kind <= btf.FieldRightShift, r.Kind == btf.EnumeratorExists || r.Kind == btf.EnumeratorValue
	switch {
	case !ok:
		c.Report(accessSyntax, site.word(2), `the access string is %s, not 1 to %d numbers joined by ":"`, access, core.MaxSteps).Where("%s", site)
	case ofEnumerator && len(steps) > 1:
		c.Report(accessSyntax, site.word(2), "the access string is %s, but that for an enumerator is one number", access).Where("%s", site)
	case !ofField && !ofEnumerator && string(access) != "0":
		c.Report(accessSyntax, site.word(2), `the access string is %s, but that for a type is "0"`, access).Where("%s", site)
	case ofEnumerator:
		c.enumeratorAccess(site, r.Type, steps[0])
	case ofField:
		c.fieldAccess(site, r.Type, access, steps)
	}
}

// skipModifiers returns the type behind the modifiers of id. It fails on a missing type
// or a cycle, which is reported where it lies.
func (c *extChecker) skipModifiers(id btf.TypeID) (_ btf.Type, ok bool) {
	const broken = ^btf.TypeID(0)
	var path []btf.TypeID
	for c.spec.Type(id).Kind().IsModifier() {
		if known, seen := c.bare[id]; seen {
			id = known
			break
		}
		c.bare[id], path, id = broken, append(path, id), c.spec.Type(id).Target() // so it stays, if a cycle leads back here
	}
	for _, modifier := range path {
		c.bare[modifier] = id
	}
	return c.spec.Type(id), id < c.spec.EndID()
}

func (c *extChecker) enumeratorAccess(site extSite, id btf.TypeID, index uint32) {
	switch t, ok := c.skipModifiers(id); {
	case !ok:
	case !t.Kind().IsEnum():
		c.Report(accessPath, site.word(1), "it asks for an enumerator of %s, which is no enum", btfsite.Of(c.spec, t.ID)).Where("%s", site)
	case index >= t.Vlen():
		c.Report(accessPath, site.word(2), "it asks for enumerator %d of %s, which has %s", index, btfsite.Of(c.spec, t.ID), text.Count(t.Vlen(), "enumerator")).
			Where("%s", site)
	}
}

// fieldAccess follows an access string, whose first number indexes the root as if it were an array.
func (c *extChecker) fieldAccess(site extSite, id btf.TypeID, access text.Name, steps []uint32) {
	if root, ok := c.skipModifiers(id); ok && (root.Kind() == btf.KindVoid || root.Kind() == btf.KindFwd || root.Kind() == btf.KindFuncProto) {
		c.Report(accessPath, site.word(1), "it asks for a field of %s, which has no size", btfsite.Of(c.spec, root.ID)).Where("%s", site)
		return
	}
	var last bool // the step before took the last member of a struct, which may be a flexible array
	for _, step := range steps[1:] {
		t, ok := c.skipModifiers(id)
		switch at := btfsite.Of(c.spec, t.ID); {
		case !ok:
			return
		case t.Kind().IsComposite() && step < t.Vlen():
			id, last = t.Member(step).Type, step == t.Vlen()-1
			continue
		case t.Kind().IsComposite():
			c.Report(accessPath, site.word(2), "%s asks for member %d of %s, which has %s", access, step, at, text.Count(t.Vlen(), "member")).Where("%s", site)
		case t.Kind() != btf.KindArray:
			c.Report(accessPath, site.word(2), "%s goes on into %s, which has neither members nor elements", access, at).Where("%s", site)
		case step < t.Array().Count || last && t.Array().Count == 0:
			id, last = t.Array().Element, false
			continue
		default:
			c.Report(accessPath, site.word(2), "%s asks for element %d of %s, which has %s", access, step, at, text.Count(t.Array().Count, "element")).Where("%s", site)
		}
		return
	}
}
