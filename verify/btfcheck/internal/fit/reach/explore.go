package reach

import (
	"hash/maphash"
	"slices"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// A nodeID is a position in [explorer.nodes].
type nodeID int32

// root is the start of all paths.
const root nodeID = 0

// A node is a stretch of a path, up to a fork or a place where paths meet.
type node struct {
	next  []edge
	from  []nodeID
	doubt doubt
}

type edge struct {
	to   nodeID
	sure bool
}

// A meeting is a place where paths meet.
type meeting struct {
	arrivals int
	// all stands for those that arrived after the first few, and is followed from node.
	all  *state
	node nodeID
}

// An explorer builds the graph of the paths through one program.
type explorer struct {
	*World
	*share
	*insight
	paths   int // how many are kept apart at a meeting
	purpose program.Purpose

	nodes    []node
	hits     map[program.PC][]nodeID // of the faults
	pending  []task
	unused   []*state // of paths that have run into others, kept for their room
	seed     maphash.Seed
	known    map[uint64]nodeID
	meetings map[uint64]*meeting
	settings []Setting
	doubts   map[Setting]doubt

	hasMerged bool
	lost      bool // a path went where it cannot be followed
}

type task struct {
	node nodeID
	*state
}

func newExplorer(w *World, paths int, i *insight, work *share) *explorer {
	return &explorer{
		World: w, share: work, insight: i, paths: paths, nodes: make([]node, root+1), seed: maphash.MakeSeed(),
		hits: map[program.PC][]nodeID{}, known: map[uint64]nodeID{}, meetings: map[uint64]*meeting{}, doubts: map[Setting]doubt{},
	}
}

func (e *explorer) setting(s Setting) doubt {
	if _, ok := e.doubts[s]; !ok {
		e.doubts[s], e.settings = firstSetting+doubt(len(e.settings)), append(e.settings, s)
	}
	return e.doubts[s]
}

func (e *explorer) clone(s *state) *state {
	e.spend(perValueKept.Times(s.size()))
	if last := len(e.unused) - 1; last >= 0 {
		room := e.unused[last]
		e.unused = e.unused[:last]
		return room.set(s)
	}
	return new(state).set(s)
}

func (e *explorer) entering(f *program.Function) *state {
	e.spend(perValueKept * framePointer)
	return entering(f)
}

// run builds the graph, and reports whether it has all paths.
func (e *explorer) run(functions []*program.Function) (whole bool) {
	for i, f := range slices.Backward(e.roots(functions)) { // so that the program is followed first
		switch {
		case e.left <= 0:
		case i == 0:
			e.connect(root, onward(e.enteringProgram(f)))
		default:
			e.connect(root, onward(e.enteringGlobal(f)))
		}
	}
	for len(e.pending) > 0 && e.left > 0 {
		t := e.pending[len(e.pending)-1]
		e.pending = e.pending[:len(e.pending)-1]
		e.connect(t.node, e.follow(t))
	}
	return e.left > 0 && !e.lost
}

// follow takes a path to the end of its node.
func (e *explorer) follow(t task) fork {
	for t.pc < t.top().function.End && e.spend(perInstruction) {
		in := e.patched(t.pc)
		poisoned := e.Faults[t.pc] && (in.Op != program.WideLoad || in.Refers == nil)
		if poisoned {
			e.hits[t.pc] = append(e.hits[t.pc], t.node)
		} else if symbol := t.usesAbsent(in); symbol != nil {
			e.hits[symbol.From] = append(e.hits[symbol.From], t.node)
		}
		switch class := in.Op.Class(); {
		case max(in.Destination, in.Source) > framePointer:
			return fork{}
		case class == program.Jump, class == program.Jump32:
			if f := e.jump(t.state, in); len(f.ways) != 1 {
				return f
			}
		case poisoned:
			t.skip(in)
		default:
			e.execute(t.state, in)
			t.pc++
		}
		if e.isMeeting(t.state) {
			return onward(t.state)
		}
	}
	return fork{}
}

// usesAbsent returns the absent symbol that an instruction reads through, or nil.
func (s *state) usesAbsent(in program.Instruction) *program.Reference {
	register := in.Source
	if helper, ok := in.Helper(); ok && helper.FindsPerCPU() {
		register = firstArg
	} else if in.Op.Class() != program.Load || register > framePointer {
		return nil
	}
	if v := &s.top().registers[register]; v.region == nowhere {
		return v.refers
	}
	return nil
}

// skip goes past a poisoned instruction, as if it were mended, to find the faults behind it.
func (s *state) skip(in program.Instruction) {
	if class := in.Op.Class(); class != program.Store && class != program.StoreImmediate {
		s.top().registers[in.Destination] = unknown(8)
	}
	if s.pc++; in.Op == program.WideLoad {
		s.pc++
	}
}

func (e *explorer) isMeeting(s *state) bool {
	f := s.top().function
	return s.pc < f.End && (e.Code[s.pc].IsJumpedTo || s.pc == f.Start || e.Code[s.pc].Op == program.Jump|program.Call && s.passesCallback())
}

// passesCallback reports whether an argument is a function, whose end leads back to the call.
func (s *state) passesCallback() bool {
	return slices.ContainsFunc(s.top().registers[firstArg:lastArg+1], func(v value) bool { return v.function() != nil })
}

// connect gives a node its edges. The first way is followed first.
func (e *explorer) connect(from nodeID, f fork) {
	e.nodes[from].doubt = f.doubt
	for _, w := range slices.Backward(f.ways) {
		to := e.arrive(w.state)
		e.nodes[from].next, e.nodes[to].from = append(e.nodes[from].next, edge{to, w.sure}), append(e.nodes[to].from, from)
	}
}

// arrive returns the node that goes on from a state.
func (e *explorer) arrive(s *state) nodeID {
	if !e.isMeeting(s) {
		return e.add(s)
	}
	e.spend(perNode + perValueHashed.Times(s.size()))
	place, whole := s.digests(e.seed)
	if id, ok := e.known[whole]; ok {
		e.unused = append(e.unused, s)
		return id
	}
	m := e.meetings[place]
	if m == nil {
		m = &meeting{}
		e.meetings[place] = m
	}
	if m.arrivals++; m.arrivals <= e.paths {
		e.known[whole] = e.add(s)
		return e.known[whole]
	}
	e.hasMerged = e.hasMerged || m.all != nil
	if m.all == nil {
		m.all = e.clone(s)
		m.node = e.add(s)
		return m.node
	}
	e.spend(perValueKept.Times(m.all.size()))
	changed := m.all.absorb(s)
	if e.unused = append(e.unused, s); changed {
		m.node = e.add(e.clone(m.all))
	}
	return m.node
}

func (e *explorer) add(s *state) nodeID {
	e.spend(perNode)
	id := nodeID(len(e.nodes))
	e.nodes, e.pending = append(e.nodes, node{}), append(e.pending, task{id, s})
	return id
}
