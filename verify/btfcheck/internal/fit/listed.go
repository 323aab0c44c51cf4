package fit

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/target"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

// lacks reports whether one of the kernel's lists is known not to have something.
func (j *judge) lacks(list *target.List, has bool) bool {
	if !list.IsKnown {
		j.note("the BTF of %s has no enum %s, so what that lists was taken to exist", text.Escape(j.Name), list.Enum)
	}
	return list.IsKnown && !has
}

func (j *judge) helpers() {
	for _, helper := range slices.Sorted(maps.Keys(j.calls)) {
		if !j.Spend(meter.PerName+meter.PerItem.Times(int64(len(j.calls[helper])))) || !j.lacks(j.Helpers, j.Helpers.HasValue(uint64(helper.Substitute()))) {
			continue
		}
		for _, pc := range j.calls[helper] {
			j.poisons[pc] = func() fault {
				return fault{rule: helperMissing, claim: fmt.Sprintf("the helper %s does not exist", helper)}
			}
		}
	}
}

// mapTypeNames are in the order of enum bpf_map_type, from 1.
const mapTypeNames = `
	HASH ARRAY PROG_ARRAY PERF_EVENT_ARRAY PERCPU_HASH PERCPU_ARRAY STACK_TRACE CGROUP_ARRAY LRU_HASH LRU_PERCPU_HASH LPM_TRIE
	ARRAY_OF_MAPS HASH_OF_MAPS DEVMAP SOCKMAP CPUMAP XSKMAP SOCKHASH CGROUP_STORAGE REUSEPORT_SOCKARRAY PERCPU_CGROUP_STORAGE QUEUE STACK
	SK_STORAGE DEVMAP_HASH STRUCT_OPS RINGBUF INODE_STORAGE TASK_STORAGE BLOOM_FILTER USER_RINGBUF CGRP_STORAGE ARENA INSN_ARRAY RHASH`

func nameMapType(t mapdef.Type) string {
	if names := strings.Fields(mapTypeNames); uint64(t) <= uint64(len(names)) {
		return "BPF_MAP_TYPE_" + names[t-1]
	}
	return fmt.Sprint("number ", uint32(t))
}

func (j *judge) mapTypes() {
	for _, m := range j.maps {
		for _, d := range []*mapdef.Definition{m.Definition, m.Inner} {
			if d == nil || d.Type == 0 || !j.Spend(meter.PerName) || !j.lacks(j.MapTypes, j.MapTypes.HasValue(uint64(d.Type))) {
				continue
			}
			f := fault{rule: mapType, claim: fmt.Sprintf("the map %s needs the type %s, which does not exist", text.Name(m.Name), nameMapType(d.Type))}
			if len(j.Programs) > 0 && j.uses[string(m.Name)] == nil { // then it is likely switched off with its users
				f.severity = rule.Warning
			}
			j.report(f, j.atDeclaration(j.Object.Types.Type(m.Var.ID)))
		}
	}
}

// sections checks what the name of each program's section asks for.
func (j *judge) sections() {
	for _, p := range j.loaded {
		if !j.Spend(20 * meter.PerName) {
			return
		}
		if f := j.section(p); f.rule != nil {
			j.report(f, j.atInstruction(p.Start, p.Function))
		}
	}
}

// section returns what is wrong with that of one program, or the zero fault.
func (j *judge) section(p *loaded) fault {
	name, purpose, stem, exact := p.SectionName(), p.purpose, p.stem, p.exact
	wanted, attach := "BPF_PROG_TYPE_"+purpose.Type, "BPF_"+purpose.Attach
	switch {
	case !exact && (stem == "" || !j.OtherLoader):
		f := fault{rule: sectionName, claim: fmt.Sprintf("the section %s gives no type of program to load", text.Name(name))}
		if stem != "" {
			f.detail = fmt.Sprintf("libbpf 1.0 and later take %q, but not with this ending", stem)
		}
		if j.OtherLoader {
			f.severity = rule.Warning
		}
		return f
	case j.lacks(j.ProgramTypes, j.ProgramTypes.HasName(wanted)):
		return fault{rule: programType, claim: wanted + " does not exist"}
	case purpose.Attach != "" && j.lacks(j.AttachTypes, j.AttachTypes.HasName(attach)):
		return fault{rule: programType, claim: fmt.Sprintf("a program of the sort %q cannot be loaded", stem), detail: "there is no " + attach}
	}
	// Without a name, it is left for the application to give.
	if _, hook, _ := strings.Cut(name, "/"); hook != "" && purpose.Kind != btf.KindVoid && !j.hasHook(purpose, hook) {
		return fault{
			rule: attachMissing, claim: fmt.Sprintf("the %s %s does not exist", purpose.Noun(), ctype.Word([]byte(hook))),
			detail: j.closest(purpose.Prefix, hook, purpose.Kind), hint: j.orInModule(attachMissing),
		}
	}
	return fault{}
}

// hasHook looks for NAME, or for MODULE:NAME.
func (j *judge) hasHook(p program.Purpose, hook string) (ok bool) {
	module, name, qualified := strings.Cut(hook, ":")
	switch {
	case !qualified:
		_, ok = j.Find(p.Prefix+hook, p.Kind)
	case module == "vmlinux":
		_, ok = j.FindOwn(p.Prefix+name, p.Kind)
	case !j.HasModules() && j.readsModules():
		j.note("what programs attach to in a named module was taken to exist where a target has no modules at hand")
		return true
	default:
		_, ok = j.FindIn(module, p.Prefix+name, p.Kind)
	}
	return ok
}

// readsModules reports whether the kernel was built to take the BTF of modules, as it can be since Linux 5.11.
func (j *judge) readsModules() bool {
	_, ok := j.FindOwn("btf_module", btf.KindStruct)
	return ok
}
