// Package hunt is FuzzLayersModel's grammar and allowance, aimed at an earlier release.
// The trial old-faults puts it into a copy of the tree, with that release in the folder old.
package hunt

import (
	"context"
	"errors"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
	"github.com/dumpcheck/dumpcheck/internal/testkit/recipe"
	oldparse "github.com/dumpcheck/dumpcheck/old/parse"
	old "github.com/dumpcheck/dumpcheck/old/verify"
	"github.com/dumpcheck/dumpcheck/verify"
)

// The release has no budget of work, so each hunt must overlook the faults that are not its own.
func hunt(f *testing.F, allowed allowance.Allowance, judge func(*testing.T, recipe.Recipe, error)) {
	allowed.Polls = 150 // which cuts its bombs short
	for _, seed := range recipe.Seeds() {
		f.Add(seed)
	}
	l := recipe.Limits(recipe.LeastWork)
	opts := old.Options{Limits: oldparse.Limits{
		Unpacked: oldparse.Size(l.Unpacked), Window: oldparse.Size(l.Window), Metadata: oldparse.Size(l.Metadata), Spill: oldparse.Size(l.Spill),
	}}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := recipe.Recipe(data)
		if replaying() {
			os.Stdout.WriteString("the recipe: " + r.String() + "\n")
		}
		file := r.File(recipe.ScaledWindow)
		judge(t, r, allowed.Run(func(ctx context.Context) { _, _ = old.Bytes(ctx, file, opts) }))
	})
}

func replaying() bool { return os.Getenv("REPLAY") != "" }

func FuzzStack(f *testing.F) {
	allowed := recipe.Allowance(recipe.LeastWork)
	allowed.Held = allowed.Allocated
	hunt(f, allowed, func(*testing.T, recipe.Recipe, error) {}) // the runtime ends the process
}

func FuzzMemory(f *testing.F) {
	allowed := recipe.Allowance(recipe.LeastWork)
	allowed.Stack = 1 << 30
	hunt(f, allowed, func(t *testing.T, r recipe.Recipe, err error) {
		if !errors.Is(err, allowance.ErrMemory) {
			return
		}
		if replaying() { // today's code must blame the windows, at their full size and under the default limits
			report, _ := verify.Bytes(t.Context(), r.File(recipe.FullWindow), verify.Options{})
			require.NotEmpty(t, report.Findings)
			t.Logf("at full size, today: %s: %s", report.Findings[0].Rule, report.Findings[0].Message)
		}
		t.Fatal(err)
	})
}
