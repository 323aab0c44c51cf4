package btfcheck_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func TestAFindingSpansWhatFollowsTheLastSection(t *testing.T) {
	sound := smallKernel().Encode()
	_, found := btfcheck.Bytes(append(sound, 0, 0, 0), btfcheck.Options{})
	require.Equal(t, []string{"(btf.gap)"}, rulesOf(found))
	assert.Equal(t, rule.Span{Offset: int64(len(sound)), Length: 3}, found[0].Span)
}
