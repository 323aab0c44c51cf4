// Package target is a kernel as a loader sees it: its types by name, those of its modules,
// and its configuration.
package target

import (
	"iter"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
)

// A Kernel is safe for concurrent use.
type Kernel struct {
	// Config is nil if the kernel's configuration is not at hand.
	Config Config
	// What the kernel lists.
	Helpers, MapTypes, ProgramTypes, AttachTypes *List

	own     *index
	modules func() *index
	guesses guesses
}

// New indexes a kernel's BTF. It calls modules, which may be nil, at most once: when a name
// is first looked for in vain.
func New(spec *btf.Spec, modules func() iter.Seq2[string, *btf.Spec]) *Kernel {
	unit := &ctype.Unit{Spec: spec, PointerSize: 8}
	k := &Kernel{own: newIndex(unit), guesses: guesses{known: map[missing][]byte{}}}
	for _, name := range []string{"long", "long int", "unsigned long", "long unsigned int"} {
		if long, ok := k.FindOwn(name, btf.KindInt); ok && long.Size() == 4 {
			unit.PointerSize = 4
		}
	}
	k.Helpers, k.MapTypes = k.list("bpf_func_id"), k.list("bpf_map_type")
	k.ProgramTypes, k.AttachTypes = k.list("bpf_prog_type"), k.list("bpf_attach_type")
	k.modules = sync.OnceValue(func() *index {
		var units []*ctype.Unit
		if modules != nil {
			for name, spec := range modules() {
				units = append(units, &ctype.Unit{Spec: spec, PointerSize: unit.PointerSize, Module: name})
			}
		}
		return newIndex(units...)
	})
	return k
}

// Types returns the types of the kernel itself.
func (k *Kernel) Types() *ctype.Unit { return k.own.units[0] }

// HasModules reports whether any module is at hand.
func (k *Kernel) HasModules() bool { return len(k.modules().units) > 0 }

// Candidates returns the types that a relocation on a local one is tried on: those of its
// kind and essential name in the kernel or, only if there are none, in the modules.
func (k *Kernel) Candidates(local ctype.Type) []ctype.Type {
	name := ctype.Essential(local.Name())
	if own := slices.Collect(k.own.lookUp(name, local.Family())); len(own) > 0 {
		return own
	}
	return slices.Collect(k.modules().lookUp(name, local.Family()))
}

// FindOwn returns the first type of a name and a kind in the kernel itself.
func (k *Kernel) FindOwn(name string, kind btf.Kind) (_ ctype.Type, ok bool) {
	return k.own.find("", []byte(name), kind)
}

// Find is [Kernel.FindOwn], and goes on to the modules.
func (k *Kernel) Find(name string, kind btf.Kind) (_ ctype.Type, ok bool) {
	if t, ok := k.FindOwn(name, kind); ok {
		return t, true
	}
	return k.FindIn("", name, kind)
}

// FindIn looks in those modules whose names start with the given one.
func (k *Kernel) FindIn(module, name string, kind btf.Kind) (_ ctype.Type, ok bool) {
	return k.modules().find(module, []byte(name), kind)
}
