package mapdef

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// readTwo has libbpf read two arrays of maps that share a definition, whose last field is void.
// A struct with the name of the section comes first.
func readTwo(t *testing.T, field string) ([]Map, []rule.Finding) {
	t.Helper()
	b := btfbuild.New()
	integer := b.Int("int", 4, 0)
	b.Struct(Section, 0)
	definition := b.Struct("", 16, b.Member("type", b.Ptr(b.Array(integer, integer, uint32(ArrayOfMaps))), 0), b.Member(field, btf.Void, 8))
	b.Datasec(Section, 0, btf.Entry{Var: b.Var("one", definition, btf.Global)}, btf.Entry{Var: b.Var("other", definition, btf.Global)})
	spec, err := btf.Parse(b.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	return Read(spec, Libbpf)
}

func TestVoidFieldIsRefusedOnce(t *testing.T) {
	for field := range strings.SplitSeq(fieldNames, ", ") {
		t.Run(field, func(t *testing.T) {
			maps, found := readTwo(t, field)
			assert.Len(t, maps, 2)
			require.Len(t, found, 1)
			assert.Contains(t, found[0].Hint, "declare it with __")
		})
	}
}

func TestUnknownFieldGetsTheNearest(t *testing.T) {
	all := "the fields are " + fieldNames
	for field, want := range map[string]string{
		"typ": "did you mean type?", "types": "did you mean type?", "ype": "did you mean type?", "_type": "did you mean type?",
		"mapflags": "did you mean map_flags?", "numa_nodes": "did you mean numa_node?",
		"flags": all, "max_entropy": all, "hash_size": all, "": all,
	} {
		t.Run(field, func(t *testing.T) {
			_, found := readTwo(t, field)
			require.Len(t, found, 1)
			assert.Equal(t, want, found[0].Hint)
		})
	}
}
