package btfcheck

import (
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

var refusedBase = &rule.Rule{
	ID: "kernel.base", Severity: rule.Error, Fatal: true, Source: kernelSource + ", btf_parse_vmlinux and btf_parse_module",
	Summary: "The base of a module is BTF that the kernel takes as its own.",
	Why:     "A kernel that cannot read its own BTF takes that of no module.",
	Hint:    "the base is that of another release than --kernel names, or was made by a pahole that is too new for its kernel",
}

// forModuleLoader judges a module, whose spec is nil if it could not be read on a base.
func (o *objectCheck) forModuleLoader(version kernel.Version, spec *btf.Spec, ordinary []rule.Finding) []rule.Finding {
	if len(o.types.data) == 0 || !version.Has(kernel.ModuleBTF) { // nothing is read
		return asWarnings(ordinary)
	}
	base, missing := findBase(o.opts)
	if refusal := base.refusal(version, o.opts.Limits); refusal != nil {
		return o.types.locate(*refusal)
	}
	switch {
	case o.distilled != nil && version.Has(kernel.DistilledBase):
		if base == nil {
			o.opts.Summary.note("whether the module's %s fits the kernel was not checked: give that with --base", distilledSection)
		}
		return o.onDistilledBase(version, spec, ordinary)
	case base == nil && o.distilled != nil:
		return o.types.locate(missing...)
	case base == nil:
		return ordinary
	}
	refusal := kernel.LoadOwn(o.types.data, base.Spec(), o.Order, version, o.opts.Limits)
	if refusal != nil && o.distilled != nil {
		refusal.Hint = fmt.Sprintf("the module's BTF continues its %s, which Linux reads only from %s on: build the module against this kernel",
			distilledSection, kernel.DistilledBase.Since())
		return o.types.locate(*refusal)
	}
	return o.moduleVerdict(refusal, ordinary)
}

// onDistilledBase judges a module as a kernel does that moves it from its .BTF.base to its own BTF.
func (o *objectCheck) onDistilledBase(version kernel.Version, spec *btf.Spec, ordinary []rule.Finding) []rule.Finding {
	if refusal := kernel.LoadOwn(o.distilled.data, nil, o.Order, version, o.opts.Limits); refusal != nil {
		return o.distilled.locate(*refusal)
	}
	if spec == nil {
		return ordinary
	}
	refusal := kernel.LoadOwn(o.types.data, spec.Base, o.Order, version, o.opts.Limits)
	if refusal == nil {
		if cause := refusedFor("EINVAL", ordinary, distilledKind, relocation); cause != nil {
			return cause
		}
		if cause := refusedFor("ENOENT", ordinary, distilledName); cause != nil {
			return cause
		}
	}
	return o.moduleVerdict(refusal, ordinary)
}

// moduleVerdict returns the findings for a kernel's refusal of the module's BTF, which may be nil.
func (o *objectCheck) moduleVerdict(refusal *rule.Finding, ordinary []rule.Finding) []rule.Finding {
	if refusal == nil {
		return asWarnings(ordinary)
	}
	// The kernel trips over the first name that a wrong base has shifted. Give the cause instead.
	if cause := refusedFor(refusal.Errno, ordinary, wrongBase); cause != nil && refusal.Errno != "" {
		return cause
	}
	return o.types.locate(*refusal)
}

// refusal returns nil if the base is nil or a kernel takes it as its own BTF, and otherwise
// what that means for a module.
func (b *Base) refusal(version kernel.Version, limits parse.Limits) *rule.Finding {
	if b == nil {
		return nil
	}
	return b.verdicts.Do(version, func(version kernel.Version) *rule.Finding {
		// All modules share this work, so none of them pays for it.
		spec, shared := b.Spec(), parse.Limits{Metadata: limits.Metadata}
		f := kernel.LoadOwn(spec.Bytes(), spec.Base, spec.Header.Order, version, shared)
		switch {
		case f == nil:
			return nil
		case f.Errno == "": // a limit
			return &rule.Finding{Rule: f.Rule, Severity: f.Severity, Hint: f.Hint, Message: "in the base, " + f.Message}
		}
		place := fmt.Sprintf("at its byte %d", f.Offset)
		if f.Where != "" {
			place = "in its " + f.Where
		}
		return &rule.Finding{
			Rule: refusedBase.ID, Severity: rule.Error, Hint: refusedBase.Hint, Errno: f.Errno,
			Message: fmt.Sprintf("the base cannot be this kernel's: %s, %s", place, f.Message),
		}
	})
}

// refusedFor returns the first finding of one of the rules as the kernel's refusal, if there is one.
func refusedFor(errno string, found []rule.Finding, rules ...*rule.Rule) []rule.Finding {
	for _, f := range found {
		if slices.ContainsFunc(rules, func(r *rule.Rule) bool { return r.ID == f.Rule }) {
			f.Errno, f.Omitted = errno, 0
			return []rule.Finding{f}
		}
	}
	return nil
}
