package btfcheck

import (
	gabi "debug/elf"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/core"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// An Ext is an object's .BTF.ext, with what its CO-RE relocations come to.
type Ext struct {
	*btf.Ext
	// Types are the object's, to which the records refer.
	Types *btf.Spec
	// Targets has an entry for each of [Options.Targets].
	Targets []Resolutions
}

// Resolutions are the answers of one target.
type Resolutions struct {
	// Target is what findings call it.
	Target string
	// Relocations has an answer for each record, through all blocks. It is shorter if a limit was passed.
	Relocations []Resolution
}

// A Resolution is the answer to one relocation.
type Resolution struct {
	Value uint64
	// Failure, unless it is empty, says why there is no value.
	Failure string
}

// Subject spells what a relocation asks about as C does, such as "task_struct.se.vruntime".
func (e *Ext) Subject(r btf.Relocation) string {
	return core.Parse(program.TypesOf(e.Types), r).String()
}

// forTargets adds what the targets have against a compiler's object to the findings so far.
func (o *objectCheck) forTargets(spec *btf.Spec, found []rule.Finding) ([]rule.Finding, error) {
	var targets []fit.Target
	if o.source.unfinished && o.Machine == gabi.EM_BPF {
		targets = o.opts.fitTargets()
	}
	if targets != nil && o.opts.Summary != nil {
		o.opts.Summary.Targets = o.opts.targetNames()
	}
	if spec == nil {
		return found, nil
	}
	ext := o.usableExt(spec, targets)
	if targets == nil || !o.isWhole(spec) {
		return found, nil
	}
	if o.opts.kernels() == nil {
		refusals, err := o.refusedByLoader()
		if found = append(found, refusals...); err != nil {
			return nil, err
		}
	}
	more, err := o.fit(spec, ext, targets)
	return append(found, more...), err
}

func (o *objectCheck) fit(spec *btf.Spec, ext *btf.Ext, targets []fit.Target) ([]rule.Finding, error) {
	file, err := o.file()
	if err != nil {
		return nil, err
	}
	found, notes, err := fit.Check(file, spec, ext, fit.Options{
		Targets: targets, Programs: o.opts.Programs, OtherLoader: o.opts.Loader != "" && o.opts.Loader != Libbpf, Limits: o.opts.Limits,
	})
	for _, note := range notes {
		o.opts.Summary.note("%s", note)
	}
	for _, t := range o.opts.Targets {
		if o.opts.releasesOf(t) == nil {
			o.opts.Summary.note("the release of %s is not known, so whether it takes an object's BTF was not checked: give that with --kernel", text.Escape(t.name))
		}
	}
	return found, err
}

// refusedByLoader returns what the loader refuses whatever the kernel, for targets of no known release.
func (o *objectCheck) refusedByLoader() ([]rule.Finding, error) {
	all, _ := kernel.ParseSelection("all") // it is well-formed
	releases := all.Stretches()
	found, err := o.throughLoader(releases[len(releases)-1].Version())
	return slices.DeleteFunc(found, func(f rule.Finding) bool { return !strings.HasPrefix(string(f.Rule), "kernel.loader-") && isVerdict(f) }), err
}

// usableExt returns as much of .BTF.ext as libbpf uses: all or nothing. It keeps what could be read, if asked to.
func (o *objectCheck) usableExt(spec *btf.Spec, targets []fit.Target) *btf.Ext {
	if o.ext == nil {
		return &btf.Ext{}
	}
	ext, err := o.parseExt()
	if o.opts.KeepExt && o.opts.Summary != nil {
		kept := &Ext{Ext: ext, Types: spec}
		for _, t := range targets {
			kept.Targets = append(kept.Targets, kept.resolve(t, o.opts.Limits))
		}
		o.opts.Summary.Ext = kept
	}
	if err != nil {
		return &btf.Ext{}
	}
	return ext
}

func (e *Ext) resolve(t fit.Target, limits parse.Limits) Resolutions {
	answers := Resolutions{Target: t.Name}
	fit.Resolve(e.Types, e.Relocations, t, limits, func(r core.Result) {
		answer := Resolution{Value: r.Value}
		if r.Outcome != core.Resolved {
			answer = Resolution{Failure: r.Reason()}
		}
		answers.Relocations = append(answers.Relocations, answer)
	})
	return answers
}
