package corpus_test

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/caseopts"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

func TestCasesRaiseWhatTheyDeclare(t *testing.T) {
	for _, c := range corpus.Cases() {
		t.Run(c.Path(), func(t *testing.T) {
			opts, err := caseopts.For(c)
			require.NoError(t, err)
			report, err := verify.Bytes(t.Context(), c.Data, opts)
			require.NoError(t, err)

			var raised []rule.ID
			for _, f := range report.Findings {
				raised = append(raised, f.Rule)
			}
			assert.Equal(t, c.Rules, slices.Compact(slices.Sorted(slices.Values(raised))), "%v", report.Findings)
			assert.EqualValues(t, c.Verdict, report.Status, "%v", report.Findings)

			piped, err := verify.Reader(t.Context(), packtest.Pipe(c.Data), opts)
			require.NoError(t, err)
			assert.Equal(t, report, piped, "a pipe gives what a file gives")

			opts.KeepModel = true
			kept, _ := verify.Bytes(t.Context(), c.Data, opts) // the report has the error
			assert.Equal(t, report.Findings, kept.Findings, "reading more for the model changes no finding")
		})
	}
}

func TestEveryRuleHasACase(t *testing.T) {
	covered := map[rule.ID]bool{}
	for _, c := range corpus.Cases() {
		for _, id := range c.Rules {
			covered[id] = true
		}
	}
	for _, r := range verify.Rules() {
		// Packed members are a part of the format of job archives.
		aboutFormat := !slices.Contains([]string{"input", "limit", "container"}, r.ID.Area()) || r.ID == "input.damaged-compression"
		assert.Equal(t, aboutFormat, covered[r.ID], "%s: rules about a format, and only those, have cases", r.ID)
		delete(covered, r.ID)
	}
	assert.Empty(t, covered, "cases raise rules that the catalogue lacks")
}

func TestCasesAreDistinct(t *testing.T) {
	names, inputs := map[string]bool{}, map[[sha256.Size]byte]string{}
	for _, c := range corpus.Cases() {
		name := string(c.Format) + "/" + c.Name
		assert.False(t, names[name], "two cases are named %s", name)
		names[name] = true
		assert.Regexp(t, `^[a-z0-9]+([-.][a-z0-9]+)*$`, c.Name)
		assert.Regexp(t, `^.{10,}$`, c.Description, name)

		input := sha256.Sum256(fmt.Appendf(nil, "%x %q %s %x %t %s %x", c.Target, c.Programs, c.Loader, c.Data, c.Forced, c.Kernel, c.Base))
		assert.Empty(t, inputs[input], "%s has the same bytes and arguments", name)
		inputs[input] = name
	}
}

func TestCasesAreReproducible(t *testing.T) {
	assert.True(t, assert.ObjectsAreEqual(corpus.Cases(), corpus.Cases()))
}
