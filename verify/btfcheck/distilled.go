package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// distilledSection holds, in a module built outside the kernel's tree, just enough of
// each base type that the module uses to find it again in another build's base.
const distilledSection = ".BTF.base"

var distilledRules = []*rule.Rule{distilledKind, relocation}

const relocateSource = "libbpf, src/btf_relocate.c, which Linux shares"

var (
	distilledKind = &rule.Rule{
		ID: "btf.distilled-kind", Severity: rule.Error, Source: relocateSource,
		Summary: "A .BTF.base section holds only named INT, FLOAT, ENUM, FWD, STRUCT and UNION types.",
		Why:     "Its types are found in the kernel's BTF by name, which only those have.",
		Hint:    "the section is not a distilled base: make it with pahole --btf_features=distilled_base",
	}
	relocation = &rule.Rule{
		ID: "btf.relocation", Severity: rule.Error, Source: relocateSource,
		Summary: "Each type of a .BTF.base section matches exactly one type of the kernel's BTF.",
		Why:     "Otherwise Linux cannot move the module's BTF onto its own, and fails to validate it.",
		Hint:    "the kernel's types have changed too much since the module was built: rebuild it against this kernel",
	}
)

// distilledBase checks the content of .BTF.base and, if the real base is at hand,
// that it can be relocated onto that. It returns nil if the content does not parse.
func (s source) distilledBase(data []byte, opts Options) (*Base, []rule.Finding) {
	spec, err := btf.Parse(data, nil, opts.Limits)
	if err != nil {
		return nil, findings.Quote(0, data, findings.OfRefusal(err))
	}
	base := NewBase(spec)
	c := checker{table: base.table}
	c.Add(source{pointerSize: s.pointerSize}.judge(spec, nil)...)
	for t := range spec.Types() {
		if at := c.site(t.ID); !canBeDistilled(t.Kind()) || t.Kind() == btf.KindEnum64 {
			c.Report(distilledKind, at.Word(btf.InfoWord), "this kind has no place in a distilled base").Where("%s", at)
		} else if t.Name() == 0 {
			c.Report(distilledKind, at.Word(btf.NameWord), "it has no name to be found by").Where("%s", at)
		}
	}
	if opts.Base != nil {
		if kernel, err := opts.Base(); err != nil {
			c.Add(unusableBase(err)...)
		} else if kernel != nil {
			split, _ := btf.Parse(s.data, spec, opts.Limits) // the caller reports what is wrong with it
			c.relocate(kernel, embeddedIn(split, base))
		}
	}
	return base, findings.Quote(0, data, c.All())
}

func canBeDistilled(kind btf.Kind) bool {
	return kind == btf.KindInt || kind == btf.KindFloat || kind == btf.KindFwd || kind.IsEnum() || kind.IsComposite()
}

// embeddedIn returns the types of the base that a struct or union of split holds by value.
func embeddedIn(split *btf.Spec, base *Base) map[btf.TypeID]bool {
	table, embedded := newTable(split, base, 0), map[btf.TypeID]bool{}
	for t := range split.Types() {
		for i := uint32(0); t.Kind().IsComposite() && i < t.Vlen(); i++ {
			if core := table.shape(t.Member(i).Type).core; core < split.FirstID() {
				embedded[core] = true
			}
		}
	}
	return embedded
}

// relocate looks for each distilled type in the kernel's BTF.
func (c *checker) relocate(kernel *Base, embedded map[btf.TypeID]bool) {
	for t := range c.spec.Types() {
		if !canBeDistilled(t.Kind()) || t.Name() == 0 {
			continue
		}
		name := string(c.spec.Name(t.Name(), maxName))
		count := func(id identity) int { return kernel.index()[namedIdentity{name, id}] }
		matches, composites := count(identityOf(t)), count(anyComposite)
		switch {
		case t.Kind().IsComposite() && !embedded[t.ID] && composites == 1:
			matches = 1 // only pointers lead to it, so it may have grown
		case t.Kind() == btf.KindFwd && matches == 0:
			matches = composites
		}
		switch at := c.site(t.ID); {
		case matches > 1:
			c.Report(relocation, at.Span(), "it matches %s of the base, not one", text.Count(matches, "type")).Where("%s", at)
		case matches == 1:
		case count(anyKind) == 0:
			c.Report(relocation, at.Span(), "the base has no type of that name").Where("%s", at)
		default:
			c.Report(relocation, at.Span(), "the base has that name, but with another kind, size or encoding").Where("%s", at)
		}
	}
}

// An identity is what must agree, besides the name, for two types to match.
type identity struct {
	kind     btf.Kind
	size     uint32
	encoding btf.IntEncoding
	union    bool // of a FWD
}

// No type has these identities, so the index uses them for its totals.
var (
	anyKind      = identity{kind: btf.KindVoid}
	anyComposite = identity{kind: btf.KindUnion}
)

func identityOf(t btf.Type) identity {
	switch t.Kind() {
	case btf.KindInt:
		return identity{kind: btf.KindInt, size: t.Size(), encoding: t.Int().Encoding}
	case btf.KindFwd:
		return identity{kind: btf.KindFwd, union: t.Flag()}
	case btf.KindEnum64:
		return identity{kind: btf.KindEnum, size: t.Size()}
	case btf.KindUnion:
		return identity{kind: btf.KindStruct, size: t.Size()}
	}
	return identity{kind: t.Kind(), size: t.Size()}
}

type namedIdentity struct {
	name string
	identity
}

// countIdentities counts the types of a kernel that a distilled one can stand for.
func countIdentities(spec *btf.Spec) map[namedIdentity]int {
	counts := map[namedIdentity]int{}
	for id := btf.TypeID(1); id < spec.EndID(); id++ {
		if t := spec.Type(id); canBeDistilled(t.Kind()) && t.Name() != 0 {
			name := string(spec.Name(t.Name(), maxName))
			counts[namedIdentity{name, identityOf(t)}]++
			counts[namedIdentity{name, anyKind}]++
			if t.Kind().IsComposite() {
				counts[namedIdentity{name, anyComposite}]++
			}
		}
	}
	return counts
}
