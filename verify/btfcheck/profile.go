package btfcheck

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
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
		return o.forModuleLoader(version, spec, ordinary), nil
	case o.source.unfinished:
		var err error
		if verdict, err = o.throughLoader(version); err != nil {
			return nil, err
		}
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
