package fit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A fault reads "CLAIM on TARGET: DETAIL". The claim is the same for all targets.
type fault struct {
	rule          *rule.Rule
	claim, detail string
	// severity and hint replace the rule's, if they are set.
	severity rule.Severity
	hint     string
}

// A place is where the object has a fault.
type place struct {
	span     rule.Span
	section  []byte
	source   rule.Source
	programs []*program.Function
}

// atInstruction returns the place of an instruction that is loaded with some programs.
func (c *checker) atInstruction(pc program.PC, programs ...*program.Function) place {
	f := c.FunctionAt(pc)
	return place{f.Span(pc), f.Section, c.Source(f, pc), programs}
}

// atDeclaration returns the place of a variable or an extern: its first use, or else its record.
func (c *checker) atDeclaration(t ctype.Type) place {
	if u := c.uses[string(t.Name())]; u != nil {
		return c.atInstruction(u.at[0], u.programs...)
	}
	span := t.Span()
	span.Offset += c.typesAt
	return place{span: span, section: []byte(btf.SectionName)}
}

// An origin tells causes apart: what is wrong, and in which file of the source. Lines would
// not do, since compilers spread one expression over several.
type origin struct{ claim, file string }

type placedFault struct {
	fault
	place
}

func (f *placedFault) origin() origin { return origin{f.claim, f.source.File} }

// weight orders the ways in which one origin can be at fault.
func (f *placedFault) weight() int {
	switch f.rule {
	case undecided:
		return 0
	case depends:
		return 1
	}
	return 2
}

// faults are those of one target, with only the worst for each origin.
type faults struct {
	list  []*placedFault
	index map[origin]*placedFault
}

func (j *judge) report(f fault, at place) {
	if !j.Spend(meter.PerFinding + meter.PerItem.Times(int64(len(at.programs)))) {
		return
	}
	next := &placedFault{f, at}
	next.programs = slices.Clone(at.programs)
	switch known := j.faults.index[next.origin()]; {
	case known == nil:
		if j.faults.index == nil {
			j.faults.index = map[origin]*placedFault{}
		}
		j.faults.list, j.faults.index[next.origin()] = append(j.faults.list, next), next
	case next.weight() > known.weight():
		*known = *next
	case next.weight() == known.weight():
		known.programs = append(known.programs, next.programs...)
	}
}

// A cause is a fault with all targets that have it.
type cause struct {
	*placedFault
	targets []Target
	details []string // for each of those
}

type causeKey struct {
	origin
	rule     *rule.Rule
	severity rule.Severity
}

type causes struct {
	list  []*cause
	index map[causeKey]*cause
}

func (all *causes) add(t Target, own faults) {
	for _, f := range own.list {
		key := causeKey{f.origin(), f.rule, f.severity}
		c := all.index[key]
		if c == nil {
			if c = (&cause{placedFault: f}); all.index == nil {
				all.index = map[causeKey]*cause{}
			}
			all.list, all.index[key] = append(all.list, c), c
		} else {
			c.programs = append(c.programs, f.programs...)
		}
		c.targets, c.details = append(c.targets, t), append(c.details, f.detail)
	}
}

func (all *causes) findings() (found []rule.Finding) {
	for _, c := range all.list {
		f := rule.Finding{
			Rule: c.rule.ID, Severity: cmp.Or(c.severity, c.rule.Severity), Span: c.span, Source: c.source,
			Where: namePrograms(c.programs), Message: c.message(), Hint: cmp.Or(c.hint, c.rule.Hint),
		}
		if c.section != nil {
			f.Within = []string{"section " + ctype.Word(c.section)}
		}
		for _, t := range c.targets {
			f.Targets = append(f.Targets, t.Name)
		}
		found = append(found, f)
	}
	return found
}

func (c *cause) message() string {
	const mostDetails = 3
	var details []string
	having := map[string][]Target{}
	for i, detail := range c.details {
		if having[detail] == nil {
			details = append(details, detail)
		}
		having[detail] = append(having[detail], c.targets[i])
	}
	message := c.claim + " on " + nameTargets(c.targets)
	if len(details) == 1 {
		return strings.TrimSuffix(message+": "+details[0], ": ")
	}
	for _, detail := range details[:min(len(details), mostDetails)] {
		if detail != "" {
			message += fmt.Sprintf("; on %s, %s", nameTargets(having[detail]), detail)
		}
	}
	return message
}

func nameTargets(targets []Target) string {
	var names []string
	for _, t := range targets {
		names = append(names, text.Escape(t.Name))
	}
	if targets[0].Name == targets[0].Release {
		return "Linux " + enumerate(names)
	}
	return enumerate(names)
}

func namePrograms(programs []*program.Function) string {
	slices.SortFunc(programs, func(a, b *program.Function) int { return cmp.Compare(a.Start, b.Start) })
	var names []string
	for _, p := range slices.Compact(programs) {
		names = append(names, text.Name(p.Name).String())
	}
	switch len(names) {
	case 0:
		return ""
	case 1:
		return "program " + names[0]
	}
	return "programs " + enumerate(names)
}

// enumerate joins the first few words as a sentence does.
func enumerate(words []string) string {
	const most = 6
	if len(words) > most {
		words = append(words[:most-1:most-1], fmt.Sprint(text.Number(len(words)-most+1), " more"))
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return words[0]
}

// closest is the detail for a name that the kernel lacks.
func (j *judge) closest(prefix, name string, kind btf.Kind) string {
	if other := j.Closest(j.Meter, prefix, name, kind); other != nil {
		return "the closest is " + ctype.Word(other)
	}
	return ""
}

// orInModule adds to a rule's hint that the kernel's modules were not seen.
func (j *judge) orInModule(r *rule.Rule) string {
	if j.HasModules() {
		return r.Hint
	}
	return r.Hint + "; if it is in a module, give a target with its modules"
}
