// Package fuzz holds dumpcheck's fuzz harnesses. Each is written once, in the form
// that go-fuzz and libFuzzer take; this package's tests hand the same functions to
// "go test -fuzz". docs/fuzzing.md says how to run them.
//
// A harness returns 1 if the input got deep enough to be worth mutating further,
// and 0 otherwise. It panics if a promise is broken. Beyond not crashing, those are:
// what parses encodes back to the same; findings name a known rule, lie inside the
// input and are printable; a file and a pipe give the same result; the input is not
// changed; and stack, memory and work stay within bounds. The dear ones are tested on a
// share of the inputs, which their hash chooses.
package fuzz

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// limits are low, so that a bomb costs the fuzzer little time.
func limits() parse.Limits {
	return parse.Limits{Depth: 8, Unpacked: parse.MiB, Window: parse.MiB, Metadata: 16 * parse.MiB, Spill: 16 * parse.MiB, Work: 4000}
}

// demand panics unless a promise holds.
func demand(holds bool, format string, args ...any) {
	if !holds {
		panic(fmt.Sprintf(format, args...))
	}
}

// interest is a harness's result.
func interest(deep bool) int {
	if deep {
		return 1
	}
	return 0
}

// check verifies data, and demands of the report all that holds in every format.
func (l lot) check(data []byte, opts verify.Options) verify.Report {
	opts.Limits = limits()
	var original []byte
	if l.draws(often) {
		original = bytes.Clone(data)
	}
	var report verify.Report
	var err error
	proportionate(data, func(ctx context.Context) { report, err = verify.Bytes(ctx, data, opts) })
	demand(errors.Is(err, verify.ErrUnchecked) == (report.Status == verify.Unchecked), "status %s with the error %v", report.Status, err)
	demand(original == nil || bytes.Equal(data, original), "the input was changed")
	soundFindings(data, report.Findings)
	if l.draws(seldom) {
		var piped verify.Report
		proportionate(data, func(ctx context.Context) { piped, _ = verify.Reader(ctx, packtest.Pipe(data), opts) }) // the report has the error
		samePiped(report, piped)
	}
	return report
}

// samePiped spares only a check that ran out of work, since a pipe pays for what is kept of it.
func samePiped(file, piped verify.Report) {
	demand(overspent(file) || overspent(piped) || piped.Status == file.Status && reflect.DeepEqual(piped.Findings, file.Findings),
		"a file gives %v, but a pipe %v", file.Findings, piped.Findings)
}

func overspent(r verify.Report) bool {
	return len(r.Findings) == 1 && r.Findings[0].Rule == "limit.work"
}

var knownRules = sync.OnceValue(func() map[rule.ID]bool {
	known := map[rule.ID]bool{}
	for _, r := range verify.Rules() {
		known[r.ID] = true
	}
	return known
})

func soundFindings(data []byte, found []rule.Finding) {
	for i := range found {
		f := &found[i] // which a demand takes without a copy
		demand(knownRules()[f.Rule], "unknown rule: %v", f)
		demand(f.Rule != "input.unreadable", "bytes in memory were unreadable: %v", f)
		demand(f.Offset >= 0 && f.Length >= 0 && (f.Unpacked || f.End() <= int64(len(data))), "outside the input: %v", f)
		size := 0
		for _, words := range append([]string{f.Where, f.Message, f.Hint}, f.Within...) {
			size += len(words)
			plain(words)
		}
		demand(f.Message != "" && size < 4<<10, "a finding of no words, or too many: %v", f)
		if e := f.Excerpt; !f.Unpacked && len(e.Bytes) > 0 {
			demand(e.Offset <= int64(len(data)) && bytes.HasPrefix(data[e.Offset:], e.Bytes), "the excerpt is not the input's: %v", f)
		}
	}
}

// plain demands that words need no escape.
func plain(words string) {
	if text.Escape(words) != words {
		panic(fmt.Sprintf("not printable: %q", words))
	}
}

// proportionate runs work, and demands that its stack is bounded, and that its reads and
// allocations are in proportion to its input.
func proportionate(input []byte, work func(context.Context)) {
	err := allowance.InProportion(len(input)).Run(work)
	demand(err == nil, "%v", err)
}

// parsed reports whether a parser accepted its input, and demands that it
// otherwise refused it soundly.
func parsed(data []byte, err error) bool {
	if err != nil {
		refusal, ok := errors.AsType[*parse.Error](err)
		demand(ok, "an error that names no rule: %v", err)
		soundFindings(data, []rule.Finding{refusal.Finding})
	}
	return err == nil
}

// sameBytes demands that an encoder gave back what the parser was given.
func sameBytes(data, encoded []byte) {
	if !bytes.Equal(data, encoded) {
		panic(fmt.Sprintf("parsed %x, but encoded %x", data, encoded))
	}
}
