// Package verdicts sets what real kernels say about raw BTF beside what the kernel
// profile predicts. ci/kernel-verdicts asks the kernels and records their answers, and
// the tests of package golden replay those.
package verdicts

import (
	"context"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A Verdict is the name of an errno, or [Accepted].
type Verdict string

// Accepted is the verdict that is no errno.
const Accepted Verdict = "ok"

// RecordedSeeds is how many of the generated files a recording has.
const RecordedSeeds = 3_000

// An Input is raw BTF.
type Input struct {
	Name      string
	Data      []byte
	Generated bool
}

// Key names an input and its bytes, so that no verdict outlives a change to them.
func (in Input) Key() string { return fmt.Sprintf("%s/%08x", in.Name, crc32.ChecksumIEEE(in.Data)) }

// Generated returns the files of a range of seeds.
func Generated(first, end uint64) (inputs []Input) {
	for seed := first; seed < end; seed++ {
		inputs = append(inputs, Input{fmt.Sprint(seed), btfgen.File(seed), true})
	}
	return inputs
}

// Cases returns the corpus's raw cases of the kernel profile, whichever version they are for.
func Cases() (inputs []Input) {
	for _, c := range corpus.Cases(corpus.BTF) {
		if c.Kernel != "" && c.Base == nil && !elf.HasMagic(c.Data) {
			inputs = append(inputs, Input{Name: c.Name, Data: c.Data})
		}
	}
	return inputs
}

// A Prediction is dumpcheck's verdict, and the rule behind a refusal.
type Prediction struct {
	Verdict
	Rule rule.ID
}

// Predict returns dumpcheck's verdict for each of the releases, which are X.Y.Z and in order.
func Predict(ctx context.Context, releases []string, data []byte) ([]Prediction, error) {
	report, err := verify.Bytes(ctx, data, verify.Options{Format: verify.BTF, Kernel: strings.Join(releases, ",")})
	if err != nil {
		return nil, err
	}
	all := slices.Repeat([]Prediction{{Verdict: Accepted}}, len(releases))
	for _, f := range report.Findings {
		if f.Severity != rule.Error {
			continue
		}
		for _, hit := range f.Kernels {
			ends := strings.Split(hit, "..")
			first, last := slices.Index(releases, ends[0]), slices.Index(releases, ends[len(ends)-1])
			if first < 0 || last < 0 {
				return nil, fmt.Errorf("a finding names %s, which was not asked about", hit)
			}
			for i := first; i <= last; i++ {
				all[i] = Prediction{Verdict(f.Errno), f.Rule}
			}
		}
	}
	return all, nil
}
