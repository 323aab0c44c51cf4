// Package reach tells whether the verifier gets to certain instructions of a program.
//
// Like the verifier, it follows each path with what is known of each register and of the
// stack, and drops the side of a branch that cannot be taken. Unlike the verifier, it does
// not know what the application will put into .rodata. So a branch is one of two sorts: the
// verifier takes both sides, or it takes one and we cannot tell which. An instruction is
// surely reached if that holds for either side of the first sort, and for both of the second.
//
// Most faults are ruled out beforehand, by one look at each instruction: see skim.go.
//
// To bound the work, only the first few paths to arrive at a place are kept apart, and the
// rest are merged, which makes more branches of the second sort. While that leaves an
// answer open, all is done again with more paths.
//
// Kernels and machines also differ in what the verifier knows. The search goes by one that
// knows little, and what that gets to is tried again with the best informed: see informed.go.
package reach

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A World is an object as the loader has patched it for one kernel.
type World struct {
	*program.Object
	// Patches are the values of the relocations that were resolved.
	Patches map[program.PC]uint64
	// Bindings are the addresses of symbols and the values of options, as far as they are known.
	Bindings map[*program.Extern]Binding
	// Faults are the instructions to ask about. What they yield is not known. One that takes
	// the address of an absent symbol counts as reached only where that address is used.
	Faults map[program.PC]bool
	// IsOlder is set for a verifier that takes even a global function that only dead code calls,
	// and forgets a number that is multiplied, or has bits set or flipped, by an unknown one.
	IsOlder bool
	// IgnoresCPUs is set for a verifier from before Linux 6.7, which does not bound the number of a CPU.
	IgnoresCPUs bool
	// IgnoresKeys is set for one from before 6.14, to which a lookup in an array can fail whatever the key.
	IgnoresKeys bool
	// Sparse has the names of the maps in which a lookup can fail to any verifier.
	Sparse map[string]bool
	// Hook is the kernel's typedef of the tracepoint, or its function for the LSM hook, whose arguments
	// the program gets. It is void for other programs.
	Hook ctype.Type
	// AsCompiled takes .rodata as it is in the file.
	AsCompiled bool
}

func (w *World) order() parse.Order { return w.Types.Spec.Header.Order }

// patched returns an instruction as the loader leaves it, but for the upper half of a wide load.
func (w *World) patched(pc program.PC) program.Instruction {
	in := w.Code[pc]
	if value, ok := w.Patches[pc]; ok && in.Op.Accesses() {
		in.Offset = int16(value)
	} else if ok {
		in.Immediate = int32(value)
	}
	return in
}

// wideConstant returns what a wide load loads, unless that is the address of a symbol.
func (w *World) wideConstant(pc program.PC) (_ uint64, ok bool) {
	if w.Code[pc].Refers != nil || int(pc)+1 == len(w.Code) {
		return 0, false
	}
	if patched, ok := w.Patches[pc]; ok {
		return patched, true
	}
	return uint64(uint32(w.Code[pc].Immediate)) | uint64(w.Code[pc+1].Immediate)<<32, true
}

// roots returns those of a program's functions that the verifier takes even if nothing calls them.
func (w *World) roots(functions []*program.Function) (roots []*program.Function) {
	for i, f := range functions {
		if i == 0 || f.IsGlobal && w.IsOlder {
			roots = append(roots, f)
		}
	}
	return roots
}

// A Binding is the least and the greatest value that an extern may have.
type Binding struct{ Low, High uint64 }

// A Setting is something that the verifier will know, and that is not known yet: a variable
// of .rodata, or else an extern.
type Setting struct {
	Variable string
	Extern   *program.Extern
}

// An Answer says whether the verifier gets to an instruction that it may get to.
type Answer uint8

// The answers.
const (
	Undecided Answer = iota
	Depends          // on settings
	Reached
)

// A Verdict is an answer with its reason.
type Verdict struct {
	Answer
	Settings []Setting
}

// Explore answers for the world's faults among the functions, which are a program and all that
// is loaded with it, and leaves out those that are not reached. Each of its two searches
// gives up after a share of the meter's spare work.
func Explore(w *World, functions []*program.Function, m *meter.Meter) map[program.PC]Verdict {
	open := faultsIn(w, functions, m)
	if len(open) == 0 {
		return nil
	}
	work := &share{m, m.Share()}
	if hits, ok := skim(w, functions, work); ok {
		open = slices.DeleteFunc(open, func(pc program.PC) bool { return !hits[pc] })
	}
	var least insight
	verdicts := decide(w, functions, open, &least, work)
	if least.matters {
		open = slices.DeleteFunc(open, func(pc program.PC) bool { return verdicts[pc].Answer != Reached })
		confirmed := decide(w, functions, open, &insight{isBest: true}, &share{m, m.Share()})
		for _, pc := range open {
			verdicts[pc] = confirmed[pc] // which is undecided if that verifier does not get there
		}
	}
	return verdicts
}

// decide answers for some faults and one verifier, and leaves out those that are not reached.
func decide(w *World, functions []*program.Function, open []program.PC, i *insight, work *share) map[program.PC]Verdict {
	const growth = 8
	verdicts := map[program.PC]Verdict{}
	for _, pc := range open {
		verdicts[pc] = Verdict{Answer: Undecided}
	}
	for paths := 1; len(open) > 0 && work.left > 0; paths *= growth {
		e := newExplorer(w, paths, i, work)
		whole := e.run(functions)
		open = e.judge(open, whole, verdicts)
		if !e.hasMerged {
			break
		}
	}
	return verdicts
}

func faultsIn(w *World, functions []*program.Function, m *meter.Meter) (faults []program.PC) {
	for _, f := range functions {
		if !m.Spend(meter.PerItem.Times(int64(f.End - f.Start))) {
			break
		}
		for pc := f.Start; pc < f.End; pc++ {
			if w.Faults[pc] {
				faults = append(faults, pc)
			}
		}
	}
	return faults
}

// A share is the work that one program may take.
type share struct {
	meter *meter.Meter
	left  limit.Steps
}

// spend reports whether there is work left for more.
func (s *share) spend(cost limit.Steps) bool {
	if s.left -= cost; !s.meter.SpendSpare(cost) {
		s.left = 0
	}
	return s.left > 0
}

// What things cost. A value that is kept has about 100 bytes, so the work bounds the memory too.
const (
	perSkimmed     limit.Steps = 300
	perInstruction limit.Steps = 600
	perNode        limit.Steps = 1000
	perValueKept   limit.Steps = 250
	perValueSeen   limit.Steps = 5
	perValueHashed limit.Steps = 100
	perSetting     limit.Steps = 600
)
