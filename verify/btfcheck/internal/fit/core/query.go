// Package core resolves CO-RE relocations against a kernel, as libbpf does in
// src/relo_core.c. Linux's Documentation/bpf/llvm_reloc.rst describes the 13 kinds.
package core

import (
	"bytes"
	"fmt"
	"strconv"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

const (
	// MaxSteps is how many numbers an access string may have: BPF_CORE_SPEC_MAX_LEN.
	MaxSteps = 64
	// MaxAccess is more than the longest access string: 64 numbers of 10 digits, and colons.
	MaxAccess = 1024
)

// ParseAccess appends the numbers of an access string to steps.
func ParseAccess(steps []uint32, access []byte) (_ []uint32, ok bool) {
	for digits := range bytes.SplitSeq(access, []byte(":")) {
		n, err := strconv.ParseUint(string(digits), 10, 31)
		if err != nil || len(steps) == MaxSteps {
			return nil, false
		}
		steps = append(steps, uint32(n))
	}
	return steps, len(access) < MaxAccess
}

// A Query is what a relocation asks, by names, so that it can be put to any kernel.
type Query struct {
	Kind btf.RelocationKind
	Root ctype.Type

	malformed    bool
	unanswerable bool // even by the object's own types, which libbpf asks first
	enumerator   []byte
	path         []step // its first step indexes the root
	local        field  // where the path leads in the object's own types
}

// A step picks a named member or, without a name, an element.
type step struct {
	name  []byte
	index uint32
	to    ctype.Type
}

// Parse follows a relocation's access string through the object's types.
func Parse(types *ctype.Unit, r btf.Relocation) *Query {
	q := &Query{Kind: r.Kind, Root: types.Type(r.Type)}
	var buffer [MaxSteps]uint32
	numbers, ok := ParseAccess(buffer[:0], types.Spec.Name(r.Access, MaxAccess))
	switch root := q.Root.Bare(); {
	case !ok || r.Kind > btf.TypeMatches:
		q.malformed = true
	case q.isOfField():
		q.malformed = !q.follow(numbers)
	case !q.isOfEnumerator():
		q.malformed = len(numbers) > 1 || numbers[0] != 0
	case len(numbers) == 1 && root.Kind().IsEnum() && numbers[0] < root.Vlen():
		q.enumerator, _ = root.Enumerator(numbers[0])
	default:
		q.malformed = true
	}
	q.unanswerable = !q.malformed && !q.hasOwnAnswer()
	return q
}

func (q *Query) hasOwnAnswer() (ok bool) {
	switch {
	case q.isOfField():
		_, ok = q.local.answer(q.Kind, q.Root.Unit.Spec.Header.Order)
	case q.Kind == btf.TypeSize:
		_, ok = q.Root.Sizeof()
	default:
		return true
	}
	return ok
}

// Cost returns the work that parsing took, and pays for the memory that the query holds.
func (q *Query) Cost() limit.Steps { return 4 * meter.PerName.Times(2+int64(len(q.path))) }

func (q *Query) isOfField() bool { return q.Kind <= btf.FieldRightShift }

func (q *Query) isOfEnumerator() bool {
	return q.Kind == btf.EnumeratorExists || q.Kind == btf.EnumeratorValue
}

func (q *Query) follow(numbers []uint32) bool {
	f, ok := rootField(q.Root, numbers[0])
	q.path = append(q.path, step{index: numbers[0]})
	q.local = f
	for _, n := range numbers[1:] {
		switch t := f.Type.Bare(); {
		case !ok:
			return false
		case t.Kind().IsComposite() && n < t.Vlen():
			if f = f.member(t.Member(n)); len(f.Name) == 0 {
				continue // the kernel may have it in another anonymous member, or in none
			}
			q.path = append(q.path, step{name: f.Name, to: f.Type})
		default:
			f, ok = f.element(n)
			q.path = append(q.path, step{index: n})
		}
		q.local = f
	}
	return ok
}

// String spells what is asked about: "task_struct.se.vruntime", "struct sock", "TCP_CLOSE of enum tcp_state".
func (q *Query) String() string {
	switch {
	case q.malformed || !q.isOfField() && !q.isOfEnumerator():
		return q.Root.String()
	case q.isOfEnumerator():
		return fmt.Sprintf("%s of %s", ctype.Word(q.enumerator), q.Root)
	}
	const longest = 200
	spelt := ctype.Word(q.Root.Name())
	for i, s := range q.path {
		switch {
		case len(spelt) > longest:
			return spelt + "..."
		case s.name != nil:
			spelt += "." + ctype.Word(s.name)
		case i > 0 || s.index > 0:
			spelt += fmt.Sprintf("[%d]", s.index)
		}
	}
	return spelt
}
