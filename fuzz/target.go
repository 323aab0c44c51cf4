package fuzz

import (
	"bytes"
	"context"
	"io"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// targetMark parts a kernel's BTF from the object that follows it in one input.
const targetMark = "<object>"

// FuzzBTFTarget takes a kernel's BTF, the mark "<object>", and a BPF object to load on it.
// Without the mark, it takes an object and a byte that picks one of the cases' kernels.
func FuzzBTFTarget(data []byte) int { return lotOf(data).btfTarget(data) }

func (l lot) btfTarget(data []byte) int {
	var targets []*verify.Target
	kernel, object, marked := bytes.Cut(data, []byte(targetMark))
	if known := caseKernels(); marked || len(data) == 0 {
		targets = readTargets(kernel)
	} else {
		object, targets = data, known[int(data[len(data)-1])%len(known)].targets()
	}
	if targets == nil {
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

// readTargets returns nil for what is no kernel.
func readTargets(kernel []byte) (targets []*verify.Target) {
	proportionate(kernel, func(ctx context.Context) {
		if read, err := verify.ReadTargets(ctx, bytes.NewReader(kernel), "target", limits()); err == nil {
			targets = read
		}
	})
	return targets
}

// A caseKernel is read once, since that takes as long as to load an object on it.
type caseKernel struct {
	data    []byte
	targets func() []*verify.Target
	objects [][]byte
}

var caseKernels = sync.OnceValue(func() (kernels []*caseKernel) {
	known := map[string]*caseKernel{}
	for _, c := range corpus.Cases(corpus.BTF) {
		if c.Target == nil || len(c.Data) > maxSeed {
			continue
		}
		k := known[string(c.Target)]
		if k == nil {
			k = &caseKernel{data: c.Target, targets: sync.OnceValue(func() []*verify.Target { return readTargets(c.Target) })}
			known[string(c.Target)], kernels = k, append(kernels, k)
		}
		k.objects = append(k.objects, c.Data)
	}
	return kernels
})

// targetPairs has each kernel with its first object, and all objects by themselves.
func targetPairs() (seeds [][]byte) {
	for i, k := range caseKernels() {
		seeds = append(seeds, slices.Concat(k.data, []byte(targetMark), k.objects[0]))
		for _, object := range k.objects {
			seeds = append(seeds, slices.Concat(object, []byte{byte(i)}))
		}
	}
	return seeds
}
