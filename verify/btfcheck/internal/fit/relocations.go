package fit

import (
	"sync"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/core"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// parseQueries returns the query of each relocation. Those that ask the same share one.
func parseQueries(object *program.Object, m *meter.Meter) []*core.Query {
	queries, known := make([]*core.Query, 0, len(object.Relocations)), map[btf.Relocation]*core.Query{}
	for _, r := range object.Relocations {
		if r.Instruction = 0; known[r.Relocation] == nil {
			if known[r.Relocation] = core.Parse(object.Types, r.Relocation); !m.Spend(known[r.Relocation].Cost()) {
				break
			}
		}
		queries = append(queries, known[r.Relocation])
	}
	return queries
}

// relocations resolves those of the programs that are loaded and, as libbpf does, of all
// other functions, whether or not anything calls them.
func (j *judge) relocations() {
	resolver := core.NewResolver(j.Kernel, j.Meter)
	for i, q := range j.queries {
		r := j.Relocations[i]
		if r.In.IsProgram() && !j.chosen[r.In] || !j.Spend(meter.PerName) {
			continue
		}
		result := resolver.Resolve(q)
		if op := j.Code[r.At].Op; op.Accesses() {
			result = result.Direct(q, op.Size())
		}
		switch result.Outcome {
		case core.Resolved:
			j.World.Patches[r.At] = result.Value
		case core.Missing, core.Resized:
			j.poisons[r.At] = sync.OnceValue(func() fault { return relocationFault(q, result) })
		default:
			j.World.Patches[r.At] = result.Value
			j.report(relocationFault(q, result), j.atInstruction(r.At, j.loadersOf(r.In)...))
		}
	}
}

func relocationFault(q *core.Query, result core.Result) fault {
	f := fault{rule: coreRefused, claim: q.String() + " cannot be relocated", detail: result.Reason()}
	switch result.Outcome {
	case core.Missing:
		f.rule, f.claim = coreMissing, q.String()+" does not exist"
	case core.Resized:
		f.rule, f.claim = coreSize, q.String()+" has another size"
	case core.Contested:
		f.severity = rule.Warning
		fallthrough
	case core.Ambiguous:
		f.rule, f.claim = coreAmbiguous, q.String()+" is ambiguous"
	}
	return f
}

// Resolve answers each of the relocations on a target, for showing them. It stops early at a limit.
func Resolve(spec *btf.Spec, relocations btf.ExtPart[btf.Relocation], t Target, limits parse.Limits, visit func(core.Result)) {
	m := &meter.Meter{Limits: limits}
	resolver, types := core.NewResolver(t.Kernel, m), program.TypesOf(spec)
	for _, block := range relocations.Blocks {
		for _, r := range block.Records {
			q := core.Parse(types, r)
			if !m.Spend(q.Cost()) {
				return
			}
			visit(resolver.Resolve(q))
		}
	}
}
