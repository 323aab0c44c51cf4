// Package loads holds what real kernels did with BPF objects against what --target predicts.
package loads

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// An Outcome is what became of an attempt to load an object.
type Outcome string

// The outcomes.
const (
	Loaded Outcome = "loads"
	Misfit Outcome = "misfit" // it fails for a reason that --target looks for
	Other  Outcome = "other"  // it fails for another, which may hide one of those
)

// A Load is one attempt of libbpf's to load an object on a real kernel.
type Load struct {
	Kernel, Object string
	Outcome        Outcome
	// Programs are patterns for what was loaded or, if one program failed, its name.
	Programs []string
}

func (l Load) String() string {
	return strings.Join(append([]string{l.Kernel, l.Object, string(l.Outcome)}, l.Programs...), " ")
}

// IsInDoubt reports whether the object asks what kernels or machines do not all know alike, and so may be undecided.
func (l Load) IsInDoubt() bool { return strings.HasPrefix(l.Object, "doubt-") }

// Parse reads what [Load.String] writes, one to a line, and passes over comments.
func Parse(text string) (all []Load) {
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) >= 3 && words[0] != "#" {
			all = append(all, Load{words[0], words[1], Outcome(words[2]), words[3:]})
		}
	}
	return all
}

// A Prediction is the worst that is found in an object.
type Prediction string

// The predictions.
const (
	Fits      Prediction = "fits"
	Undecided Prediction = "undecided"
	Depends   Prediction = "depends"
	Fails     Prediction = "fails"
)

// Predict checks the object as it was loaded. The error tells of a prediction that the kernel belied.
func (l Load) Predict(ctx context.Context, object []byte, target *verify.Target) (Prediction, error) {
	report, err := verify.Bytes(ctx, object, verify.Options{Targets: []*verify.Target{target}, Programs: l.Programs})
	raises := func(id rule.ID) bool {
		return slices.ContainsFunc(report.Findings, func(f rule.Finding) bool { return f.Rule == id })
	}
	p := Fits
	switch {
	case err != nil:
		return "", fmt.Errorf("%s: %w", l, err)
	case !report.Valid():
		p = Fails
	case raises("target.depends"):
		p = Depends
	case raises("target.undecided"):
		p = Undecided
	}
	if l.Outcome == Loaded && p == Fails || l.Outcome == Misfit && (p == Fits || p == Undecided && !l.IsInDoubt()) {
		return p, fmt.Errorf("%s, but the prediction is %q: %v", l, p, report.Findings)
	}
	return p, nil
}
