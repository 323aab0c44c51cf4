package fit

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/reach"
)

func TestAMessageGivesTheFirstFewDetails(t *testing.T) {
	c := cause{placedFault: &placedFault{fault: fault{claim: "it fails"}}, details: []string{"this", "", "that", "this", "more"}}
	for name := range strings.FieldsSeq("A B C D E") {
		c.targets = append(c.targets, Target{Name: name})
	}
	assert.Equal(t, "it fails on A, B, C, D and E; on A and D, this; on C, that", c.message())
}

func TestALongListIsCut(t *testing.T) {
	assert.Equal(t, "a, b, c, d, e and f", enumerate(strings.Fields("a b c d e f")))
	assert.Equal(t, "a, b, c, d, e and 2 more", enumerate(strings.Fields("a b c d e f g")))
}

func TestOnlyAVariableHasAValueAsCompiled(t *testing.T) {
	reached := func() map[program.PC]reach.Verdict { return map[program.PC]reach.Verdict{0: {Answer: reach.Reached}} }
	extern := reach.Setting{Extern: &program.Extern{}}
	assert.Empty(t, asItStands(reach.Verdict{Settings: []reach.Setting{extern}}, reached, 0))
	assert.Equal(t, ", and as compiled it does", asItStands(reach.Verdict{Settings: []reach.Setting{extern, {}}}, reached, 0))
}
