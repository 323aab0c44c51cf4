package fit

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/reach"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/target"
)

// optionOn returns the judge of an object that has one extern of .kconfig, of a type that is named as in C.
func optionOn(t *testing.T, on Target, typeName, name string, isWeak bool) (*judge, *program.Extern) {
	t.Helper()
	b := start()
	char := b.Int("char", 1, btf.Signed)
	types := map[string]btf.TypeID{
		"int": tInt, "char": char, "u8": b.Int("u8", 1, 0), "u16": b.Int("u16", 2, 0), "u64": b.Int("u64", 8, 0), "bool": b.Int("bool", 1, btf.Bool),
		"enum libbpf_tristate": b.Enum("libbpf_tristate", 4, "TRI_NO", "TRI_YES", "TRI_MODULE"), "char [8]": b.Array(char, tInt, 8),
		"struct letter": b.Struct("letter", 1, b.Member("it", char, 0)),
		"void [1]":      b.Array(btf.TypeID(btf.Bool)<<24, tInt, 1), // whose element would read as the encoding of a bool
	}
	variable := b.Var(name, types[typeName], btf.Extern)
	j := judgeOf(t, b, on)
	return j, j.declare(variable, program.Extern{IsOption: true, IsWeak: isWeak})
}

func configured(t *testing.T, value string) Target {
	t.Helper()
	on := targetOf(t, start())
	on.Config = target.Config{"CONFIG_X": value}
	return on
}

func TestOptionsAreConvertedAsInLibbpf(t *testing.T) {
	for typeName, values := range map[string]map[string]int64{
		"bool":                 {"n": 0, "y": 1},
		"enum libbpf_tristate": {"n": 0, "y": 1, "m": 2},
		"char":                 {"n": 'n', "y": 'y', "m": 'm', "127": 127, "-128": -128},
		"u8":                   {"y": 'y', "0": 0, "0xff": 255},
		"u16":                  {"65535": 65535, "010": 8},
		"int":                  {"-1": -1, "2147483647": math.MaxInt32},
		"u64":                  {"-1": -1, "0x7fffffffffffffff": math.MaxInt64},
	} {
		for value, want := range values {
			t.Run(typeName+"="+value, func(t *testing.T) {
				j, e := optionOn(t, configured(t, value), typeName, "CONFIG_X", false)
				assert.Empty(t, j.messages())
				assert.Equal(t, map[*program.Extern]reach.Binding{e: {Low: uint64(want), High: uint64(want)}}, j.World.Bindings)
			})
		}
	}
	t.Run("a string stays unknown", func(t *testing.T) {
		j, _ := optionOn(t, configured(t, `"longer than its array"`), "char [8]", "CONFIG_X", false)
		assert.Empty(t, j.messages())
		assert.Empty(t, j.World.Bindings)
	})
}

func TestOptionsThatDoNotFit(t *testing.T) {
	for typeName, values := range map[string][]string{
		"bool":                 {"m", "0", "1", "2"},
		"enum libbpf_tristate": {"1", `"y"`},
		"char":                 {"128", "-129", `"y"`},
		"u8":                   {"256", "-1"},
		"u16":                  {"65536", "y"},
		"int":                  {"n", "y", "2147483648", "0xdead000000000000", "1x", `"1"`},
		"char [8]":             {"y", "1"},
		"struct letter":        {"y"},
		"void [1]":             {"y"},
	} {
		for _, value := range values {
			t.Run(typeName+"="+value, func(t *testing.T) {
				j, _ := optionOn(t, configured(t, value), typeName, "CONFIG_X", true)
				assert.Equal(t, []string{fmt.Sprintf("CONFIG_X does not fit into %s on K: it is %s", typeName, value)}, j.messages())
			})
		}
	}
}

func TestTheVersionIsAsExactAsTheRelease(t *testing.T) {
	for release, want := range map[string]reach.Binding{
		"": {}, "6.1": {Low: 0x060100, High: 0x0601ff}, "6.1.16": {Low: 0x060110, High: 0x060110}, "4.19.300": {Low: 0x0413ff, High: 0x0413ff},
	} {
		on := targetOf(t, start())
		on.Release = release
		j, e := optionOn(t, on, "int", "LINUX_KERNEL_VERSION", false)
		assert.Empty(t, j.messages())
		assert.Equal(t, want, j.World.Bindings[e], release)
	}
}

func TestWhatLibbpfFindsOutMustFitToo(t *testing.T) {
	on := configured(t, "y")
	on.Name, on.Release = "6.1", "6.1"
	for _, c := range []struct {
		typeName, name string
		want           []string
	}{
		{"u16", "LINUX_KERNEL_VERSION", []string{"LINUX_KERNEL_VERSION does not fit into u16 on Linux 6.1: it is 393472"}},
		{"char [8]", "LINUX_MORE", []string{"LINUX_MORE does not fit into char [8] on Linux 6.1: it is 0"}},
		{"char [8]", "CONFIG_UNSET", nil},
	} {
		j, _ := optionOn(t, on, c.typeName, c.name, true)
		assert.Equal(t, c.want, j.messages())
	}
}

func TestOnlyAStrongOptionIsTakenToBeSet(t *testing.T) {
	for isWeak, notes := range map[bool]int{false: 1, true: 0} {
		j, _ := optionOn(t, targetOf(t, start()), "int", "CONFIG_X", isWeak)
		assert.Empty(t, j.messages())
		assert.Len(t, j.notes, notes)
	}
}
