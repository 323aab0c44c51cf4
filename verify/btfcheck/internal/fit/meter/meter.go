// Package meter pays for an analysis from its file's budget of work, in a way that is
// cheap enough for inner loops, and keeps the refusal until the analysis has unwound.
package meter

import (
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
)

// What things cost.
const (
	// PerName covers reading a name of the greatest length, and comparing or looking it up.
	PerName limit.Steps = 1000
	// PerItem covers a look at an instruction, or at an entry of a list or a map.
	PerItem limit.Steps = 30
	// PerFinding covers putting a fault into words, and keeping those.
	PerFinding limit.Steps = 40_000

	batch limit.Steps = 100_000
)

// A Meter belongs to one goroutine.
type Meter struct {
	Limits  parse.Limits
	owed    limit.Steps
	err     error
	toSpare limit.Steps // 0 until it is first asked for
	spared  limit.Steps // what was spent of the spare work
	guesses int
}

// Spend reports whether work of that cost may be done. Once it may not, none may, and any
// result is to be dropped.
func (m *Meter) Spend(cost limit.Steps) bool {
	if m.owed += cost; m.owed >= batch && m.err == nil {
		m.err, m.owed = limit.Spend(m.Limits, m.owed), 0
	}
	return m.err == nil
}

// Err returns the refusal, if the budget has run out.
func (m *Meter) Err() error { return m.err }

// spare is the work for what can be given up: half of what the smallest file may take, so
// that giving up comes before the end of the budget.
func (m *Meter) spare() limit.Steps {
	const halfOfSmallestFile = 50_000
	if m.toSpare == 0 {
		m.toSpare = limit.Steps(m.Limits.WithDefaults().Work).Times(halfOfSmallestFile)
	}
	return m.toSpare
}

// Share returns how much of the spare work one question may take.
func (m *Meter) Share() limit.Steps {
	const shares = 8
	return min(m.spare()/shares, m.spare()-m.spared)
}

// SpendSpare is [Meter.Spend] for work that can be given up.
func (m *Meter) SpendSpare(cost limit.Steps) bool {
	m.spared += cost
	return m.spared <= m.spare() && m.Spend(cost)
}

// MayGuess reports whether one more search through so many names may be made, just for a
// better message.
func (m *Meter) MayGuess(names int64) bool {
	const most = 64
	m.guesses++
	return m.guesses <= most && m.Spend(2*PerItem.Times(names))
}
