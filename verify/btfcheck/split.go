package btfcheck

import (
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/nameindex"
)

var splitRules = []*rule.Rule{needsBase, wrongBase, refusedBase}

var (
	needsBase = &rule.Rule{
		ID: "input.needs-base", Severity: rule.Error, Fatal: true, Source: "libbpf, src/btf.c, btf__new_split",
		Summary: "Split BTF, such as a module's, is given the base that it continues.",
		Why:     "Its ids and names mean nothing without the base, so it cannot be checked.",
		Hint:    "give the kernel that it was built for with --base: its vmlinux, vmlinuz or raw BTF",
	}
	wrongBase = &rule.Rule{
		ID: "btf.wrong-base", Severity: rule.Error, Fatal: true, Source: kernelSource + ", btf_parse_module",
		Summary: "Split BTF is read on the very base that it was built against.",
		Why:     "On any other, even of the next point release, all names and ids shift, and Linux fails to validate the module's BTF.",
		Hint:    "rebuild the module against this kernel, or give the right one with --base",
	}
)

// A Base is BTF that is ready for split BTF to be checked against it. It is safe
// for concurrent use, so all modules of a kernel can share one.
type Base struct {
	table *table
	names func() nameindex.Index // by id, for relocation, which few modules need
	// verdicts holds what kernels say of the base as their own BTF.
	verdicts kernel.Memo[*rule.Finding]
}

// NewBase prepares a spec that was parsed without an error. It does not check it.
func NewBase(spec *btf.Spec) *Base {
	var below *Base
	if spec.Base != nil {
		below = NewBase(spec.Base)
	}
	table := newTable(spec, below, 0)
	table.examinePrototypes()
	return &Base{
		table: table,
		names: sync.OnceValue(func() nameindex.Index { return indexCandidates(spec) }),
	}
}

// Spec returns the base's spec, or nil for a nil base.
func (b *Base) Spec() *btf.Spec {
	if b == nil {
		return nil
	}
	return b.table.spec
}

// findBase returns the base, or else the finding that says why there is none.
func findBase(opts Options) (base *Base, missing []rule.Finding) {
	var err error
	if opts.Base != nil {
		base, err = opts.Base()
	}
	switch {
	case err != nil:
		return nil, unusableBase(err)
	case base == nil:
		return nil, findings.OfRefusal(findings.Refuse(needsBase, rule.Span{}, "this is split BTF, which cannot be checked without its base"))
	}
	return base, nil
}

func unusableBase(err error) []rule.Finding {
	return findings.OfRefusal(findings.Refuse(needsBase, rule.Span{}, "this is split BTF, and its base cannot be used: %s", text.Escape(err.Error())))
}

// withoutBase judges split BTF that has no base: damage that no base could mend
// makes it invalid, and otherwise it stays unchecked.
func (s source) withoutBase(opts Options, missing []rule.Finding) []rule.Finding {
	_, err := btf.Parse(s.data, nil, opts.Limits)
	// The base's layout section may describe a kind.
	if found := findings.OfRefusal(err); len(found) > 0 && found[0].Rule != "btf.unknown-kind" {
		return findings.Quote(0, s.data, found)
	}
	return missing
}
