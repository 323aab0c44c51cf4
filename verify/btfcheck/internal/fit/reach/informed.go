package reach

import (
	"bytes"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// An insight says which verifier a search goes by. The best informed knows all that any may
// know: it is the newest, runs on one CPU, and takes for a pointer that is never null whatever
// may be one. So what it gets to, each gets to, and to credit it with too much costs an error
// but never makes one.
type insight struct {
	isBest bool
	// matters is set once a path has passed something that the two know differently.
	matters bool
}

// knowsBest is asked only where the answer makes a difference.
func (i *insight) knowsBest() bool {
	i.matters = true
	return i.isBest
}

// ifBest returns a value as the best informed knows it, or else one of which nothing is known.
func (i *insight) ifBest(v value) value {
	if i.knowsBest() {
		return v
	}
	return unknown(8)
}

// trusted is a pointer that is never null, and may lead to more of its kind.
func trusted() value { return value{number: notNull().number, isTrusted: true} }

func (e *explorer) enteringProgram(f *program.Function) *state {
	s := e.entering(f)
	if e.purpose, _, _ = program.PurposeOf(f.SectionName()); e.purpose.PassesTrusted() {
		s.top().registers[firstArg] = e.ifBest(value{number: anything(8), isTrusted: true, isArguments: !e.Hook.IsVoid()})
	}
	return s
}

func (w *World) loadTrusted(pointer value, in program.Instruction) value {
	switch size := in.Op.Size(); {
	case pointer.isArguments:
		return w.argument(uint32(in.Offset) / slotSize).resized(size)
	case size < 8 || in.IsUntrusted:
		return unknown(size)
	}
	return trusted()
}

// argument returns one of those of the hook. An LSM hook has one more: what earlier programs have returned.
func (w *World) argument(i uint32) value {
	prototype := w.Hook.Inner()
	if w.Hook.Kind() == btf.KindTypedef { // of a pointer to a function, whose first parameter is not passed on
		prototype, i = prototype.Inner(), i+1
	}
	switch {
	case isPointerParameter(prototype, i):
		return trusted()
	case i != prototype.Vlen() || w.IsOlder:
		return unknown(8)
	case slices.Contains([]string{"bpf_lsm_audit_rule_known", "bpf_lsm_inode_xattr_skipcap", "bpf_lsm_xfrm_state_pol_flow_match"}, string(w.Hook.Name())):
		return value{number: between(0, 1)} // bool_lsm_hooks in kernel/bpf/bpf_lsm.c
	}
	return errorOrZero()
}

func errorOrZero() value { return lengthUpTo(constant(0)) }

func isPointerParameter(prototype ctype.Type, i uint32) bool {
	return prototype.Kind() == btf.KindFuncProto && i < prototype.Vlen() && prototype.Unit.Type(prototype.Param(i).Type).Bare().Kind() == btf.KindPtr
}

// enteringGlobal takes each pointer among the parameters for a context, or for one with a tag such as arg:trusted.
func (e *explorer) enteringGlobal(f *program.Function) *state {
	s := e.entering(f)
	for i := range uint32(lastArg) {
		if isPointerParameter(f.Prototype, i) {
			s.top().registers[firstArg+i] = e.ifBest(trusted())
		}
	}
	return s
}

// passPointers gives a callback its map, key and value, or whatever else the kernel points it to.
func (e *explorer) passPointers(callee *frame) {
	for r := firstArg; r < firstArg+3; r++ {
		callee.registers[r] = e.ifBest(notNull())
	}
}

// helperResult is asked before the call.
func (e *explorer) helperResult(s *state, helper program.Helper) value {
	switch {
	case helper == program.GetSMPProcessorID && !e.IgnoresCPUs:
		return e.ifBest(constant(0))
	case helper == program.GetRetval && !e.IsOlder:
		return e.ifBest(errorOrZero())
	case helper == program.GetCurrentTaskBTF:
		return e.ifBest(trusted())
	case helper == program.GetLocalStorage, helper == program.ThisCPUPtr, helper == program.MapLookupElem && !e.IgnoresKeys && e.mayBeSureLookup(s):
		return e.ifBest(notNull())
	}
	return unknown(8)
}

// mayBeSureLookup reports whether the arguments may be an array and a key that the verifier knows.
func (e *explorer) mayBeSureLookup(s *state) bool {
	const keySize = 4
	table, pointer := s.top().registers[firstArg], s.top().registers[firstArg+1]
	if table.region == referent || pointer.region == referent {
		return false
	}
	key := e.load(s, pointer, keySize)
	return key.isExact() || key.doubt != none
}

// kfuncResult takes any pointer for one that is never null, as only the kernel has the flag that
// tells. An iterator's is the exception, since null ends its loop.
func (e *explorer) kfuncResult(kfunc *program.Extern) value {
	name := ctype.Essential(kfunc.Name)
	if kfunc.Declared.Inner().Inner().Bare().Kind() != btf.KindPtr || bytes.HasPrefix(name, []byte("bpf_iter_")) && bytes.HasSuffix(name, []byte("_next")) {
		return unknown(8)
	}
	return e.ifBest(trusted())
}
