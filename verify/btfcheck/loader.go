package btfcheck

import (
	gabi "debug/elf"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/aya"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/cilium"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/libbpf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

// A Loader is a library that hands the BTF of a compiler's object to Linux. Each makes
// repairs and demands of its own. The zero value stands for [Libbpf].
type Loader string

// The loaders.
const (
	Libbpf Loader = "libbpf" // and so bpftool, iproute2 and libbpf-rs
	Cilium Loader = "cilium" // github.com/cilium/ebpf, for Go
	Aya    Loader = "aya"    // for Rust
)

// An opened is a compiler's object that a loader has opened, which does not depend on the kernel.
type opened struct {
	found    []rule.Finding
	handover loading.Handover
	err      error
}

// throughLoader judges a compiler's output as a kernel does that gets it from a loader.
func (o *objectCheck) throughLoader(version kernel.Version) ([]rule.Finding, error) {
	if o.opened == nil {
		o.opened = o.open()
	}
	opened := o.opened
	if opened.err != nil {
		return nil, opened.err
	}
	handed, err := opened.handover(version)
	return slices.Concat(opened.found, o.types.locate(handed...)), err
}

func (o *objectCheck) open() *opened {
	file, err := o.file()
	if err != nil {
		return &opened{err: err}
	}
	// With neither code nor symbols, ELF is just a wrapper around the BTF.
	if file.SymbolTable == nil && !slices.ContainsFunc(o.Sections, func(s elf.Section) bool { return s.Flags&gabi.SHF_ALLOC != 0 && s.Size > 0 }) {
		o.opts.withoutLoader()
		return &opened{handover: o.unrepaired}
	}
	dialect, open, forBPF := mapdef.Libbpf, libbpf.Open, loading.IsForBPF(o.Object)
	switch {
	case !forBPF:
		o.opts.Summary.note("no loader opens an object for %s: its BTF is judged as libbpf would repair it", o.Machine)
	case o.opts.Loader == Cilium:
		dialect, open = mapdef.Cilium, cilium.Open
	case o.opts.Loader == Aya:
		dialect, open = mapdef.Aya, aya.Open
	}
	spec, err := o.source.reading.Spec()
	if err != nil {
		found := findings.OfRefusal(err)
		if f := &found[0]; isVerdict(*f) {
			f.Rule, f.Message = loading.Unreadable.ID, fmt.Sprintf("%s, so %s cannot read the BTF", f.Message, dialect)
		}
		return &opened{found: o.types.locate(found...), handover: o.unrepaired}
	}
	var ext func() (*btf.Ext, error)
	if o.ext != nil {
		ext = o.parseExt
	}
	object := loading.New(dialect, file, spec, ext, o.opts.Limits)
	result := &opened{handover: open(object)}
	if result.err = object.Err; forBPF {
		result.found = append(object.InFile.All(), o.types.locate(object.InTypes.All()...)...)
	}
	return result
}

// unrepaired hands the BTF over as it is.
func (o *objectCheck) unrepaired(version kernel.Version) ([]rule.Finding, error) {
	if refusal := kernel.Load(o.types.data, o.Order, version, o.opts.Limits); refusal != nil {
		return []rule.Finding{*refusal}, nil
	}
	return nil, nil
}
