package kernel

import (
	"math/bits"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var (
	badKptr = &demand{
		id: "kernel.kptr", errno: einval, function: "btf_find_kptr",
		summary: "In a struct with a special field, a kptr points to a STRUCT and has one tag. Before Linux 7.2, no pointer there has a tag of another sort.",
		why:     "The kernel takes every tagged pointer there for a kptr, and logs nothing if it is none.",
		hint:    "drop other tags such as __rcu and __user, and define the struct that a kptr points to",
	}
	noDestructor = &demand{
		id: "kernel.kptr-destructor", errno: enoent, function: "btf_parse_kptr",
		summary: "A kptr does not point to a lock, refcount, head, root, node, timer, work queue, task work or dynptr.",
		why:     "A struct with the name of one of the kernel's needs a destructor there, and these have none.",
		hint:    "point to the struct that holds it",
	}
)

// A pointer is a PTR as the search for special fields sees it.
type pointer struct {
	kind   fieldKind // ordinary if it is no kptr
	target btf.Type  // of a kptr, without modifiers
	fault  tagFault
	tag    btf.Type // the foreign one
}

type tagFault uint8

const (
	noFault tagFault = iota
	twoTags
	foreignTag
)

func (p pointer) isKptr() bool { return p.kind != ordinary && p.target.Kind() == btf.KindStruct }

// pointee returns what a PTR refers to, which may be behind one VOLATILE, or else void.
func pointee(spec *btf.Spec, t btf.Type) btf.Type {
	if t.Kind() == btf.KindVolatile {
		t = spec.Type(t.Target())
	}
	if t.Kind() != btf.KindPtr {
		return btf.Type{}
	}
	return spec.Type(t.Target())
}

// pointer reads the tags of a type, if it is a tagged pointer.
func (s *scanner) pointer(t btf.Type) pointer {
	first := pointee(s.spec, t)
	behind := s.outline.behind(first)
	if first.Kind() != btf.KindTypeTag && behind.tags == 0 || !s.version.Has(KptrFields) {
		return pointer{}
	}
	p := pointer{target: s.spec.Type(behind.bare)}
	switch {
	case s.version.Has(SoughtTags):
		if bits.OnesCount16(uint16(behind.tags)) > 1 {
			return pointer{fault: twoTags}
		}
		if behind.tags != 0 {
			p.kind = fieldKind(bits.TrailingZeros16(uint16(behind.tags)))
		}
	case first.Kind() != btf.KindTypeTag || first.Flag():
	case s.spec.Type(first.Target()).Kind() == btf.KindTypeTag:
		return pointer{fault: twoTags}
	default:
		p.kind = kindNamed(s.spec, first, kptr, userPointer)
		if p.kind == ordinary || p.kind == userPointer && !s.version.Has(UserPointers) {
			return pointer{fault: foreignTag, tag: first}
		}
	}
	if p.kind == userPointer { // which is a special field only in a map's value
		p.kind = ordinary
	}
	return p
}

// declaredKptr returns the kptr that a member of type t is, if it is one.
func (s *scanner) declaredKptr(at place, t btf.Type) (*declaration, *rule.Finding) {
	switch p := s.pointer(t); {
	case p.fault == twoTags:
		return nil, s.refuse(badKptr, at, "the pointer has more than one tag, but %s has a special field", s.holder(at.Type))
	case p.fault == foreignTag:
		return nil, s.refuse(badKptr, at, "the pointer has the tag %s, but %s has a special field, and so may have only those of kptrs",
			s.name(p.tag.Name()), s.holder(at.Type))
	case p.kind == ordinary:
		return nil, nil
	case !p.isKptr():
		return nil, s.refuse(badKptr, at, "the %s points to %s, not to a STRUCT", p.kind, s.describe(p.target))
	default:
		return &declaration{at: at, kind: p.kind, target: p.target.ID}, nil
	}
}

// ofKernel reports whether a struct is sure to have a namesake in the kernel, for which
// a kptr then takes it. Of other names, only the running kernel can tell.
func (s *scanner) ofKernel(id btf.TypeID) bool {
	t := s.spec.Type(id)
	switch string(s.spec.Name(t.Name(), len("bpf_task_work")+1)) {
	case "bpf_timer", "bpf_wq", "bpf_dynptr":
		return true
	case "bpf_task_work":
		return s.version.Has(TaskWork)
	}
	return s.builtin(t) != ordinary
}
