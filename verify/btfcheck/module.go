package btfcheck

import (
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// forModuleLoader judges a module, whose spec is nil if it could not be read on a base.
func (o *objectCheck) forModuleLoader(version kernel.Version, spec *btf.Spec, ordinary []rule.Finding) []rule.Finding {
	switch {
	case !version.Has(kernel.ModuleBTF):
		return asWarnings(ordinary)
	case o.distilled != nil && !version.Has(kernel.DistilledBase):
		return o.withoutDistilledBase(version, ordinary)
	case o.distilled != nil:
		if refusal := kernel.LoadOwn(o.distilled.data, nil, o.Order, version, o.opts.Limits); refusal != nil {
			return o.distilled.locate(*refusal)
		}
	}
	if spec == nil || spec.Base == nil && !slices.ContainsFunc(ordinary, isError) {
		return ordinary
	}
	if refusal := kernel.LoadOwn(o.types.data, spec.Base, o.Order, version, o.opts.Limits); refusal != nil {
		// The kernel trips over the first name that a wrong base has shifted. Give the cause instead.
		if cause := refusedFor(version, refusal.Errno, ordinary, wrongBase); cause != nil {
			return cause
		}
		return o.types.locate(*refusal)
	}
	if cause := refusedFor(version, "EINVAL", ordinary, distilledKind, relocation); cause != nil {
		return cause
	}
	return asWarnings(ordinary)
}

// withoutDistilledBase judges a module as a kernel does that ignores its .BTF.base.
func (o *objectCheck) withoutDistilledBase(version kernel.Version, ordinary []rule.Finding) []rule.Finding {
	base, missing := findBase(o.opts)
	if base == nil {
		return o.types.locate(missing...)
	}
	refusal := kernel.LoadOwn(o.types.data, base.Spec(), o.Order, version, o.opts.Limits)
	if refusal == nil {
		return asWarnings(ordinary)
	}
	refusal.Hint = fmt.Sprintf("the module's BTF continues its %s, which Linux reads only from %s on: build the module against this kernel",
		distilledSection, kernel.DistilledBase.Since())
	return o.types.locate(*refusal)
}

// refusedFor returns the first finding of one of the rules as the kernel's refusal, if there is one.
func refusedFor(version kernel.Version, errno string, found []rule.Finding, rules ...*rule.Rule) []rule.Finding {
	for _, f := range found {
		if slices.ContainsFunc(rules, func(r *rule.Rule) bool { return r.ID == f.Rule }) {
			f.Errno, f.Message, f.Omitted = errno, fmt.Sprintf("%s; Linux %s refuses it with %s", f.Message, version, errno), 0
			return []rule.Finding{f}
		}
	}
	return nil
}
