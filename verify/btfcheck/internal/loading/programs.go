package loading

import (
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

// perCall is the cost of following one call.
const perCall limit.Steps = 60

func nameOf(s *elf.Symbol) text.Name { return s.Name }

// IsProgram reports whether a function is one that is loaded, and not merely called.
func (o *Object) IsProgram(f *Function) bool {
	name := o.SectionName(f.Section)
	return string(name) != TextSection && (o.Loader == mapdef.Libbpf || !HasPrefix(name, TextSection))
}

// Programs yields each program as a loader links it: itself, and then all that it reaches.
func (o *Object) Programs() iter.Seq[[]*Function] {
	return func(yield func([]*Function) bool) {
		for i := range o.Functions {
			if f := &o.Functions[i]; o.Err == nil && o.IsProgram(f) && !yield(o.linked(f)) {
				return
			}
		}
	}
}

func (o *Object) linked(program *Function) []*Function {
	o.walks++
	program.walk = o.walks
	all := []*Function{program}
	for i := 0; i < len(all) && o.Spend(perCall.Times(int64(1+len(all[i].callees)))); i++ {
		for _, f := range all[i].callees {
			if f.walk != o.walks {
				f.walk, all = o.walks, append(all, f)
			}
		}
	}
	return all
}

// LinkPrograms refuses the programs that cannot be put together, with their function info.
func (o *Object) LinkPrograms() {
	blamed := map[*Function]bool{} // once, however many programs reach it
	for all := range o.Programs() {
		program := all[0]
		if o.Loader == mapdef.Libbpf && HasPrefix(o.SectionName(program.Section), "?") { // it is loaded only on demand
			continue
		}
		for _, f := range all {
			if !blamed[f] && (!o.callsAreKnown(f) || !o.infoFits(program, f)) {
				blamed[f] = true
			}
		}
	}
}

func (o *Object) callsAreKnown(f *Function) bool {
	switch {
	case f.strays:
		o.Refuse(Symbols, f.Entry, "the function %s calls a place at which no symbol starts a function", nameOf(f.Symbol))
	case f.extern != nil && o.Loader != mapdef.Libbpf: // which has refused the symbol itself
		o.Refuse(Symbols, f.extern.Entry, "the function %s calls %s, which is not defined", nameOf(f.Symbol), nameOf(f.extern.Symbol)).Hint(UndefinedHint)
	default:
		return true
	}
	return false
}

// UndefinedHint is the hint for a symbol that the object does not define.
const UndefinedHint = "declare a kfunc in .ksyms, or link the object with the one that defines the symbol, by bpftool gen object; " +
	"a compiler may also call a library function of its own accord, which BPF does not have"

// infoFits checks that a function has the info that the program has which reaches it.
func (o *Object) infoFits(program, f *Function) bool {
	const ending = ", so %s cannot load it"
	if f.HasInfo && o.Spec.Type(f.Type).Kind() != btf.KindFunc {
		o.InFile.Report(functionInfo, f.Entry, "the function info of %s gives %s, not a FUNC"+ending, nameOf(f.Symbol), o.Site(f.Type), o.Loader).
			Hint("the compiler or linker that wrote .BTF.ext is at fault")
		return false
	}
	part, programHas, has := btf.FuncPart, program.HasInfo, f.HasInfo
	if programHas == has || !programHas && o.Loader == mapdef.Libbpf { // which then leaves all of it out
		part, programHas, has = btf.LinePart, program.HasLine, f.HasLine
	}
	switch {
	case programHas && !has:
		o.InFile.Report(functionInfo, f.Entry, "the function %s has no %s, but the program %s that calls it has"+ending,
			nameOf(f.Symbol), part, nameOf(program.Symbol), o.Loader)
	case has && !programHas && o.Loader != mapdef.Libbpf:
		o.InFile.Report(functionInfo, program.Entry, "the program %s has no %s, but the function %s that it calls has"+ending,
			nameOf(program.Symbol), part, nameOf(f.Symbol), o.Loader)
	default:
		return true
	}
	return false
}
