package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/nameindex"
)

// distilledSection holds, in a module built outside the kernel's tree, just enough of
// each base type that the module uses to find it again in another build's base.
const distilledSection = ".BTF.base"

var distilledRules = []*rule.Rule{distilledKind, distilledName, relocation}

const relocateSource = "libbpf, src/btf_relocate.c, which Linux shares"

var (
	distilledKind = &rule.Rule{
		ID: "btf.distilled-kind", Severity: rule.Error, Source: relocateSource,
		Summary: "A .BTF.base section holds only named INT, FLOAT, ENUM, FWD, STRUCT and UNION types.",
		Why:     "Its types are found in the kernel's BTF by name, which only those have.",
		Hint:    "the section is not a distilled base: make it with pahole --btf_features=distilled_base",
	}
	distilledName = &rule.Rule{
		ID: "btf.distilled-name", Severity: rule.Error, Source: relocateSource,
		Summary: "A name that a module takes from its .BTF.base is that of a type there.",
		Why:     "Only those are found in the kernel's BTF, so Linux fails to validate the module's.",
		Hint:    "the two sections do not belong together: make both anew with pahole --btf_features=distilled_base",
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
	split, _ := btf.Parse(s.data, spec, opts.Limits) // the caller reports what is wrong with it
	if opts.Base != nil {
		if kernel, err := opts.Base(); err != nil {
			c.Add(unusableBase(err)...)
		} else if kernel != nil {
			c.relocate(kernel, embeddedIn(split, base), opts.Limits)
		}
	}
	c.sharedNames(split)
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

// sharedNames checks the names that split takes from the strings of the distilled base.
func (c *checker) sharedNames(split *btf.Spec) {
	strings, _ := c.spec.Strings()
	known := make([]bool, len(strings))
	for t := range c.spec.Types() {
		if c.spec.HasName(t.Name()) {
			known[t.Name()] = true
		}
	}
	for offset := range namesOf(split) {
		if c.spec.HasName(offset) && !known[offset] {
			known[offset] = true
			c.Report(distilledName, c.spec.Header.Span(btf.StringSection).Field(int64(offset), 1), "the module uses the string %s, which names no type here",
				btfsite.Name(c.spec, offset))
		}
	}
}

// indexCandidates indexes the types of a kernel that a distilled one can stand for.
func indexCandidates(spec *btf.Spec) nameindex.Index {
	return nameindex.New(int(spec.EndID()), func(id int) []byte {
		if t := spec.Type(btf.TypeID(id)); canBeDistilled(t.Kind()) {
			return spec.Name(t.Name(), maxName)
		}
		return nil
	})
}

// perCandidate is the cost of finding a type by a long name, and comparing it.
const perCandidate limit.Steps = 200

// relocate looks for each distilled type in the kernel's BTF.
func (c *checker) relocate(kernel *Base, embedded map[btf.TypeID]bool, limits parse.Limits) {
	var candidates []btf.Type
	for t := range c.spec.Types() {
		if !canBeDistilled(t.Kind()) || t.Kind() == btf.KindEnum64 || t.Name() == 0 {
			continue
		}
		candidates = candidates[:0]
		for id := range kernel.names().All(c.spec.Name(t.Name(), maxName)) {
			candidates = append(candidates, kernel.Spec().Type(btf.TypeID(id)))
		}
		if err := limit.Spend(limits, perCandidate.Times(int64(len(candidates)))); err != nil {
			c.Add(findings.OfRefusal(err)...)
			return
		}
		switch at, matches := c.site(t.ID), countMatches(t, embedded[t.ID], candidates); {
		case matches > 1:
			c.Report(relocation, at.Span(), "it matches %s of the base, not one", text.Count(matches, "type")).Where("%s", at)
		case matches == 1:
		case len(candidates) == 0:
			c.Report(relocation, at.Span(), "the base has no type of that name").Where("%s", at)
		default:
			c.Report(relocation, at.Span(), "the base has that name, but with another kind, size or encoding").Where("%s", at)
		}
	}
}

// countMatches returns how many of the types of its name a distilled type stands for.
func countMatches(t btf.Type, embedded bool, candidates []btf.Type) (matches int) {
	composites := 0
	for _, candidate := range candidates {
		if candidate.Kind().IsComposite() {
			composites++
		}
	}
	for _, candidate := range candidates {
		// A struct that only pointers lead to may have grown, unless its size must tell it from another.
		sized := candidate.Kind() != btf.KindFwd && (!candidate.Kind().IsComposite() || composites > 1)
		if sized = sized || embedded && matches == 0 && t.Kind().IsComposite(); (!sized || candidate.Size() == t.Size()) && standsFor(t, candidate) {
			matches++
		}
	}
	return matches
}

// standsFor reports whether the kind of a distilled type fits that of a candidate.
func standsFor(t, candidate btf.Type) bool {
	switch kind := candidate.Kind(); t.Kind() {
	case btf.KindInt:
		return kind == btf.KindInt && t.Int().Encoding == candidate.Int().Encoding
	case btf.KindFloat:
		return kind == btf.KindFloat
	case btf.KindEnum:
		return kind.IsEnum()
	case btf.KindFwd:
		if kind == btf.KindFwd {
			return t.Flag() == candidate.Flag()
		}
		// Linux reads the candidate's flag, which tells of bitfields, where it means the FWD's.
		return kind.IsComposite() && candidate.Flag() == (kind == btf.KindUnion)
	}
	return true // it does not look at the kind that a struct or union meets
}
