package emit_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

func TestLongTextIsWrittenInPieces(t *testing.T) {
	long := strings.Repeat("\U0001F600€", 50_000) // some piece ends inside each character

	var asJSON, asText strings.Builder
	j := emit.NewJSON(&asJSON, parse.MiB)
	j.String(long + "\x01")
	require.NoError(t, j.Flush())
	var back string
	require.NoError(t, json.Unmarshal([]byte(asJSON.String()), &back))
	require.Equal(t, long+"\x01", back)

	lines := emit.NewText(&asText, parse.MiB)
	lines.Block(long)
	require.NoError(t, lines.Flush())
	require.Equal(t, 6, strings.Count(asText.String(), "\n"))
	require.Equal(t, long, strings.ReplaceAll(asText.String(), "\n", ""))
}
