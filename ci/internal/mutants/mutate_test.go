package main

import (
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"testing"

	"github.com/stretchr/testify/require"
)

func mutated(t *testing.T, declarations string) (source string, mutants []Mutant) {
	t.Helper()
	source = "package p\n" + declarations
	files := token.NewFileSet()
	syntax, err := parser.ParseFile(files, "p.go", source, 0)
	require.NoError(t, err)
	m := mutator{rewriter: rewriter{file: files.File(syntax.Pos()), source: []byte(source)}, name: "p.go", variable: "s", info: &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Uses: map[*ast.Ident]types.Object{}, Defs: map[*ast.Ident]types.Object{},
	}}
	_, err = (&types.Config{Importer: importer.Default()}).Check("p", files, []*ast.File{syntax}, m.info)
	require.NoError(t, err)
	return string(m.mutate(syntax)), m.mutants
}

func TestEachMistakeGetsASwitch(t *testing.T) {
	source, mutants := mutated(t, `
const size = 2 + 2

func f(n uint8, ok bool) {
	if n+size < 1<<n || ok && n != 0 {
		n--
	}
}`)
	var changes []string
	for _, m := range mutants {
		changes = append(changes, m.Change)
	}
	require.Equal(t, []string{
		"n+size < 1<<n → false", "n+size < 1<<n → its opposite", "n+size < 1<<n → <=", "n+size → -",
		"ok && n != 0 → false", "ok → true", "n != 0 → true", "n != 0 → its opposite", "n-- → +",
	}, changes)
	require.Contains(t, source, "_mutant.Less(&s[2],  _mutant.Add(&s[3], n,size) , 1<<n)")
	require.Contains(t, source, "n= _mutant.Subtract(&s[8], n,1)\n")
}

func TestAKeyOutlivesChangesElsewhere(t *testing.T) {
	const f = "func f(n int) int { return n + 1 }\n"
	_, alone := mutated(t, f)
	_, both := mutated(t, "func g(n int) int { return n + 1 }\n"+f)
	require.Equal(t, alone[0].Key, both[1].Key)
	require.NotEqual(t, both[0].Key, both[1].Key)
}

func TestShardsTakeEachMutantOnce(t *testing.T) {
	_, mutants := mutated(t, "func f(n int) bool { return n+n-n*n/n < n%n || n|n&n^n > n<<n>>n }")
	var taken []Mutant
	for _, name := range []string{"1/3", "2/3", "3/3"} {
		var s settings
		require.NoError(t, s.shard.Set(name))
		taken = append(taken, s.choose(append([]Mutant(nil), mutants...))...)
	}
	require.ElementsMatch(t, mutants, taken)
	require.Len(t, settings{shard: shard{1, 1}, sample: 5}.choose(mutants), 5)
	require.Error(t, new(shard).Set("0/3"))
}
