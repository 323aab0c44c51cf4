package parse

import (
	"cmp"

	"github.com/dumpcheck/dumpcheck/internal/base/ledger"
)

// A Size is a number of bytes.
type Size int64

// Binary multiples of a byte.
const (
	KiB Size = 1 << 10
	MiB Size = 1 << 20
	GiB Size = 1 << 30
)

// Limits bound what one hostile input can cost. A zero field stands for its
// default, which lies well above real files. An input that passes a limit is
// refused with an [Error] of a "limit.*" rule, which says nothing of its validity.
type Limits struct {
	// Depth bounds nesting: of packings, archives, buffers and containers.
	Depth int
	// Unpacked bounds what a packing may expand to. Cores and job archives are
	// exempt, because their memory streams by.
	Unpacked Size
	// Window bounds the history that a decompressor may keep.
	Window Size
	// Metadata bounds what a parser holds in memory: its model, and the headers,
	// notes, section or whole file behind it.
	Metadata Size
	// Spill bounds what is kept of a pipe or of unpacked data in a temporary
	// file, where the layout forces a step back.
	Spill Size
	// Work bounds the time that package verify spends on a file, over all its layers
	// and members, in steps for each byte of the file as stored. A file counts as at
	// least 100 KB. A step is about a nanosecond, but is counted, not timed.
	Work int

	budget // of the file that is being checked
}

type budget = ledger.Slot

// WithDefaults returns the limits with each zero field set to its default.
func (l Limits) WithDefaults() Limits {
	return Limits{
		Depth:    cmp.Or(l.Depth, 64),
		Unpacked: cmp.Or(l.Unpacked, 512*MiB),
		Window:   cmp.Or(l.Window, 128*MiB),
		Metadata: cmp.Or(l.Metadata, 192*MiB),
		Spill:    cmp.Or(l.Spill, 16*GiB),
		Work:     cmp.Or(l.Work, 40_000),
		budget:   l.budget,
	}
}
