package reach

import (
	"fmt"
	"sort"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// spareOf returns how much spare work a meter has left.
func spareOf(m *meter.Meter) limit.Steps {
	return limit.Steps(sort.Search(1<<30, func(n int) bool { trial := *m; return !trial.SpendSpare(limit.Steps(n) + 1) }))
}

// explore returns the answers for a program, and the spare work that they took.
func explore(w *World, m *meter.Meter) (answers string, spent limit.Steps) {
	before := spareOf(m)
	verdicts := Explore(w, w.Functions, m)
	return strings.Join(answersOf(w, verdicts), " "), before - spareOf(m)
}

func TestCosts(t *testing.T) {
	const (
		registers = framePointer + 1
		meeting   = 2*perNode + registers*perValueHashed
		start     = framePointer*perValueKept + meeting
		judged    = 4 * meter.PerItem // for each node
	)
	for _, c := range []struct {
		name, source string
		want         limit.Steps
	}{
		{"no fault", "r0 = 0", 0},
		{"a guard", "r0 = 0; expect r0 == 0", 3 * perSkimmed},
		{"a fault", "fault", 2*perSkimmed + start + 2*perInstruction + 2*judged},
		{"a fork", "expect r1 == 0", 3*perSkimmed + start + 2*registers*perValueKept + perNode + 2*meeting + 4*perInstruction + 5*judged},
		{"a buffer", "r1 = fp-16; r2 = 16; call 113; goto on; on: fault",
			7*perSkimmed + start + 2*perValueKept + meeting + 2*perValueHashed + 7*perInstruction + 3*judged},
		{"copies", "r1 = 0; r2 = r1; r3 = r4; r5 = r4; r6 = &table; r7 += r8; call takes_long; fault",
			9*perSkimmed + start + registers*perValueSeen + 9*perInstruction + 2*judged},
		{"a copy of a pointer", "r1 = r10; r1 += r2; r3 = r1; fault", 5*perSkimmed + start + 5*perInstruction + 2*judged},
		{"a table", "raw 0x0d 1 0 0 0; fault", perSkimmed + start + perInstruction},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, spent := explore(assemble(t, c.source), modestMeter())
			require.Equal(t, c.want, spent)
		})
	}
}

func TestGraphs(t *testing.T) {
	counting := func(turns int) string { return fmt.Sprintf("r0 = 0; again: r0 += 1; if r0 < %d goto again", turns) }
	for _, c := range []struct {
		name, source string
		nodes        int // besides the root
		hasMerged    bool
	}{
		{"straight", "r0 = 1; call 7; r0 = 2", 1, false},
		{"a jump", "goto on; on: r0 = 1", 2, false},
		{"a call", "call f; r0 = 1; static f: r0 = 1", 2, false},
		{"a callback", "r2 = &f; r0 = 1; r0 = 2; call 170; static f:", 4, false},
		{"the same state again", "again: r0 = 0; goto again", 2, false},
		{"as many turns as paths", counting(4), 5, false},
		{"one more", counting(5), 6, false},
		{"two more", counting(6), 8, true},
		{"many more", counting(1000), 8, true},
		{"a meeting after a merge", "r6 = 0; again: r6 += 1; if r6 < 9 goto again; r6 = 0; r0 = 0; on: r0 += 1; if r0 < 5 goto on", 13, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := search(assemble(t, c.source), 4)
			require.True(t, r.whole)
			require.Equal(t, c.hasMerged, r.hasMerged)
			require.Equal(t, c.nodes, len(r.nodes)-1)
		})
	}
}

func TestAStateThatIsDroppedLendsItsRoom(t *testing.T) {
	w := assemble(t, "again: goto again")
	r := search(w, 1)
	require.Len(t, r.unused, 1)
	room := r.unused[0]
	require.Same(t, room, r.clone(entering(w.Functions[0])))
	require.Empty(t, r.unused)
}

// mixed leaves a value in r6 that only a search that keeps two paths apart knows not to be 2.
const mixed = "r6 = 0; r0 = any; unless r0 == 0 { r6 = 1 };"

