package recipe

import (
	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
	"github.com/dumpcheck/dumpcheck/parse"
)

// Scale is how many times smaller than the defaults the limits are under which recipes are
// checked, so that a run takes a millisecond and not seconds.
const Scale = 64

// The default of --max-window, and that to scale.
const (
	FullWindow   Window = 27
	ScaledWindow Window = 21
)

// Limits returns the default limits to scale, but for their depth, with the given work.
func Limits(work int) parse.Limits {
	full := parse.Limits{}.WithDefaults()
	return parse.Limits{Unpacked: full.Unpacked / Scale, Window: 1 << ScaledWindow, Metadata: full.Metadata / Scale, Spill: full.Spill / Scale, Work: work}
}

// Allowance returns what the check of a recipe's file may take under those limits.
func Allowance(work int) allowance.Allowance {
	const (
		// Three windows, of which zstd allocates twice the size, and each layer's buffers, which do not scale.
		held = 2*3<<ScaledWindow + 64*(512<<10)
		// The dearest is the window of lzma, and the cheapest to ask about a tiny block.
		bytesPerStep, stepsPerPoll = 4, 500
	)
	steps := uint64(work) * 100_000
	return allowance.Allowance{Stack: allowance.Stack, Allocated: 2*held + bytesPerStep*steps, Held: held, Polls: steps / stepsPerPoll}
}

// LeastWork pays for 200 members or layers. Most recipes get no more.
const LeastWork = 40
