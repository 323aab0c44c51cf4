package ctype

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func unitOf(t *testing.T, b *btfbuild.Builder, pointerSize uint32) *Unit {
	t.Helper()
	spec, err := btf.Parse(b.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	return &Unit{Spec: spec, PointerSize: pointerSize}
}

func wrapped(id btf.TypeID, times int, wrap func(btf.TypeID) btf.TypeID) btf.TypeID {
	for range times {
		id = wrap(id)
	}
	return id
}

func TestOnlyPointersHaveTheSizeOfTheMachine(t *testing.T) {
	b := btfbuild.New()
	number := b.Int("long long", 8, 0)
	pointer := b.Ptr(number)
	sizes := map[btf.TypeID][2]uint32{number: {8, 8}, pointer: {4, 8}, b.Const(b.Array(pointer, number, 3)): {12, 24}}
	for i, pointerSize := range []uint32{4, 8} {
		for id, want := range sizes {
			size, ok := unitOf(t, b, pointerSize).Type(id).Sizeof()
			assert.True(t, ok)
			assert.Equal(t, want[i], size, "type %d with pointers of %d bytes", id, pointerSize)
		}
	}
}

func TestVolatileShowsThroughModifiersAndArrays(t *testing.T) {
	b := btfbuild.New()
	number := b.Int("int", 4, 0)
	volatile := b.Volatile(number)
	cycle := b.Const(b.Next())
	answers := map[btf.TypeID]bool{
		number: false, volatile: true, b.Const(number): false, b.Array(b.Const(volatile), number, 2): true, b.Ptr(volatile): false, cycle: false,
		wrapped(volatile, MaxDepth-1, b.Const): true, wrapped(volatile, MaxDepth, b.Const): false,
	}
	unit := unitOf(t, b, 8)
	for id, want := range answers {
		assert.Equal(t, want, unit.Type(id).IsVolatile(), "type %d", id)
	}
}

func TestOtherKindsHaveNoMembersOrEnumerators(t *testing.T) {
	b := btfbuild.New()
	enum := b.Enum("colour", 4, "RED")
	holder := b.Struct("holder", 4, b.Member("held", enum, 0))
	b.Ptr(holder)
	unit := unitOf(t, b, 8)
	assert.Empty(t, slices.Collect(unit.Type(enum).Members()))
	for name := range unit.Type(holder).Enumerators() {
		t.Errorf("a struct has the enumerator %s", name)
	}
}

func TestAFlavourFollowsTheLastThreeUnderscores(t *testing.T) {
	flavoured := regexp.MustCompile(`^(.*[^_])___[^_]`)
	for names := []string{""}; len(names[0]) <= 9; names = append(names[1:], names[0]+"a", names[0]+"_") {
		want := names[0]
		if found := flavoured.FindStringSubmatch(want); found != nil {
			want = found[1]
		}
		require.Equal(t, want, string(Essential([]byte(names[0]))), names[0])
	}
}

func TestGuessFindsWhatWasRenamed(t *testing.T) {
	for _, c := range []struct{ missing, names, want string }{
		{"state", "flags __state", "__state"},
		{"state", "state_abc", "state_abc"},
		{"state", "old_state", "old_state"},
		{"state", "state_abcd", ""},
		{"max_size", "max_size_limit", "max_size_limit"}, // a longer name may differ more
		{"size", "sizx", "sizx"},
		{"uid", "gid", ""}, // more than two thirds must be shared
		{"rx_len", "rx_lim", ""},
		{"state", "state_ab state_a state_b", "state_a"},
		{"max_size", "max_sizx max_sizes", "max_sizes"},
	} {
		guess := NewGuess([]byte(c.missing))
		for name := range strings.FieldsSeq(c.names) {
			guess.Consider([]byte(name))
		}
		assert.Equal(t, c.want, string(guess.Best()), "%s among %s", c.missing, c.names)
	}
}

func TestTypesAreSpeltToAReadableLength(t *testing.T) {
	b := btfbuild.New()
	number, longest := b.Int("int", 4, 0), strings.Repeat("x", 80)
	union := b.Fwd("either")
	b.Record(union).Flag = true
	taking := func(n int, param btf.TypeID) btf.TypeID {
		return b.Proto(number, slices.Repeat([]btf.Param{b.Param("", param)}, n)...)
	}
	spelt := map[string]btf.TypeID{
		"struct opaque":                  b.Fwd("opaque"),
		"union either":                   union,
		"struct {...}":                   b.Struct("", 0),
		longest:                          b.Typedef(longest, number),
		longest + "...":                  b.Typedef(longest+"x", number),
		"int " + strings.Repeat("*", 23): wrapped(number, 23, b.Ptr),
		"... " + strings.Repeat("*", 24): b.Ptr(b.Next()),
		"... (" + strings.Repeat("int, ", 23) + "...)": taking(30, number),
		"... (" + strings.Repeat("..., ", 23) + "...)": taking(30, btf.Void),
	}
	unit := unitOf(t, b, 8)
	for _, want := range slices.Sorted(maps.Keys(spelt)) {
		assert.Equal(t, want, unit.Type(spelt[want]).String())
	}
}

func TestVoidLeadsToItself(t *testing.T) {
	require.True(t, Type{}.Inner().Inner().Bare().IsVoid())
}
