package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var cycleRules = []*rule.Rule{modifierCycle, containsItself, pointerCycle}

const cycleSource = kernelSource + ", btf_resolve"

var (
	modifierCycle = &rule.Rule{
		ID: "btf.modifier-cycle", Severity: rule.Error, Source: cycleSource, Hint: renumbered,
		Summary: "A chain of typedefs, qualifiers and type tags ends.",
		Why:     "Every reader looks through such chains, and would never stop.",
	}
	containsItself = &rule.Rule{
		ID: "btf.contains-itself", Severity: rule.Error, Source: cycleSource,
		Summary: "No struct, union or array contains itself by value.",
		Why:     "It would have no finite size, and a reader that prints it would never stop.",
		Hint:    "a PTR is missing on the way, or deduplication merged two different types of one name",
	}
	pointerCycle = &rule.Rule{
		ID: "btf.pointer-cycle", Severity: rule.Warning, Source: cycleSource, Hint: renumbered,
		Summary: "A chain of pointers and modifiers ends.",
		Why:     "C cannot declare such a type, and Linux refuses it.",
	}
)

// loop reports a cycle of modifiers and arrays, given a type on it.
func (c *checker) loop(start btf.TypeID) {
	steps, hasArray := 0, false
	for id := start; steps == 0 || id != start; steps++ {
		if t := c.spec.Type(id); t.Kind() == btf.KindArray {
			id, hasArray = t.Array().Element, true
		} else {
			id = t.Target()
		}
	}
	if at := c.site(start); hasArray {
		c.Report(containsItself, at.Span(), "it is its own element, after %s", text.Count(steps, "step")).Where("%s", at)
	} else {
		c.Report(modifierCycle, at.Word(btf.SizeWord), "it leads back to itself after %s", text.Count(steps, "step")).Where("%s", at)
	}
}

// A visit is how far a checker has got with one type, which it looks into only once.
type visit uint8

const (
	unvisited visit = iota
	entered
	left
	leftUnnamed // a FUNC_PROTO that has a parameter without a name
)

// visit returns that of one of the spec's own types.
func (c *checker) visit(id btf.TypeID) *visit { return &c.visits[id-c.first] }

// A frame is a struct or union whose members are being searched.
type frame struct {
	id   btf.TypeID
	next uint32
}

// containment searches what a struct or union holds by value, depth first. The
// stack is its own, since the input controls the depth.
func (c *checker) containment(root btf.TypeID) {
	if *c.visit(root) != unvisited {
		return
	}
	*c.visit(root) = entered
	stack := c.stack
	stack = append(stack, frame{id: root})
	for len(stack) > 0 {
		top := &stack[len(stack)-1]
		if inner, found := c.nextInner(top); found {
			*c.visit(inner) = entered
			stack = append(stack, frame{id: inner})
		} else {
			*c.visit(top.id) = left
			stack = stack[:len(stack)-1]
		}
	}
	c.stack = stack
}

// nextInner advances a frame to its next member that holds a struct or union which
// has not been entered, and reports those on the way that close a cycle.
func (c *checker) nextInner(f *frame) (_ btf.TypeID, found bool) {
	for t := c.spec.Type(f.id); f.next < t.Vlen(); {
		i := f.next
		f.next++
		member := c.own(t.Member(i).Type) // the base cannot lead back here
		if member == nil || (!member.kind.IsComposite() && member.kind != btf.KindArray) {
			continue
		}
		switch inner := c.own(member.core); {
		case inner == nil || !inner.kind.IsComposite() || *c.visit(member.core) == left:
		case *c.visit(member.core) == entered:
			at := c.site(f.id).Item(i)
			c.Report(containsItself, at.Word(itemTypeWord), "through this member, %s contains itself", c.site(member.core)).Where("%s", at)
		default:
			return member.core, true
		}
	}
	return 0, false
}

// pointerChain follows a pointer for as long as it leads to pointers.
func (c *checker) pointerChain(start btf.TypeID) {
	next := func(id btf.TypeID) btf.TypeID {
		if target := c.own(c.spec.Type(id).Target()); target != nil && target.kind == btf.KindPtr && c.own(target.core) != nil {
			return target.core
		}
		return btf.Void
	}
	id := start
	for ; id != btf.Void && *c.visit(id) == unvisited; id = next(id) {
		*c.visit(id) = entered
	}
	if id != btf.Void && *c.visit(id) == entered {
		c.Report(pointerCycle, c.site(id).Word(btf.SizeWord), "it points to itself, through nothing but pointers and modifiers").Where("%s", c.site(id))
	}
	for id = start; id != btf.Void && *c.visit(id) == entered; id = next(id) {
		*c.visit(id) = left
	}
}
