package limit

import (
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/ledger"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Steps measure work. A step is under a nanosecond of one core. What a thing costs is
// a constant, set by its dearest case, so that no verdict depends on the machine.
type Steps int64

// What things cost, where several packages do them.
const (
	// PerMetadataByte covers parsing, judging and showing. A [Budget] spends it.
	PerMetadataByte Steps = 32
	// PerMember covers reading a container's header and finding out what the member is.
	PerMember Steps = 20_000
)

// Times returns the cost of n things, without overflow.
func (s Steps) Times(n int64) Steps {
	if s > 0 && uint64(n) > math.MaxInt64/uint64(s) {
		return math.MaxInt64
	}
	return s * Steps(n)
}

// leastSize is what a smaller file counts as.
const leastSize = 100_000

// ForFile returns limits that carry the budget of one file. All that is done under
// them, or under a copy, is paid from it. Limits that carry a budget already keep it.
func ForFile(limits parse.Limits, stored ledger.Stored) parse.Limits {
	if ledger.Of(limits) == nil {
		account := ledger.NewAccount(int64(max(limits.WithDefaults().Work, 1)), leastSize, stored)
		ledger.Put(&limits, &ledger.Lane{Account: account})
	}
	return limits
}

// Fork returns the limits for work that is handed to another goroutine. Call it before
// the handover. The work is paid from the same budget, but what it holds in memory is
// counted only with the layers around it, not with the work beside it.
func Fork(limits parse.Limits) parse.Limits {
	if outer := ledger.Of(limits); outer != nil {
		lane := &ledger.Lane{Account: outer.Account}
		lane.Held.Store(outer.Held.Load())
		ledger.Put(&limits, lane)
	}
	return limits
}

// Spend pays for work from the file's budget, or refuses it. It is safe for concurrent
// use. Limits that carry no budget allow any work.
func Spend(limits parse.Limits, cost Steps) error {
	if lane := ledger.Of(limits); lane == nil || lane.Spend(int64(cost)) {
		return nil
	}
	return findings.Refuse(work, rule.Span{}, "the file takes more work than the %s steps for each of its bytes that --max-work allows",
		text.Number(limits.WithDefaults().Work))
}

// Overspent returns the refusal of a file whose budget has run out. That must be its
// only finding: which others were made by then may be a matter of chance.
func Overspent(limits parse.Limits) error { return Spend(limits, 0) }

// nestedWindows is what nested layers may hold together, in windows of the largest size.
// A kernel has one, and leaves room for its package and an archive around that.
const nestedWindows = 3

func mostHeld(limits parse.Limits) parse.Size {
	return nestedWindows * min(max(limits.Window, parse.Limits{}.WithDefaults().Window), math.MaxInt32)
}

// NestedWindow returns the refusal of a stream whose window [Hold] did not allow.
func NestedWindow(limits parse.Limits, packing string) *parse.Error {
	return findings.Refuse(window, rule.Span{}, "the %s stream and the layers around it need more than the %s that --max-window allows them together",
		packing, text.Size(mostHeld(limits)))
}

// Fill pays for memory that a layer writes to for the first time. So the budget of a small
// file bounds its memory too, whatever is open at once. One window's worth is free, since
// a core that was packed once needs all of its budget for its zeros.
func Fill(limits parse.Limits, size parse.Size) error {
	const perByte Steps = 16
	lane := ledger.Of(limits)
	if lane == nil || size == 0 {
		return nil
	}
	beyond := lane.Filled.Add(int64(size)) - int64(limits.WithDefaults().Window)
	return Spend(limits, perByte.Times(min(max(beyond, 0), int64(size))))
}

// Hold reports whether a layer may keep size more bytes while the layers inside it are
// read. If so, they count until [Release].
func Hold(limits parse.Limits, size parse.Size) bool {
	lane := ledger.Of(limits)
	if lane == nil {
		return true
	}
	if lane.Held.Add(int64(size)) > int64(mostHeld(limits)) {
		Release(limits, size)
		return false
	}
	return true
}

// Release undoes [Hold].
func Release(limits parse.Limits, size parse.Size) {
	if lane := ledger.Of(limits); lane != nil {
		lane.Held.Add(-int64(size))
	}
}
