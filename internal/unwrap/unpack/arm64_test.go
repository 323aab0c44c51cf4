package unpack

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Two calls of the address 8, from 0 and from 4.
const absoluteCalls, relativeCalls = "\x02\x00\x00\x94\x02\x00\x00\x94", "\x02\x00\x00\x94\x01\x00\x00\x94"

func TestTheARM64FilterTakesReadsOfAnySize(t *testing.T) {
	for _, rest := range []string{"", "abc", strings.Repeat("text", 1100)} {
		filter := &arm64Filter{r: iotest.OneByteReader(strings.NewReader(absoluteCalls + rest))}
		require.NoError(t, iotest.TestReader(filter, []byte(relativeCalls+rest)))
	}
}

func TestTheARM64FilterKeepsACutInstructionBack(t *testing.T) {
	got, err := io.ReadAll(&arm64Filter{r: io.MultiReader(strings.NewReader(absoluteCalls+"\x02"), iotest.ErrReader(io.ErrUnexpectedEOF))})
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Equal(t, relativeCalls, string(got))
}
