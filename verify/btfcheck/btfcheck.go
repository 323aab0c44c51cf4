// Package btfcheck holds the rules of BTF.
//
// The default profile asks whether BTF is well-formed. Its verdict does not depend
// on the order of types, a kernel's version, the byte order or the source language.
// The kernel profile, chosen by [Options.Kernels], asks whether BPF_BTF_LOAD would
// take it.
package btfcheck

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/reading"
)

const (
	specSource   = "Linux, Documentation/bpf/btf.rst"
	kernelSource = "Linux, kernel/bpf/btf.c"
)

// Rules returns the format's rules, the parser's first.
func Rules() []rule.Rule {
	return slices.Concat(btf.Rules(), findings.Catalogue(
		sectionRules, nameRules, recordRules, referenceRules, memberRules, functionRules, variableRules, cycleRules, splitRules, distilledRules,
		extRules, coreRules,
	), kernel.Rules(), findings.Catalogue(releaseRules), loading.Rules(), fit.Rules())
}

// Options adjust a check. The zero value is the default profile, with no base.
type Options struct {
	// Base finds the base of split BTF, and is called only for BTF that has a use
	// for one. It returns nil if it knows of none.
	Base func() (*Base, error)
	// Kernel, unless it is zero, chooses the kernel profile for that series.
	Kernel Version
	Limits parse.Limits
	// Kernels, unless it is zero, chooses the kernel profile for those releases, beside any Kernel.
	Kernels Kernels
	// Loader is what hands a compiler's object to the kernel. The zero value is libbpf.
	Loader Loader
	// Targets are kernels that a compiler's object must load on. Each chooses the kernel
	// profile for its release, if it knows that.
	Targets []*Target
	// Programs choose what is loaded there, as patterns of [path.Match] for the name of a
	// program or of its section. One that starts with "!" leaves programs out.
	Programs []string
	// KeepExt sets [Summary.Ext].
	KeepExt bool
	// Summary, unless it is nil, is filled in.
	Summary *Summary
}

// Bytes parses and checks raw BTF. It returns as much of the spec as could be read.
func Bytes(data []byte, opts Options) (spec *btf.Spec, found []rule.Finding) {
	if s := (source{data: data}).read(opts); opts.kernels() != nil {
		spec, found = s.forKernel(opts)
	} else {
		spec, found = s.check(opts)
	}
	opts.Summary.noteReaders(spec, found)
	return spec, found
}

// A source is BTF with what its container says about it.
type source struct {
	data        []byte
	pointerSize uint32       // 0 if the container does not say
	unfinished  bool         // from a compiler: a loader has yet to fill parts in
	module      bool         // split, whatever its strings look like
	reading     *reading.BTF // of data, and without a base
}

// read returns the source with a reading, which its checks then share.
func (s source) read(opts Options) source {
	s.reading = &reading.BTF{Data: s.data, Limits: opts.Limits}
	return s
}

func (s source) check(opts Options) (*btf.Spec, []rule.Finding) {
	var base *Base
	if _, err := btf.ParseHeader(s.data); err == nil && (s.module || btf.IsSplit(s.data)) {
		var missing []rule.Finding
		if base, missing = findBase(opts); base == nil {
			return nil, s.withoutBase(opts, missing)
		}
		s.reading = &reading.BTF{Data: s.data, Base: base.Spec(), Limits: opts.Limits}
	}
	defer beside(s.data, func() { s.reading.Names() })()
	spec, err := s.reading.Spec()
	if err != nil {
		return spec, findings.Quote(0, s.data, findings.OfRefusal(err))
	}
	return spec, findings.Quote(0, s.data, s.judge(spec, base))
}

type checker struct {
	findings.List
	*table
	source source
	visits []visit // by id
	stack  []frame // empty, and kept for its room
}

func (s source) judge(spec *btf.Spec, base *Base) []rule.Finding {
	c := checker{source: s}
	if base != nil && !c.fitsBase(spec) {
		return c.All()
	}
	if s.reading == nil {
		c.table = newTable(spec, base, s.pointerSize)
	} else {
		c.table = resolveShapes(spec, base, s.pointerSize)
		c.names = s.reading.Names()
	}
	c.sections()
	if !c.areClean() {
		c.records(spec.FirstID(), spec.EndID())
	}
	for _, id := range c.loops {
		c.loop(id)
	}
	return c.All()
}
