// Package fuzz holds dumpcheck's fuzz harnesses. Each is written once, in the form
// that go-fuzz and libFuzzer take; this package's tests hand the same functions to
// "go test -fuzz". docs/fuzzing.md says how to run them.
//
// A harness returns 1 if the input got deep enough to be worth mutating further,
// and 0 otherwise. It panics if a promise is broken. Beyond not crashing, those are:
// what parses encodes back to the same; findings name a known rule, lie inside the
// input and are printable; a file and a pipe give the same result; the input is not
// changed; and allocation is in proportion to the input.
package fuzz

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime/metrics"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// limits are low, so that a bomb costs the fuzzer little time.
func limits() parse.Limits {
	return parse.Limits{Depth: 8, Unpacked: parse.MiB, Window: parse.MiB, Metadata: 16 * parse.MiB, Spill: 16 * parse.MiB}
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
func check(data []byte, opts verify.Options) verify.Report {
	opts.Limits = limits()
	original := bytes.Clone(data)
	var report verify.Report
	var err error
	proportionate(data, func() { report, err = verify.Bytes(context.Background(), data, opts) })
	demand(errors.Is(err, verify.ErrUnchecked) == (report.Status == verify.Unchecked), "status %s with the error %v", report.Status, err)
	demand(bytes.Equal(data, original), "the input was changed")
	soundFindings(data, report.Findings)

	piped, _ := verify.Reader(context.Background(), struct{ io.Reader }{bytes.NewReader(data)}, opts) // the report has the error
	demand(piped.Status == report.Status && reflect.DeepEqual(piped.Findings, report.Findings),
		"a file gives %v, but a pipe %v", report.Findings, piped.Findings)
	return report
}

var knownRules = sync.OnceValue(func() map[rule.ID]bool {
	known := map[rule.ID]bool{}
	for _, r := range verify.Rules() {
		known[r.ID] = true
	}
	return known
})

func soundFindings(data []byte, found []rule.Finding) {
	for _, f := range found {
		demand(knownRules()[f.Rule], "unknown rule: %v", f)
		demand(f.Rule != "input.unreadable", "bytes in memory were unreadable: %v", f)
		demand(f.Offset >= 0 && f.Length >= 0 && (f.Unpacked || f.End() <= int64(len(data))), "outside the %d bytes of input: %v", len(data), f)
		words := fmt.Sprint(f.Within, f.Where, f.Message, f.Hint)
		demand(f.Message != "" && text.Escape(words) == words, "not printable: %q", words)
		demand(len(words) < 4<<10, "a finding of %d bytes: %v", len(words), f)
		if e := f.Excerpt; !f.Unpacked && len(e.Bytes) > 0 {
			demand(e.Offset <= int64(len(data)) && bytes.HasPrefix(data[e.Offset:], e.Bytes), "the excerpt is not the input's: %v", f)
		}
	}
}

// proportionate runs work and demands that it allocates in proportion to its input.
// The constant part pays for decompressors and for what they may unpack.
func proportionate(input []byte, work func()) {
	const constant, perByte = 48 << 20, 512
	allocated := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	before := allocated()
	work()
	spent := allocated() - before
	demand(spent <= constant+perByte*uint64(len(input)), "%d bytes of input allocated %d", len(input), spent)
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
	demand(bytes.Equal(data, encoded), "parsed %x, but encoded %x", data, encoded)
}
