package btfcheck

import (
	"cmp"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// Under the kernel profile, an error is the kernel's refusal and nothing else. The
// kernel stops there, and so the default profile's findings, which would mostly repeat
// it, are left out. If the kernel takes the BTF, they are kept as warnings.

// forKernel judges raw BTF, which does not say what machine it is for, as a
// little-endian one does.
func (s source) forKernel(opts Options) (*btf.Spec, []rule.Finding) {
	opts.withoutLoader()
	ordinary := sync.OnceValue(func() []rule.Finding {
		_, found := s.check(opts)
		return asWarnings(found)
	})
	if !btf.IsSplit(s.data) { // which is refused, so that no base need be sought
		defer beside(s.data, func() { ordinary() })()
	}
	input := kernel.NewInput(s.reading, parse.LittleEndian)
	found := opts.onEachKernel(len(s.data), func(version kernel.Version) []rule.Finding {
		if refusal := input.Load(version); refusal != nil {
			return findings.Quote(0, s.data, []rule.Finding{*refusal})
		}
		return ordinary()
	})
	spec, _ := s.reading.Spec() // as much as can be read
	return spec, found
}

// withoutLoader says, of BTF that no loader handles, that naming one was in vain.
func (o Options) withoutLoader() {
	if o.Loader != "" {
		o.Summary.note("--loader has no effect: this is not a compiler's object")
	}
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
func (o *objectCheck) forKernel(spec *btf.Spec, ordinary []rule.Finding) (found []rule.Finding, failed error) {
	if !o.source.unfinished {
		o.opts.withoutLoader()
	}
	input := kernel.NewInput(o.source.reading, o.Order)
	found = o.opts.onEachKernel(len(o.types.data), func(version kernel.Version) []rule.Finding {
		found, err := o.forRelease(version, input, spec, slices.Clone(ordinary))
		failed = cmp.Or(failed, err)
		return found
	})
	return found, failed
}

func (o *objectCheck) forRelease(version kernel.Version, input *kernel.Input, spec *btf.Spec, ordinary []rule.Finding) ([]rule.Finding, error) {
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
		if refusal := input.Load(version); refusal != nil {
			verdict = o.types.locate(*refusal)
		}
	}
	if slices.ContainsFunc(verdict, isError) {
		return verdict, nil
	}
	return append(verdict, asWarnings(ordinary)...), nil
}
