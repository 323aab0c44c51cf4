package btfsite_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
)

func TestSitesOfBTFThatIsNotSound(t *testing.T) {
	model := btf.Model{Types: []btf.Record{{Kind: btf.KindPtr}}, Strings: []byte("no leading NUL\x00")}
	spec, err := btf.Parse(model.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	for id, want := range []string{"void", "type 1 (PTR)", "type 2"} {
		assert.Equal(t, want, btfsite.Of(spec, btf.TypeID(id)).String())
	}
}
