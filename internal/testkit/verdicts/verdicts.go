// Package verdicts sets what real kernels say about BTF beside what the kernel profile
// predicts. ci/kernel-verdicts asks the kernels and records their answers, and the
// tests of package golden replay those.
package verdicts

import (
	"context"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A Verdict is the name of an errno, or one of the constants.
type Verdict string

// The verdicts that are no errno.
const (
	Accepted Verdict = "ok"
	Unopened Verdict = "unopened" // libbpf refuses the object before it asks the kernel
)

// An Input is raw BTF, or an object that libbpf hands to the kernel.
type Input struct {
	Name string
	Data []byte
}

// Key names an input and its bytes, so that no verdict outlives a change to them.
func (in Input) Key() string { return fmt.Sprintf("%s/%08x", in.Name, Checksum([]Input{in})) }

// Checksum returns the CRC-32 of the inputs' bytes.
func Checksum(inputs []Input) (sum uint32) {
	for _, in := range inputs {
		sum = crc32.Update(sum, crc32.IEEETable, in.Data)
	}
	return sum
}

// Generated returns the files of a range of seeds.
func Generated(first, end uint64) (inputs []Input) {
	for seed := first; seed < end; seed++ {
		inputs = append(inputs, Input{fmt.Sprint(seed), btfgen.File(seed)})
	}
	return inputs
}

// Cases returns the corpus's cases of the kernel profile, whichever version they are for.
func Cases() (inputs []Input) {
	for _, c := range corpus.Cases(corpus.BTF) {
		if c.Kernel != "" {
			inputs = append(inputs, Input{c.Name, c.Data})
		}
	}
	return inputs
}

// Predict returns dumpcheck's verdict for a version of Linux, and the rule behind a refusal.
func Predict(ctx context.Context, version string, data []byte) (Verdict, rule.ID, error) {
	const unopened = "kernel.loader-symbol"
	report, err := verify.Bytes(ctx, data, verify.Options{Format: verify.BTF, Kernel: version})
	switch {
	case err != nil:
		return "", "", err
	case slices.ContainsFunc(report.Findings, func(f rule.Finding) bool { return f.Rule == unopened }):
		return Unopened, unopened, nil
	case report.Valid():
		return Accepted, "", nil
	}
	refusal := report.Findings[len(report.Findings)-1]
	return Verdict(refusal.Errno), refusal.Rule, nil
}
