package fit

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

func TestNotesTellWhatWasNotLoaded(t *testing.T) {
	const none = "an object has no program that would be loaded, so only its maps and externs were checked: choose some with --program"
	for name, c := range map[string]struct {
		section        string
		patterns, want []string
	}{
		"no code":               {},
		"a program":             {section: "xdp", patterns: []string{"probe"}},
		"an optional one":       {section: "?xdp", want: []string{none}},
		"a wrong pattern twice": {"xdp", []string{"!other", "!other"}, []string{`--program "!other" matches none of an object's programs`}},
	} {
		t.Run(name, func(t *testing.T) {
			j := judgeOf(t, start(), Target{})
			if j.Programs = c.patterns; c.section != "" {
				j.add(c.section, "probe")
			}
			j.choosePrograms()
			assert.Equal(t, c.want, j.notes)
		})
	}
}

func TestAProgramIsLoadedIfAnyOfItsMapsIsMade(t *testing.T) {
	for optional, want := range map[[2]bool]bool{{true, true}: false, {true, false}: true, {false, true}: true} {
		j := judgeOf(t, start(), Target{})
		f := j.add("struct_ops", "start")
		for _, isOptional := range optional {
			j.Operations = append(j.Operations, &program.Operations{IsOptional: isOptional, Programs: map[uint64]*program.Function{0: f}})
		}
		j.choosePrograms()
		assert.Equal(t, want, j.chosen[f], optional)
	}
}

func TestAUseNamesEachOfItsProgramsOnce(t *testing.T) {
	j := judgeOf(t, start(), Target{})
	table := referring(program.Reference{Name: []byte("table")})
	shared := j.add(".text", "shared", table, table, referring(program.Reference{Name: []byte("limit"), Constant: &program.Constants{}}))
	call := referring(program.Reference{Name: shared.Name, Function: shared})
	first, second := j.add("xdp", "first", call), j.add("xdp", "second", call)
	first.Callees, second.Callees = []*program.Function{shared}, []*program.Function{shared}
	j.choosePrograms()
	j.findUses()
	assert.Equal(t, []string{"table"}, slices.Collect(maps.Keys(j.uses)))
	assert.Equal(t, &use{at: []program.PC{0, 1}, programs: []*program.Function{first, second}}, j.uses["table"])
}
