package kernel

import (
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const maxOwnership = 8 // BTF_MAX_OWNERSHIP_DEPTH

var ownershipDemands = []*demand{containsTag, containsTarget, badNode, fieldOverlap, noDestructor, needsLock, needsRefcount, unmanagedNode, ownershipChain}

var (
	containsTag = &demand{
		id: "kernel.contains-tag", errno: einval, function: "btf_find_graph_root",
		summary: "A bpf_list_head or bpf_rb_root has exactly one DECL_TAG that reads contains:STRUCT:MEMBER.",
		why:     "The tag says what the list or tree holds. The kernel logs nothing about it.",
		hint:    "write __contains(STRUCT, MEMBER) after the member; it needs a compiler that knows btf_decl_tag",
	}
	containsTarget = &demand{
		id: "kernel.contains-target", errno: enoent, function: "btf_find_graph_root and btf_parse_graph_root",
		summary: "The struct and the member that a contains: tag names exist.",
		why:     "The kernel looks both up by name, and logs nothing if it fails.",
		hint:    "check the spelling; a compiler leaves out a struct that only the tag mentions, so use it somewhere",
	}
	badNode = &demand{
		id: "kernel.node-member", errno: einval, function: "btf_parse_graph_root",
		summary: "The member that a contains: tag names is unique, 8-aligned, and directly a bpf_list_node for a list or a bpf_rb_node for a tree.",
		why:     "It links the struct into the list or tree. The kernel logs nothing about it.",
		hint:    "name the node member in __contains, and declare it without a typedef or a qualifier",
	}
	fieldOverlap = &demand{
		id: "kernel.field-overlap", errno: eexist, function: "btf_parse_fields",
		summary: "Special fields do not overlap.",
		why:     "The kernel writes to each of them, and logs nothing about the clash.",
		hint:    "a member's offset is wrong",
	}
	needsLock = &demand{
		id: "kernel.field-lock", errno: einval, function: "btf_parse_fields",
		summary: "A struct with a list head or a tree root has a lock, and no struct has both sorts of lock.",
		why:     "The lock guards the list or tree. The kernel logs nothing about it.",
		hint:    "give the struct one struct bpf_spin_lock, at a multiple of 4 bytes and without a typedef",
	}
	needsRefcount = &demand{
		id: "kernel.field-refcount", errno: einval, function: "btf_parse_fields",
		summary: "A struct with both a bpf_list_node and a bpf_rb_node has a bpf_refcount.",
		why:     "It can be in a list and a tree at once, and so have two owners. The kernel logs nothing about it.",
		hint:    "add a struct bpf_refcount",
	}
	unmanagedNode = &demand{
		id: "kernel.node-duplicate", errno: efault, function: "btf_check_and_fixup_fields",
		summary: "What a list or tree holds has a member whose type is the first STRUCT of a special name, or a kptr.",
		why:     "The kernel searches no other struct, takes the lack for an inner fault, and logs nothing.",
		hint:    "the node's type is defined twice: deduplicate the BTF",
	}
	ownershipChain = &demand{
		id: "kernel.ownership", errno: eloop, function: "btf_check_ownership_depth",
		summary: "Structs that own each other through lists, trees and kptrs form no cycle, and no chain of more than 8. In older releases kptrs do not count, but a struct with a node may hold none that has a list or tree.",
		why:     "Freeing one frees what it owns, on the kernel's small stack. The kernel logs nothing about it.",
		hint:    "break the chain with a kptr_untrusted or a plain pointer, which own nothing",
	}
)

// declaredRoot reads from its tag what a list or tree holds.
func (s *scanner) declaredRoot(at place, kind fieldKind) (*declaration, *rule.Finding) {
	tags := s.lookups.containsTags(at.ID, at.item)
	if tags.count == 0 || tags.count > 1 && s.version.Has(SoleContainsTag) {
		return nil, s.refuse(containsTag, at, "the %s has %s of the form contains:STRUCT:MEMBER, not one", kind, text.Count(tags.count, "tag"))
	}
	tag := s.spec.Type(tags.first)
	holds, node, complete := strings.Cut(s.lookups.text(tag.Name())[len(containsPrefix):], ":")
	target := s.lookups.structs[holds]
	switch {
	case complete && target == btf.Void:
		return nil, s.refuse(containsTarget, at, "its tag, type %d, says that it holds %s, but no STRUCT has that name", tag.ID, text.Name(holds))
	case node == "":
		return nil, s.refuse(containsTag, at, "its tag, %s, names no member", s.describe(tag))
	}
	return &declaration{at: at, kind: kind, target: target, node: node}, nil
}

// record checks the fields of a struct against each other. That they lie inside it
// follows from the members' fitting.
func (s *scanner) record(t btf.Type, fields []field) *rule.Finding {
	var kinds kindSet
	for i, this := range fields {
		if i > 0 {
			if before := fields[i-1]; this.offset < before.offset+s.fieldSize(before.kind) {
				return s.refuse(fieldOverlap, itemOf(this.at.Type, this.at.item, itemOffset), "the %s is at byte %s of %s, but the %s before it goes on to byte %s",
					this.kind, text.Number(this.offset), s.holder(this.at.Type), before.kind, text.Number(before.offset+s.fieldSize(before.kind)))
			}
		}
		if f := s.target(this.declaration); f != nil {
			return f
		}
		kinds |= this.kind.set()
	}
	last := func(of kindSet) (found *declaration) {
		for _, f := range fields {
			if f.kind.set()&of != 0 {
				found = f.declaration
			}
		}
		return found
	}
	switch {
	case kinds&locks == locks:
		return s.refuse(needsLock, last(locks).at, "%s has both a %s and a %s", s.describe(t), spinLock, resilientLock)
	case kinds&roots != 0 && kinds&locks == 0:
		root := last(roots)
		f := s.refuse(needsLock, root.at, "it is a %s, but %s has no usable %s", root.kind, s.holder(root.at.Type), spinLock)
		if s.outline.firsts[resilientLock] != btf.Void {
			f.Hint += "; a bpf_res_spin_lock will do only from Linux " + ResilientLocks.arrival() + " on"
		}
		return f
	case kinds&nodes == nodes && kinds&refcount.set() == 0:
		at := last(nodes).at
		return s.refuse(needsRefcount, at, "%s has both a %s and a %s, but no usable %s", s.holder(at.Type), listNode, treeNode, refcount)
	}
	return nil
}

// target checks what a kptr points to, or what a list or tree holds.
func (s *scanner) target(d *declaration) *rule.Finding {
	if d.checked {
		return nil
	}
	d.checked = true
	switch {
	case d.kind == kptr && s.ofKernel(d.target):
		return s.refuse(noDestructor, d.at, "the kptr points to %s, for which the kernel has no destructor", s.describe(s.spec.Type(d.target)))
	case d.kind.isRoot():
		return s.node(d)
	}
	return nil
}

func (s *scanner) node(root *declaration) *rule.Finding {
	holds, want := s.spec.Type(root.target), listNode
	if root.kind == treeRoot {
		want = treeNode
	}
	found := s.lookups.member(holds, root.node)
	if found.count == 0 {
		return s.refuse(containsTarget, root.at, "its tag names the member %s, which %s does not have", text.Name(root.node), s.describe(holds))
	}
	m, at := holds.Member(found.first), itemOf(holds, found.first, itemType)
	switch t := s.spec.Type(m.Type); {
	case found.count > 1:
		return s.refuse(badNode, at, "%d members have this name, but it is the node for %s", found.count, s.site(root.at))
	case t.Kind() != btf.KindStruct || kindNamed(s.spec, t, want, want) != want:
		return s.refuse(badNode, at, "it is of %s, but must be a STRUCT %s as the node for %s", s.describe(t), want, s.site(root.at))
	case m.BitOffset/8%fieldKinds[want].align != 0:
		return s.refuse(badNode, itemOf(holds, found.first, itemOffset), "it is at byte %s, but must be at a multiple of 8 as the node for %s",
			text.Number(m.BitOffset/8), s.site(root.at))
	}
	return nil
}

func (s *scanner) isManaged(id btf.TypeID) bool {
	found := s.inventories[id]
	return found != nil && found.managed
}

// ownership checks how the structs with special fields hold each other.
func (s *scanner) ownership(managed []btf.TypeID) *rule.Finding {
	for _, id := range managed {
		if f := s.held(s.inventories[id]); f != nil {
			return f
		}
	}
	if managed == nil || !s.version.Has(OwnershipWalk) {
		return nil
	}
	for _, id := range managed {
		if f := s.owned([]btf.TypeID{id}); f != nil {
			return f
		}
	}
	return nil
}

// held checks what the lists and trees of one struct hold.
func (s *scanner) held(owner *inventory) *rule.Finding {
	for _, f := range owner.fields {
		switch {
		case !f.kind.isRoot():
		case !s.isManaged(f.target):
			return s.refuse(unmanagedNode, f.at, "it holds %s, whose member %s is not of the first STRUCT of its name, and so is not seen as a node",
				s.describe(s.spec.Type(f.target)), text.Name(f.node))
		case owner.has(nodes) && s.inventories[f.target].has(roots) && !s.version.Has(OwnershipWalk):
			refusal := s.refuse(ownershipChain, f.at, "its struct has a node, and this %s holds %s, which has a list or tree of its own", f.kind, s.describe(s.spec.Type(f.target)))
			return hinted(refusal, "lists and trees may nest only two deep before Linux "+OwnershipWalk.arrival()+": hold the innermost through a kptr")
		}
	}
	return nil
}

func (v *inventory) has(kinds kindSet) bool {
	return slices.ContainsFunc(v.fields, func(f field) bool { return f.kind.set()&kinds != 0 })
}

// owned goes down from the last struct of a chain of ownership, and sets its depth.
func (s *scanner) owned(path []btf.TypeID) *rule.Finding {
	owner, depth := s.inventories[path[len(path)-1]], uint8(1)
	for _, f := range owner.fields {
		if f.kind == untrustedKptr || !s.isManaged(f.target) || !f.kind.isRoot() && s.ofKernel(f.target) {
			continue
		}
		next, longer := s.inventories[f.target], slices.Concat(path, []btf.TypeID{f.target})
		switch start := slices.Index(path, f.target); {
		case start >= 0:
			return s.refuse(ownershipChain, f.at, "through this %s, %s owns itself: %s", f.kind, s.describe(s.spec.Type(f.target)), trail(longer[start:]))
		case len(path)+int(max(next.depth, 1)) > maxOwnership:
			return s.refuse(ownershipChain, f.at, "through this %s, more than %d structs own each other in a chain that starts %s", f.kind, maxOwnership, trail(longer))
		case next.depth == 0:
			if f := s.owned(longer); f != nil {
				return f
			}
		}
		depth = max(depth, next.depth+1)
	}
	owner.depth = depth
	return nil
}
