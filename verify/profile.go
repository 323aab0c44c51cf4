package verify

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// A Profile is a question to ask of BTF.
type Profile string

// The profiles. The zero value is the default one, unless a kernel is named.
const (
	DefaultProfile Profile = "default" // is it well-formed?
	KernelProfile  Profile = "kernel"  // would BPF_BTF_LOAD take it?
)

// DefaultKernel is the version that the kernel profile predicts unless told otherwise.
const DefaultKernel = "6.12"

// A profile is what the options ask of BTF.
type profile struct {
	kernels btfcheck.Kernels // zero under the default profile
	loader  btfcheck.Loader
}

func (o Options) compileProfile() (none profile, err error) {
	switch {
	case o.Profile != "" && o.Profile != DefaultProfile && o.Profile != KernelProfile:
		return none, fmt.Errorf("unknown profile %q: use %s or %s", o.Profile, DefaultProfile, KernelProfile)
	case o.Profile == DefaultProfile && o.Kernel != "":
		return none, errors.New("a kernel version implies the kernel profile, but the default one was asked for")
	case o.Loader != "" && o.Loader != btfcheck.Libbpf && o.Loader != btfcheck.Cilium && o.Loader != btfcheck.Aya:
		return none, fmt.Errorf("unknown loader %q: use %s, %s or %s", o.Loader, btfcheck.Libbpf, btfcheck.Cilium, btfcheck.Aya)
	case o.Profile == DefaultProfile && o.Loader != "":
		return none, errors.New("a loader implies the kernel profile, but the default one was asked for")
	case o.Profile != KernelProfile && o.Kernel == "" && o.Loader == "":
		return none, nil
	}
	p := profile{loader: o.Loader}
	if o.Kernel != "" || !slices.ContainsFunc(o.Targets, func(t *Target) bool { return t != nil && t.Release() != "" }) {
		p.kernels, err = btfcheck.ParseKernels(cmp.Or(o.Kernel, DefaultKernel))
	}
	return p, err
}

// asksKernel reports whether BTF is judged as by a kernel, which has an errno even for an empty file.
func (p profile) asksKernel() bool { return p.kernels != (btfcheck.Kernels{}) }

func (c *check) btf(data []byte, limits parse.Limits) (*btf.Spec, []rule.Finding) {
	opts := c.btfOptions(limits)
	defer c.sumUp(opts.Summary)
	return btfcheck.Bytes(data, opts)
}

func (c *check) btfObject(object *elf.Object, limits parse.Limits) (*btf.Spec, []rule.Finding, error) {
	opts := c.btfOptions(limits)
	defer c.sumUp(opts.Summary)
	c.kernel.seeObject(object)
	spec, found, err := btfcheck.Object(object, opts)
	c.model.BTFExt = opts.Summary.Ext
	c.tally(opts.Summary.Targets, found)
	return spec, found, err
}

func (c *check) btfOptions(limits parse.Limits) btfcheck.Options {
	return btfcheck.Options{Base: c.findBase, Kernels: c.kernels, Loader: c.loader, Targets: c.targets, Programs: c.Programs, KeepExt: c.KeepModel, Limits: limits, Summary: &btfcheck.Summary{}}
}

func (c *check) sumUp(summary *btfcheck.Summary) {
	// The notes of all files are listed together, and this one is of no use without its file.
	// With targets alone, their table says more.
	if summary.Reach != "" && c.Kernel != "" {
		c.oldestKernel = summary.Oldest
		c.notes = append(c.notes, strings.TrimPrefix(c.input.Path+": "+summary.Reach, ": "))
	}
	for _, note := range summary.Notes {
		if !slices.Contains(c.notes, note) {
			c.notes = append(c.notes, note)
		}
	}
}
