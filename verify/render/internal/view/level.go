package view

import (
	"fmt"
	"slices"
	"sort"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/parts"
)

// A Level is one strip of the map: the parts of a file, or of one of its parts.
type Level struct {
	rule.Span
	Space Space  `json:"space"`
	Size  int64  `json:"size"` // of the space, or -1
	Cut   int64  `json:"cut"`  // where the space ends, or the member or section; or -1
	Parts []Part `json:"parts"`
}

// A Part is one cell of a strip.
type Part struct {
	rule.Span
	Kind     parts.Kind `json:"kind"`
	Name     string     `json:"name"`
	Detail   string     `json:"detail,omitempty"`
	Findings []int      `json:"findings,omitempty"`
	Opens    bool       `json:"opens,omitempty"`
	Level    *Level     `json:"level,omitempty"`
}

// More than mostParts, which is enough for a module's sections, are gathered into at most mostRuns runs.
const mostParts, mostRuns = 80, 50

// A node is a part in its surroundings.
type node struct {
	parts.Part
	within   []string      // the layers around what is inside it
	size     int64         // of the space of what is inside it
	cut      int64         // where the bytes inside it end, or -1
	findings []int         // the indexes of those that lie in it
	model    *verify.Model // of the innermost dump that it belongs to
	origin   *origin
	children []*node // nil until they are asked for
}

// isShut reports whether the node is a member that has yet to be checked on its own.
func (n *node) isShut() bool { return n.Kind == parts.Member && n.Inside == nil }

// isAllOf reports whether a finding takes up the whole node, and so is about no part of it.
func (n *node) isAllOf(f rule.Finding) bool {
	return n.Kind != parts.Packed && n.Length > 0 && f.Offset <= n.Offset && n.End() <= f.End() && slices.Equal(spaceOf(f.Within), spaceOf(n.within))
}

// expand returns the nodes one level below n.
func (n *node) expand(all []rule.Finding) []*node {
	if n.children != nil || n.Inside == nil {
		return n.children
	}
	list := n.Inside()
	step := runLength(list.Len)
	n.children = []*node{}
	for start := 0; start < list.Len; start += step {
		child := &node{Part: run(list, start, min(step, list.Len-start)), within: n.within, size: n.size, cut: n.cut, model: n.model, origin: n.origin}
		if child.Layer != "" {
			child.within = append(slices.Clip(n.within), child.Layer)
			if child.cut < 0 || child.End() < child.cut {
				child.cut = child.End()
			}
		}
		if child.Kind == parts.Packed {
			child.size, child.cut = child.Size, child.Size
		}
		n.children = append(n.children, child)
	}
	places := finder{list: list}
	for _, i := range n.findings {
		if n.isAllOf(all[i]) {
			continue
		}
		if at, ok := places.find(all[i], n.within); ok {
			child := n.children[at/step]
			child.findings = append(child.findings, i)
		}
	}
	return n.children
}

// runLength returns the least round number that divides so many parts into few enough runs.
func runLength(count int) int {
	least := (count-1)/mostRuns + 1
	for power := 1; count > mostParts; power *= 10 {
		for _, round := range []int{10, 25, 50} {
			if round*power >= least {
				return round * power
			}
		}
	}
	return 1
}

// run makes one part of n parts that follow one another.
func run(list parts.List, start, n int) parts.Part {
	first := list.At(start)
	if n == 1 {
		return first
	}
	last := list.At(start + n - 1)
	kind := list.At(start + n/2).Kind
	if kind == parts.Packed {
		kind = parts.Data
	}
	return parts.Part{
		Span: rule.Span{Offset: first.Offset, Length: max(first.End(), last.End()) - first.Offset},
		Kind: kind, Name: fmt.Sprintf("%s … %s", first.Name, last.Name), Detail: text.Count(n, "part").String(),
		Inside: func() parts.List { return parts.List{Len: n, At: func(i int) parts.Part { return list.At(start + i) }} },
	}
}

// A finder tells which part of a list a finding lies in.
type finder struct {
	list   parts.List
	layers map[string]int // nil until a finding has no offset to go by
}

// find takes the layers around the list.
func (s *finder) find(f rule.Finding, within []string) (index int, ok bool) {
	if len(f.Within) < len(within) && !slices.Equal(spaceOf(f.Within), spaceOf(within)) {
		return 0, false // it is about a packing, and not about what that holds
	}
	if slices.Equal(spaceOf(f.Within), spaceOf(within)) && (f.Span != rule.Span{} || len(f.Within) <= len(within)) {
		return s.byOffset(f.Span)
	}
	if len(f.Within) <= len(within) {
		return 0, false
	}
	if s.layers == nil {
		s.layers = map[string]int{}
		for i := s.list.Len - 1; i >= 0; i-- {
			s.layers[s.list.At(i).Layer] = i
		}
	}
	index, ok = s.layers[f.Within[len(within)]]
	return index, ok
}

func (s *finder) byOffset(span rule.Span) (index int, ok bool) {
	if span == (rule.Span{}) { // it is about the whole
		return 0, false
	}
	after := sort.Search(s.list.Len, func(i int) bool { return s.list.At(i).Offset > span.Offset })
	for i := after - 1; i >= max(after-mostParts, 0); i-- { // parts may overlap
		if span.Offset < s.list.At(i).End() {
			return i, true
		}
	}
	return 0, false
}

// level returns the strip of what is inside n.
func (n *node) level(all []rule.Finding) *Level {
	l := &Level{Span: n.Span, Space: spaceOf(n.within), Size: n.size, Cut: n.cut, Parts: []Part{}}
	if n.Kind == parts.Packed {
		l.Span = rule.Span{Length: max(n.size, 0)}
	}
	for _, child := range n.expand(all) {
		l.Parts = append(l.Parts, Part{
			Span: child.Span, Kind: child.Kind, Name: child.Name, Detail: child.Detail,
			Findings: child.findings, Opens: child.Inside != nil || child.isShut() || child.Kind == parts.Packed,
		})
	}
	return l
}