func TestMorePathsAreTriedOnlyIfTheyMayHelp(t *testing.T) {
	for _, c := range []struct {
		example
		isOpen bool
	}{
		{example{"merged", mixed + "expect r6 != 2", "undecided"}, true},
		{example{"opaque", mixed + "r5 = 6; r5 /= 2; expect r5 == 3", "undecided"}, false},
		{example{"a setting", mixed + "r1 = $a; expect r1 == 0", "depends(a)"}, false},
		{example{"both must hold", mixed + "r1 = $a; unless r1 == 0 { expect r6 != 2 }", "depends(a)"}, true},
		{example{"either may hold", mixed + "r1 = $a; r0 = any; if r0 == 0 goto other; if r6 == 2 goto use; exit; other: unless r1 == 0 { use: fault }", "undecided"}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := search(assemble(t, c.source), 0)
			require.Equal(t, []string{c.answers}, r.answers)
			require.Equal(t, c.isOpen, r.open != nil)
		})
	}
}

func TestOnlyAWholeGraphReplacesAnAnswer(t *testing.T) {
	w := assemble(t, "r5 = 6; r5 /= 2; expect r5 == 3")
	for whole, want := range map[bool]Answer{true: Undecided, false: Depends} {
		fault := faultsOf(w)[0]
		verdicts := map[program.PC]Verdict{fault: {Answer: Depends}}
		search(w, 1).judge(faultsOf(w), whole, verdicts)
		require.Equal(t, want, verdicts[fault].Answer)
	}
}

func TestTheSearchEndsWithItsLastAnswer(t *testing.T) {
	w := assemble(t, "fault; r6 = 0; again: r6 += 1; if r6 < 1000 goto again")
	answers, spent := explore(w, modestMeter())
	require.Equal(t, "yes", answers)
	require.Less(t, spent, limit.Steps(100_000))
}

func TestTooLittleWorkLeavesFaultsUndecided(t *testing.T) {
	const overshoot = 20_000 // what one step of the search may take
	for _, e := range []example{
		{"skimmed", "r0 = 0;" + strings.Repeat("r0 += 1;", 50) + "expect r0 == 50", "no"},
		{"followed", "u64[r10-8] = 0;" + strings.Repeat("r0 += 1;", 100) + "r0 = u64[r10-8]; expect r0 == 0", "no"},
		{"ruled out", "r6 = 0; again: r6 += 1; if r6 < 9 goto again; expect r6 == 9", "no"},
		{"reached", "r6 = 0; again: r6 += 1; if r6 < 9 goto again; expect r6 == 8", "yes"},
		{"many roots", "older; fault;" + strings.Repeat("global f:", 8), "yes"},
	} {
		t.Run(e.name, func(t *testing.T) {
			w, answers := assemble(t, e.source), "undecided"
			for work := 1; answers == "undecided"; work++ {
				m := &meter.Meter{Limits: parse.Limits{Work: work}}
				allowed := m.Share()
				var spent limit.Steps
				answers, spent = explore(w, m)
				require.Less(t, spent, allowed+overshoot)
				require.True(t, answers != "undecided" || spent >= allowed, "it gave up with work to spare")
				require.True(t, answers == "undecided" || work > 1, "it needs no work")
			}
			require.Equal(t, e.answers, answers)
		})
	}
}

func TestAShareEndsAtItsLastStep(t *testing.T) {
	s := share{modestMeter(), 10}
	require.True(t, s.spend(9))
	require.False(t, s.spend(1))
}

func TestAShareEndsWithTheSpareWork(t *testing.T) {
	w, m := assemble(t, "older; fault; global f:"), modestMeter()
	r := search(w, 1)
	m.SpendSpare(spareOf(m))
	s := share{m, 1000}
	require.False(t, s.spend(1))

	e := newExplorer(w, 1, &insight{}, &s)
	require.False(t, e.run(w.Functions))
	require.Len(t, e.nodes, 1)

	r.share = &s
	verdicts := map[program.PC]Verdict{}
	require.Equal(t, faultsOf(w), r.judge(faultsOf(w), true, verdicts))
	require.Empty(t, verdicts)
}

func TestLookingForFaultsIsPaidByTheInstruction(t *testing.T) {
	// The budget is enough for 3,333 instructions.
	look := func(f program.Function) []program.PC {
		m := &meter.Meter{Limits: limit.ForFile(parse.Limits{Work: 1}, func(int64) int64 { return 0 })}
		return faultsIn(&World{Faults: map[program.PC]bool{4999: true, 5000: true, 8333: true}}, []*program.Function{&f}, m)
	}
	require.Equal(t, []program.PC{5000}, look(program.Function{Start: 5000, End: 8333}))
	require.Empty(t, look(program.Function{Start: 5000, End: 8334}))
}
