package fuzz

import (
	"bytes"
	"context"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// targetMark parts a kernel's BTF from the object that follows it in one input.
const targetMark = "<object>"

// FuzzBTFTarget takes a kernel's BTF, the mark "<object>", and a BPF object to load on it.
func FuzzBTFTarget(data []byte) int {
	kernel, object, _ := bytes.Cut(data, []byte(targetMark))
	targets, err := verify.ReadTargets(context.Background(), bytes.NewReader(kernel), "target", limits())
	if err != nil {
		return 0
	}
	report := check(object, verify.Options{Targets: targets, KeepModel: true})
	if len(report.Targets) == 0 {
		return 0
	}
	demand(!report.Valid() || report.Targets[0].Status == verify.Valid, "valid, but %s on its target", report.Targets[0].Status)
	_ = show.Text(io.Discard, report.Model, show.Options{Limit: limits().Unpacked}) // it need only end
	return 1
}

func targetPairs() (seeds [][]byte) {
	for _, c := range corpus.Cases(corpus.BTF) {
		if c.Target != nil && len(c.Data) <= maxSeed {
			seeds = append(seeds, slices.Concat(c.Target, []byte(targetMark), c.Data))
		}
	}
	return seeds
}
