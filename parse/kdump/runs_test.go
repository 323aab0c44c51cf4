package kdump

import (
	"strings"
	"testing"

	lzo "github.com/anchore/go-lzo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRunsArePacked(t *testing.T) {
	const end = "\x11\x00\x00"
	for page, want := range map[string]string{
		"abcdddddddd":      "\x08abcdddddddd" + end,
		"abcddddddddd":     "\x01abcd\x26\x00\x00" + end,
		"abcdddddddddwxyz": "\x01abcd\x26\x00\x00\x01wxyz" + end,
		"abcddddddddddddz": "\x01abcd\x26\x00\x00\x01dddz" + end,
	} {
		assert.Equal(t, want, string(packRuns([]byte(page))), page)
	}
}

// The lengths pass those at which an instruction gets a second and a third byte.
func TestRunsAndLiteralsOfEachLengthUnpack(t *testing.T) {
	literals, out := strings.Repeat("ab", 300), make([]byte, 1000)
	for n := range 300 {
		run := strings.Repeat("r", n)
		for _, page := range []string{"abcd" + run, "abcd" + run + "z", "abcdrrrrrrrrrrrrrrrr" + literals[:n], literals[:4+n] + run, "abcdssssssssssss" + literals[:n%8] + run} {
			size, err := lzo.Decompress(packRuns([]byte(page)), out)
			require.NoError(t, err, page)
			require.Equal(t, page, string(out[:size]))
		}
	}
}
