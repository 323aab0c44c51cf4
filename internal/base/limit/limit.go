// Package limit enforces [parse.Limits], and holds the "limit.*" rules.
package limit

import (
	"math"
	"unsafe"

	"github.com/dumpcheck/dumpcheck/internal/base/bulk"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const source = "dumpcheck, docs/limits.md, Limits"

var (
	depth = &rule.Rule{
		ID: "limit.depth", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "Packings, archives, buffers and containers nest no deeper than --max-depth.",
		Why:     "Each level costs stack and buffers, and a small file can nest without end.",
		Hint:    "if you trust the file, raise --max-depth",
	}
	unpacked = &rule.Rule{
		ID: "limit.unpacked", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "Packed data, other than a core or a job archive, expands to no more than --max-unpacked.",
		Why:     "A few kilobytes can expand to many gigabytes.",
		Hint:    "if you trust the file, raise --max-unpacked",
	}
	window = &rule.Rule{
		ID: "limit.window", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A compressed stream asks for no larger a window than --max-window, and nested ones for no more than three times that.",
		Why:     "The decompressor must allocate the window that the stream's header asks for.",
		Hint:    "if you trust the file, raise --max-window",
	}
	metadata = &rule.Rule{
		ID: "limit.metadata", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "What a parser holds in memory for one input stays below --max-metadata.",
		Why:     "Headers, notes and type information are held whole while they are checked.",
		Hint:    "if you trust the file, raise --max-metadata",
	}
	spill = &rule.Rule{
		ID: "limit.spill", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "What must be kept of a pipe or of unpacked data stays below --max-spill.",
		Why:     "When the headers come last, all before them is kept in a temporary file.",
		Hint:    "check the unpacked file instead of a stream, or raise --max-spill",
	}
	work = &rule.Rule{
		ID: "limit.work", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The work on a file, over all its layers and members, stays within --max-work for each byte of it as stored.",
		Why:     "Layers multiply: under a kilobyte, packed twice, can keep a check busy for minutes.",
		Hint:    "if you trust the file, raise --max-work, or take its outer packing off first",
	}
)

// Rules returns the "limit.*" rules.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{depth, unpacked, window, metadata, spill, work})
}

// Depth refuses the nesting of what, a plural, at the given level if that is past
// the limit. The outermost level is 1.
func Depth(limits parse.Limits, level int, at rule.Span, what string) error {
	if most := limits.WithDefaults().Depth; level > most {
		return findings.Refuse(depth, at, "%s nest deeper than the %s that --max-depth allows", what, text.Count(most, "level"))
	}
	return nil
}

// Unpacked refuses data that unpacks to size bytes, if that is past the limit.
func Unpacked(limits parse.Limits, size uint64, at rule.Span) error {
	if most := limits.WithDefaults().Unpacked; size > uint64(most) {
		return findings.Refuse(unpacked, at, "the data unpacks to more than the %s that --max-unpacked allows", text.Size(most))
	}
	return nil
}

// Spill refuses to keep size bytes of a stream, if that is past the limit.
func Spill(limits parse.Limits, size uint64) error {
	if most := limits.WithDefaults().Spill; size > uint64(most) {
		return findings.Refuse(spill, rule.Span{}, "the layout needs more of the stream kept than the %s that --max-spill allows", text.Size(most))
	}
	return nil
}

// Window returns the refusal of a stream whose decompressor found its window too large.
func Window(limits parse.Limits, packing string) *parse.Error {
	return findings.Refuse(window, rule.Span{}, "the %s stream needs a larger window than the %s that --max-window allows",
		packing, text.Size(limits.WithDefaults().Window))
}

// A Budget meters what a parser holds in memory against [parse.Limits.Metadata], and
// pays for the work on it from the budget of the file.
type Budget struct {
	limits      parse.Limits
	total, left uint64
}

// NewBudget returns an unspent budget.
func NewBudget(limits parse.Limits) Budget {
	total := min(uint64(limits.WithDefaults().Metadata), math.MaxInt) // what a slice can hold
	return Budget{limits: limits, total: total, left: total}
}

// Left returns the number of bytes not yet spent.
func (b *Budget) Left() uint64 { return b.left }

// Take spends size bytes on what lies at the span, or refuses it.
func (b *Budget) Take(size uint64, at rule.Span) error {
	if size > b.left {
		return b.refuse(at)
	}
	b.left -= size
	return Spend(b.limits, PerMetadataByte.Times(int64(size)))
}

func (b *Budget) refuse(at rule.Span) error {
	return findings.Refuse(metadata, at, "the input needs more than the %s of memory that --max-metadata allows", text.Size(b.total))
}

// Append adds an element to a list of a model, and spends on the list's growth.
func Append[T any](b *Budget, list *[]T, element T, at rule.Span) error {
	if len(*list) == cap(*list) {
		if err := Grow(b, list, uint64(max(len(*list), 2)), at); err != nil {
			return err
		}
	}
	*list = append(*list, element)
	return nil
}

// Grow makes room in a list for n more elements than it can hold now, and spends
// on them. The caller must have seen the bytes that they stand for.
func Grow[T any](b *Budget, list *[]T, n uint64, at rule.Span) error {
	var element T
	size := uint64(unsafe.Sizeof(element))
	if n > b.left/size {
		return b.refuse(at)
	}
	if err := b.Take(n*size, at); err != nil {
		return err
	}
	*list = append(bulk.Make[T](cap(*list) + int(n))[:0], *list...)
	return nil
}
