package core

import (
	"bytes"
	"math"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/target"
)

// An Outcome is what libbpf does about a relocation.
type Outcome uint8

// The outcomes.
const (
	// Resolved puts a value into the instruction.
	Resolved Outcome = iota
	// Missing poisons the instruction, so that the load fails if the verifier reaches it.
	Missing
	// Resized poisons a load or store whose size cannot follow that of the field.
	Resized
	// Ambiguous ends the load, since the kernel has several types of the name that disagree.
	Ambiguous
	// Contested is Ambiguous only if several modules are loaded at once.
	Contested
	// Refused ends the load for any other reason.
	Refused
)

// A Result is the answer of one kernel to a [Query].
type Result struct {
	Outcome Outcome
	// Value is set if the outcome is Resolved or Contested.
	Value uint64

	root   ctype.Type // the kernel's type that gave the answer
	found  field
	reason reason
}

// A Resolver puts the queries of one object to one kernel. Their order matters: as in
// libbpf, a candidate that fails one query which another meets is not tried again.
type Resolver struct {
	comparison
	kernel     *target.Kernel
	candidates map[btf.TypeID][]ctype.Type
}

// NewResolver returns a resolver that has seen no query.
func NewResolver(kernel *target.Kernel, m *meter.Meter) *Resolver {
	return &Resolver{comparison{m}, kernel, map[btf.TypeID][]ctype.Type{}}
}

// Resolve answers a query.
func (r *Resolver) Resolve(q *Query) Result {
	switch {
	case q.malformed:
		return refusal("its kind or its access string is malformed")
	case q.Kind == btf.TypeLocalID:
		return Result{Value: uint64(q.Root.ID)}
	case len(q.Root.Name()) == 0:
		return refusal("its type has no name to look for")
	case q.unanswerable && q.isOfField():
		return noBits()
	case q.unanswerable:
		return refusal("its type has no size")
	}
	candidates, known := r.candidates[q.Root.ID]
	if !known {
		candidates = r.kernel.Candidates(q.Root)
	}
	first, miss, met := Result{}, r.noType(q), candidates[:0]
	for i, candidate := range candidates {
		if !r.Spend(2 * meter.PerName) {
			break
		}
		switch result := r.ask(q, candidate); {
		case result.Outcome == Refused:
			return result
		case result.Outcome == Missing && i == 0:
			miss = result
		case result.Outcome == Missing:
		case len(met) == 0:
			first, met = result, append(met, candidate)
		case result.Value != first.Value || result.found.bitOffset != first.found.bitOffset:
			return ambiguity(first, result)
		default:
			met = append(met, candidate)
		}
	}
	if len(met) > 0 {
		r.candidates[q.Root.ID] = met
		return first
	}
	r.candidates[q.Root.ID] = candidates
	if q.Kind == btf.FieldExists || !q.isOfField() && q.Kind != btf.EnumeratorValue {
		miss.Outcome = Resolved // as 0
	}
	return miss
}

// ask puts a query to one candidate.
func (r *Resolver) ask(q *Query, root ctype.Type) Result {
	result, ok := Result{Value: 1, root: root}, true
	switch {
	case q.isOfField():
		return r.askField(q, root)
	case q.isOfEnumerator():
		value, found := r.enumerator(root.Bare(), q.enumerator)
		if !found {
			return r.noEnumerator(root.Bare(), q.enumerator)
		}
		if q.Kind == btf.EnumeratorValue {
			result.Value = value
		}
	case q.Kind == btf.TypeMatches && !r.matches(q.Root, root, false, ctype.MaxDepth),
		q.Kind != btf.TypeMatches && !Compatible(r.Meter, q.Root, root):
		return Result{Outcome: Missing}
	case q.Kind == btf.TypeTargetID:
		result.Value = uint64(root.ID)
	case q.Kind == btf.TypeSize:
		var size uint32
		size, ok = root.Sizeof()
		result.Value = uint64(size)
	}
	if !ok {
		return refusal("the kernel's type has no size")
	}
	return result
}

func (r *Resolver) askField(q *Query, root ctype.Type) Result {
	f, ok := rootField(root, q.path[0].index)
	if !ok {
		return refusal("the kernel's type has no size")
	}
	for _, s := range q.path[1:] {
		outer := f
		if s.name == nil {
			if f, ok = outer.element(s.index); !ok || !r.Spend(meter.PerName) {
				return noElement(outer, s.index)
			}
		} else if f, ok = r.findMember(outer, s.name, MaxSteps); !ok {
			return r.noMember(outer.Type.Bare(), s.name)
		} else if !fieldsAgree(s.to, f.Type) {
			return otherType(f, s.to)
		}
	}
	value, ok := f.answer(q.Kind, root.Unit.Spec.Header.Order)
	if !ok {
		return noBits()
	}
	return Result{Value: uint64(value), root: root, found: f}
}

// findMember looks for a name in a struct or union, and in its anonymous members.
func (c comparison) findMember(outer field, name []byte, depth int) (_ field, ok bool) {
	t := outer.Type.Bare()
	if !t.Kind().IsComposite() || depth == 0 || !c.Spend(meter.PerName+2*meter.PerItem.Times(int64(t.Vlen()))) {
		return outer, false
	}
	for i := range t.Vlen() {
		// Most differ in their first byte, and so are not worth reading.
		switch start := t.Unit.Spec.Name(t.Type.Member(i).Name, 1); {
		case len(start) == 0:
			if f, ok := c.findMember(outer.member(t.Member(i)), name, depth-1); ok {
				return f, true
			}
		case start[0] == name[0] && c.Spend(meter.PerName):
			if m := t.Member(i); bytes.Equal(m.Name, name) {
				return outer.member(m), true
			}
		}
	}
	return outer, false
}

// Direct returns the result for a relocation whose instruction itself loads or stores so
// many bytes of the field, and does not merely compute its offset.
func (r Result) Direct(q *Query, size uint32) Result {
	if r.Outcome != Resolved || q.Kind != btf.FieldOffset {
		return r
	}
	switch was, is := q.local.accessSize(), r.found.accessSize(); {
	case r.Value > math.MaxInt16:
		return refusal("its offset is %d, more than a load or store can hold", r.Value)
	case was == is:
	case !q.local.resizesTo(r.found):
		return resized(q.local, r.found)
	case size != was, is > 8, is&(is-1) != 0, is == 0:
		return refusal("an access of %d bytes cannot follow it from %d bytes to %d", size, was, is)
	}
	return r
}
