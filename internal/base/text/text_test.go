package text_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

func TestEscape(t *testing.T) {
	require.Equal(t, `größe \x1b[2J\n\u009b\u202e\xff\x7f`, text.Escape("größe \x1b[2J\n\u009b\u202e\xff\x7f"))
	require.Equal(t, `"`+strings.Repeat("n", 80)+`"...`, text.Name(strings.Repeat("n", 81)).String())
}

func TestJSONStringsReadBackAndArePrintable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := rapid.String().Draw(t, "string") + string(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes"))
		encoded := text.AppendJSON(nil, s)
		var decoded string
		require.NoError(t, json.Unmarshal(encoded, &decoded))
		require.Equal(t, string([]rune(s)), decoded)
		require.Equal(t, string(encoded), text.Escape(string(encoded)))
	})
}

func TestQuantities(t *testing.T) {
	require.Equal(t, "1 byte|1,000 entries|0 processes|18,446,744,073,709,551,615|999 bytes|49 MiB", fmt.Sprintf("%s|%s|%s|%s|%s|%s",
		text.Bytes(1), text.Count(1000, "entry"), text.Count(0, "process"), text.Number(uint64(math.MaxUint64)), text.Size(999), text.Size(49<<20)))
	require.Equal(t, []string{"a", "c", "0x12"}, text.FlagNames(0x17, "a", "", "c"))
}
