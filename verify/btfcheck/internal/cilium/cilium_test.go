package cilium

import (
	gabi "debug/elf"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

const memory = 16 << 10

// withTypes returns the loader of an object that has nothing else, and little memory.
func withTypes(t *testing.T, b *btfbuild.Builder) *loader {
	t.Helper()
	spec, err := btf.Parse(b.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	file := &objfile.File{Object: &elf.Object{}}
	file.Machine = gabi.EM_BPF
	l := &loader{Object: loading.New(mapdef.Cilium, file, spec, nil, parse.Limits{Metadata: memory})}
	require.NoError(t, l.Err)
	return l
}

func TestPiecesStayWithinMemory(t *testing.T) {
	b := btfbuild.New()
	integer := b.Int("int", 4, 0)
	for _, roots := range []int{1, 8, 400} {
		l := withTypes(t, b)
		size := int(unsafe.Sizeof(loading.Piece{})) + roots*int(unsafe.Sizeof(integer))
		for range memory/size + 1 {
			l.hand(kernel.Vars, "map", nil, slices.Repeat([]btf.TypeID{integer}, roots)...)
		}
		assert.NotEmpty(t, l.pieces)
		assert.LessOrEqual(t, len(l.pieces)*size, memory)
		assert.ErrorContains(t, l.Err, "limit.metadata")
	}
}

func TestTagsStayWithinMemory(t *testing.T) {
	const tags = 200
	b := btfbuild.New()
	s := b.Struct("s", 0)
	for range tags {
		b.DeclTag("", s, btf.WholeTarget)
	}
	l := withTypes(t, b)
	assert.Less(t, len(l.newGraph().Tags[s]), tags)
	assert.ErrorContains(t, l.Err, "limit.metadata")
}

// The order is that of datasecResolveWorkaround, and decides which fault a kernel meets first.
func TestModifiersOfVariablesComeFirst(t *testing.T) {
	b := btfbuild.New()
	integer := b.Int("int", 4, 0)
	constant := b.Const(integer)
	section := b.Datasec(".data", 0,
		btf.Entry{Var: b.Var("plain", integer, btf.Global)}, btf.Entry{Var: b.Typedef("stray", constant)}, btf.Entry{Var: b.Var("fixed", constant, btf.Global)})
	l := withTypes(t, b)
	l.handSection(l.Spec.Type(section))
	require.Len(t, l.pieces, 1)
	assert.Equal(t, []btf.TypeID{constant, section}, l.pieces[0].Roots)
}
