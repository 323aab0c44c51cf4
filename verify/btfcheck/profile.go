package btfcheck

import (
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/libbpf"
)

// Under the kernel profile, an error is the kernel's refusal and nothing else. The
// kernel stops there, and so the default profile's findings, which would mostly repeat
// it, are left out. If the kernel takes the BTF, they are kept as warnings.

// bytesForKernel judges raw BTF, which does not say what machine it is for, as a
// little-endian one does.
func bytesForKernel(data []byte, opts Options) (*btf.Spec, []rule.Finding) {
	if refusal := kernel.Load(data, parse.LittleEndian, kernel.Version(opts.Kernel), opts.Limits); refusal != nil {
		spec, _ := btf.Parse(data, nil, opts.Limits) // as much as can be read
		return spec, findings.Quote(0, data, []rule.Finding{*refusal})
	}
	spec, found := source{data: data}.check(opts)
	return spec, asWarnings(found)
}

func isError(f rule.Finding) bool { return f.Severity == rule.Error }

// isVerdict reports whether a finding is about the BTF, and not about a check that could not be made.
func isVerdict(f rule.Finding) bool { return f.Rule.Area() != "input" && f.Rule.Area() != "limit" }

// asWarnings changes the default profile's findings about BTF that the kernel takes.
func asWarnings(found []rule.Finding) []rule.Finding {
	for i := range found {
		if isVerdict(found[i]) {
			found[i].Severity = rule.Warning
		}
	}
	return found
}

// forKernel turns the default profile's findings about an ELF file into those of the
// kernel profile. The file is judged by a kernel of its own byte order.
func (o *objectCheck) forKernel(spec *btf.Spec, ordinary []rule.Finding) ([]rule.Finding, error) {
	version := kernel.Version(o.opts.Kernel)
	var verdict []rule.Finding
	switch {
	case o.source.module:
		return o.forModuleLoader(spec, ordinary), nil
	case o.source.unfinished:
		file, err := o.file()
		if err != nil {
			return nil, err
		}
		verdict = o.types.locate(libbpf.Load(o.types.data, file, version, o.opts.Limits)...)
	default:
		if refusal := kernel.Load(o.types.data, o.Order, version, o.opts.Limits); refusal != nil {
			verdict = o.types.locate(*refusal)
		}
	}
	if slices.ContainsFunc(verdict, isError) {
		return verdict, nil
	}
	return append(verdict, asWarnings(ordinary)...), nil
}

// forModuleLoader judges a module, whose spec is nil if it could not be read on a base.
func (o *objectCheck) forModuleLoader(spec *btf.Spec, ordinary []rule.Finding) []rule.Finding {
	version := kernel.Version(o.opts.Kernel)
	switch {
	case !version.Has(kernel.ModuleBTF):
		return asWarnings(ordinary)
	case o.distilled != nil && !version.Has(kernel.DistilledBase):
		return o.withoutDistilledBase(ordinary)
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
		if cause := o.refusedFor(refusal.Errno, ordinary, wrongBase); cause != nil {
			return cause
		}
		return o.types.locate(*refusal)
	}
	if cause := o.refusedFor("EINVAL", ordinary, distilledKind, relocation); cause != nil {
		return cause
	}
	return asWarnings(ordinary)
}

// withoutDistilledBase judges a module as a kernel does that ignores its .BTF.base.
func (o *objectCheck) withoutDistilledBase(ordinary []rule.Finding) []rule.Finding {
	base, missing := findBase(o.opts)
	if base == nil {
		return o.types.locate(missing...)
	}
	refusal := kernel.LoadOwn(o.types.data, base.Spec(), o.Order, kernel.Version(o.opts.Kernel), o.opts.Limits)
	if refusal == nil {
		return asWarnings(ordinary)
	}
	refusal.Hint = fmt.Sprintf("the module's BTF continues its %s, which Linux reads only from %s on: build the module against this kernel",
		distilledSection, kernel.DistilledBase.Since())
	return o.types.locate(*refusal)
}

// refusedFor returns the first finding of one of the rules as the kernel's refusal, if there is one.
func (o *objectCheck) refusedFor(errno string, found []rule.Finding, rules ...*rule.Rule) []rule.Finding {
	for _, f := range found {
		if slices.ContainsFunc(rules, func(r *rule.Rule) bool { return r.ID == f.Rule }) {
			f.Errno, f.Message, f.Omitted = errno, fmt.Sprintf("%s; Linux %s refuses it with %s", f.Message, o.opts.Kernel, errno), 0
			return []rule.Finding{f}
		}
	}
	return nil
}
