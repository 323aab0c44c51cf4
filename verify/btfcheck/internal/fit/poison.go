package fit

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/reach"
)

// A poison is what is wrong with an instruction if the verifier gets to it. Most are never
// reached, and so are never put into words.
type poison func() fault

// reachPoisons reports the poisoned instructions that the verifier may get to.
func (j *judge) reachPoisons() {
	if len(j.poisons) == 0 {
		return
	}
	j.World.Faults, j.World.IsOlder = map[program.PC]bool{}, j.hasOlderVerifier()
	j.World.IgnoresCPUs = j.lacksMember("bpf_prog_aux", "exception_cb") // which came with that bound
	j.World.IgnoresKeys, j.World.Sparse = j.lacksMember("bpf_call_arg_meta", "const_map_key"), j.sparseMaps()
	for pc := range j.poisons {
		j.World.Faults[pc] = true
	}
	for _, p := range j.loaded {
		j.World.Hook = j.typedHook(p)
		verdicts := reach.Explore(&j.World, p.closure, j.Meter)
		asCompiled := sync.OnceValue(func() map[program.PC]reach.Verdict {
			world := j.World
			world.AsCompiled = true
			return reach.Explore(&world, p.closure, j.Meter)
		})
		for _, pc := range slices.Sorted(maps.Keys(verdicts)) {
			if j.Err() != nil {
				return
			}
			f := j.poisons[pc]()
			switch verdict := verdicts[pc]; verdict.Answer {
			case reach.Depends:
				f = f.unsure(depends, "whether the verifier gets there depends on "+nameSettings(verdict.Settings)+asItStands(verdict, asCompiled, pc))
			case reach.Undecided:
				f = f.unsure(undecided, "whether the verifier gets there could not be told")
			}
			j.report(f, j.atInstruction(pc, p.Function))
		}
	}
}

// hasOlderVerifier reports whether the verifier is from before Linux 6.8, since which it
// notes the global functions that it has seen a call of. Distributions backport that, so
// the release does not tell.
func (j *judge) hasOlderVerifier() bool { return j.lacksMember("bpf_func_info_aux", "called") }

// lacksMember reports whether the kernel has a struct, but not that member of it.
func (j *judge) lacksMember(name, member string) bool {
	t, ok := j.FindOwn(name, btf.KindStruct)
	for m := range t.Members() {
		ok = ok && string(m.Name) != member
	}
	return ok
}

// typedHook returns the kernel's own type for the tracepoint or LSM hook of a program, or else void.
func (j *judge) typedHook(p *loaded) (hook ctype.Type) {
	if _, name, _ := strings.Cut(p.SectionName(), "/"); p.purpose.Kind == btf.KindTypedef || p.purpose.Type == "LSM" {
		hook, _ = j.FindOwn(p.purpose.Prefix+name, p.purpose.Kind)
	}
	return hook
}

// sparseMaps returns the names of the maps that are no arrays.
func (j *judge) sparseMaps() map[string]bool {
	const array, perCPUArray = 2, 6 // of enum bpf_map_type
	sparse := map[string]bool{}
	for _, m := range j.maps {
		if m.Definition != nil && j.Spend(meter.PerName) {
			sparse[string(m.Name)] = m.Type != 0 && m.Type != array && m.Type != perCPUArray
		}
	}
	return sparse
}

func (f fault) unsure(r *rule.Rule, why string) fault {
	if f.detail != "" {
		why = f.detail + "; " + why
	}
	return fault{rule: r, claim: f.claim, detail: why}
}

func nameSettings(settings []reach.Setting) string {
	var names []string
	for _, s := range settings {
		switch {
		case s.Extern == nil:
			names = append(names, fmt.Sprintf("%s in .rodata", text.Name(s.Variable)))
		case s.Extern.IsOption:
			names = append(names, ctype.Word(s.Extern.Name))
		default:
			names = append(names, "the address of "+ctype.Word(s.Extern.Name))
		}
	}
	return enumerate(names)
}

// asItStands says what happens if the application leaves .rodata alone, where that settles it.
func asItStands(v reach.Verdict, asCompiled func() map[program.PC]reach.Verdict, pc program.PC) string {
	if !slices.ContainsFunc(v.Settings, func(s reach.Setting) bool { return s.Extern == nil }) {
		return ""
	}
	switch verdict, mayReach := asCompiled()[pc]; {
	case !mayReach:
		return ", and as compiled it does not"
	case verdict.Answer == reach.Reached:
		return ", and as compiled it does"
	}
	return ""
}
