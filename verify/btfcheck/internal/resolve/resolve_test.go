package resolve_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/resolve"
)

func TestSizes(t *testing.T) {
	const none = -1
	b := btfbuild.New()
	char := b.Int("char", 1, btf.Char)
	array := func(element btf.TypeID, count uint32) btf.TypeID { return b.Array(element, char, count) }
	sizes := map[btf.TypeID]int64{
		array(b.Ptr(char), 3):                      24,
		b.Const(b.Float("double", 8)):              8,
		array(array(b.Enum("e", 2), 3), 5):         30,
		array(char, math.MaxUint32):                math.MaxUint32,
		array(b.Struct("pair", 2), 1<<31):          none,
		array(array(array(char, 4), 1<<31), 1<<31): none, // the count wraps 64 bits to 0
		b.Fwd("opaque"):                            none,
	}
	spec, err := btf.Parse(b.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	for id, want := range sizes {
		size, ok := resolve.Size(spec, id)
		if assert.Equal(t, want != none, ok, "type %d", id) && ok {
			assert.Equal(t, want, int64(size), "type %d", id)
		}
	}
}
