package fuzz

import (
	"context"

	"github.com/dumpcheck/dumpcheck/internal/base/ledger"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/recipe"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzLayersModel composes packings and containers, with repetition. However much they ask
// for, the check must stay within its budget.
func FuzzLayersModel(data []byte) int { return lotOf(data).layersModel(data) }

func (l lot) layersModel(data []byte) int {
	r, work := recipe.Recipe(data), recipe.LeastWork
	if l.draws(4 * rarely) {
		work = parse.Limits{}.WithDefaults().Work / recipe.Scale
	}
	file := r.File(recipe.ScaledWindow)
	report := withinBudget(r, work, func(ctx context.Context, opts verify.Options) (verify.Report, error) {
		return verify.Bytes(ctx, file, opts)
	})
	soundFindings(file, report.Findings)
	if l.draws(seldom) {
		samePiped(report, withinBudget(r, work, func(ctx context.Context, opts verify.Options) (verify.Report, error) {
			return verify.Reader(ctx, packtest.Pipe(file), opts)
		}))
	}
	return interest(report.Format != "" || report.Status == verify.Unchecked)
}

// withinBudget holds a check against its allowance, and against its own account.
func withinBudget(r recipe.Recipe, work int, check func(context.Context, verify.Options) (verify.Report, error)) (report verify.Report) {
	// What layers may hold together does not shrink with --max-window, so most of it is taken beforehand.
	const taken = 3 * (1<<recipe.FullWindow - 1<<recipe.ScaledWindow)
	var limits parse.Limits
	err := recipe.Allowance(work).Run(func(ctx context.Context) {
		limits = limit.ForFile(recipe.Limits(work), func(int64) int64 { return 0 }) // it counts as the least
		limit.Hold(limits, taken)
		report, _ = check(ctx, verify.Options{Limits: limits}) // the report has the error
	})
	demand(err == nil, "%v: %v", r, err)
	demand((limit.Overspent(limits) != nil) == overspent(report), "%v: the account does not agree with %v", r, report.Findings)
	kept := ledger.Of(limits).Held.Load() - taken
	demand(kept == 0, "%v: %d bytes still count as held", r, kept)
	return report
}
