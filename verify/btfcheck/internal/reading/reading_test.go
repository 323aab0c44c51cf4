package reading_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/reading"
)

func TestNamesAreThoseOfTheOwnStrings(t *testing.T) {
	base := btfbuild.New()
	inBase := base.AddName("a")
	split := base.Split()
	own := split.AddName("b")
	below, err := (&reading.BTF{Data: base.Encode()}).Spec()
	require.NoError(t, err)

	data := split.Encode()
	names := (&reading.BTF{Data: data, Base: below}).Names()
	assert.True(t, names.IsPlain(own))
	assert.False(t, names.IsPlain(inBase))

	assert.Zero(t, *(&reading.BTF{Data: data[:len(data)-1], Base: below}).Names(), "the strings are cut short")
	data[2]++
	assert.Zero(t, *(&reading.BTF{Data: data, Base: below}).Names(), "the version is unknown")
}
