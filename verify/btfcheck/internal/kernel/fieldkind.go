package kernel

import "github.com/dumpcheck/dumpcheck/parse/btf"

// A fieldKind is a sort of member that Linux manages itself.
type fieldKind uint8

const (
	ordinary fieldKind = iota
	spinLock
	resilientLock
	refcount
	listHead
	treeRoot
	listNode
	treeNode
	kptr // from here on, the name is that of a TYPE_TAG and not of a STRUCT
	untrustedKptr
	percpuKptr
	userPointer
)

var fieldKinds = [...]struct {
	name        string
	size, align uint32
	since       Feature
}{
	spinLock:      {"bpf_spin_lock", 4, 4, SpecialFields},
	resilientLock: {"bpf_res_spin_lock", 4, 4, ResilientLocks},
	refcount:      {"bpf_refcount", 4, 4, Refcounts},
	listHead:      {"bpf_list_head", 16, 8, SpecialFields},
	treeRoot:      {"bpf_rb_root", 16, 8, Trees},
	listNode:      {"bpf_list_node", 24, 8, SpecialFields},
	treeNode:      {"bpf_rb_node", 32, 8, Trees},
	kptr:          {"kptr", pointerSize, 8, KptrFields},
	untrustedKptr: {"kptr_untrusted", pointerSize, 8, KptrFields},
	percpuKptr:    {"percpu_kptr", pointerSize, 8, KptrFields},
	userPointer:   {"uptr", pointerSize, 8, UserPointers},
}

func (k fieldKind) String() string { return fieldKinds[k].name }

func (k fieldKind) isRoot() bool { return k.set()&roots != 0 }

// A kindSet is a set of field kinds.
type kindSet uint16

func (k fieldKind) set() kindSet { return 1 << k }

const (
	locks      kindSet = 1<<spinLock | 1<<resilientLock
	roots      kindSet = 1<<listHead | 1<<treeRoot
	nodes      kindSet = 1<<listNode | 1<<treeNode
	onceOnly           = locks | 1<<refcount
	unrepeated         = onceOnly | nodes
)

// kindNamed returns the kind, from first to last, that has the type's name.
func kindNamed(spec *btf.Spec, t btf.Type, first, last fieldKind) fieldKind {
	const longest = len("bpf_res_spin_lock")
	name := spec.Name(t.Name(), longest+1)
	for kind := first; kind <= last; kind++ {
		if string(name) == kind.String() {
			return kind
		}
	}
	return ordinary
}

// builtin returns the kind whose STRUCT has the type's name, if the release knows it.
func (l *loader) builtin(t btf.Type) fieldKind {
	if kind := kindNamed(l.spec, t, spinLock, treeNode); kind != ordinary && l.version.Has(fieldKinds[kind].since) {
		return kind
	}
	return ordinary
}

func (l *loader) fieldSize(kind fieldKind) uint32 {
	if kind.set()&nodes != 0 && !l.version.Has(NodeOwners) {
		return fieldKinds[kind].size - pointerSize
	}
	return fieldKinds[kind].size
}
