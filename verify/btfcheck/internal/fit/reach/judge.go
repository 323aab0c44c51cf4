package reach

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// judge reads the verdicts off the graph, and returns the faults for which more paths may
// give a better one.
func (e *explorer) judge(faults []program.PC, whole bool, verdicts map[program.PC]Verdict) (open []program.PC) {
	for _, pc := range faults {
		hits := e.hits[pc]
		if hits == nil && whole {
			delete(verdicts, pc)
			continue
		}
		// A graph that ran out of work is worth reading too.
		if hits == nil || !e.meter.SpendSpare(4*meter.PerItem.Times(int64(len(e.nodes)))) {
			open = append(open, pc)
			continue
		}
		if e.leadTo(hits, func(doubt) bool { return false })[root] {
			verdicts[pc] = Verdict{Answer: Reached}
			continue
		}
		// What if merging had hidden nothing, and what if it were all that hides anything?
		atWorst := e.leadTo(hits, func(d doubt) bool { return d == merged })
		atBest := e.leadTo(hits, func(d doubt) bool { return d != merged })
		if settings := e.deciders(e.leadTo(hits, func(doubt) bool { return true }), atWorst); settings != nil && whole {
			verdicts[pc] = Verdict{Depends, settings}
		} else if whole {
			verdicts[pc] = Verdict{Answer: Undecided}
		}
		if atWorst[root] || !atBest[root] {
			open = append(open, pc)
		}
	}
	return open
}

// leadTo marks the nodes from which the verifier gets to one of the hits, supposing that it
// takes all ways at those forks whose doubt is granted, and any one at the others.
func (e *explorer) leadTo(hits []nodeID, granted func(doubt) bool) []bool {
	leads, todo := make([]bool, len(e.nodes)), slices.Clone(hits)
	for _, id := range hits {
		leads[id] = true
	}
	for len(todo) > 0 {
		reached := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		for _, id := range e.nodes[reached].from {
			if n := &e.nodes[id]; !leads[id] && (granted(n.doubt) || n.surelyLeads(leads)) {
				leads[id], todo = true, append(todo, id)
			}
		}
	}
	return leads
}

func (n *node) surelyLeads(leads []bool) bool {
	all := true
	for _, way := range n.next {
		if way.sure && leads[way.to] {
			return true
		}
		all = all && leads[way.to]
	}
	return all
}

// deciders returns the first few settings that a fault hangs on: those that can rule it out,
// or else those that can make it sure, or else any on the way to it.
func (e *explorer) deciders(possible, sure []bool) (settings []Setting) {
	const most = 3
	if sure[root] {
		return nil
	}
	for _, tells := range [][]bool{possible, sure, nil} {
		for id, n := range e.nodes {
			if n.doubt < firstSetting || !possible[id] || sure[id] || tells != nil && tells[n.next[0].to] == tells[n.next[1].to] {
				continue
			}
			if s := e.settings[n.doubt-firstSetting]; !slices.Contains(settings, s) && len(settings) < most {
				settings = append(settings, s)
			}
		}
		if settings != nil {
			break
		}
	}
	return settings
}
