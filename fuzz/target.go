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
func FuzzBTFTarget(data []byte) int { return lotOf(data).btfTarget(data) }

func (l lot) btfTarget(data []byte) int {
	kernel, object, _ := bytes.Cut(data, []byte(targetMark))
	var targets []*verify.Target
	var err error
	proportionate(kernel, func(ctx context.Context) {
		targets, err = verify.ReadTargets(ctx, bytes.NewReader(kernel), "target", limits())
	})
	if err != nil {
		return 0
	}
	report := l.check(object, verify.Options{Targets: targets, KeepModel: l.draws(seldom)})
	if len(report.Targets) == 0 {
		return 0
	}
	demand(!report.Valid() || report.Targets[0].Status == verify.Valid, "valid, but %s on its target", report.Targets[0].Status)
	if l.draws(seldom) {
		proportionate(data, func(context.Context) { _ = show.Text(io.Discard, report.Model, show.Options{Limit: limits().Unpacked}) }) // it need only end
	}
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
