package unpack_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/goldentest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// content has branches of several machines for the filters, and then fills two blocks of lz4.
func content() []byte {
	random := rand.New(rand.NewPCG(1, 2))
	var b cursor.Builder
	for range 12 {
		n := random.Uint32()
		for _, instruction := range []uint32{
			0x94000000 | n>>6, 0x90000000 | n&0x600fffff, 0x90f00000 | n&0x600fffff, 0x90000000 | n&0x60ffffff, // arm64
			0xeb000000 | n>>8, 0xe8 | n<<8, 0, 0x01000048 | n&0xffff00, // arm, x86, PowerPC
		} {
			b.U32(instruction)
		}
	}
	b.Zeros(66_001)
	b.U32(0x94000001)
	return b.Data
}

// packedBy returns what the command made of the content, or of nothing if it ends with
// "</dev/null". That is kept in testdata, so that the tool is needed only with -update.
func packedBy(t *testing.T, command string) []byte {
	t.Helper()
	path := filepath.Join("testdata", regexp.MustCompile(`\W+`).ReplaceAllString(command, "-"))
	if _, err := os.Stat(path); err != nil && goldentest.Updating() {
		input := filepath.Join(t.TempDir(), "content")
		require.NoError(t, os.WriteFile(input, content(), 0o666))
		packed, err := exec.CommandContext(t.Context(), "sh", "-c", `cd "${0%/*}"; cat content | `+command, input).Output()
		require.NoError(t, err, command)
		goldentest.Require(t, path, packed)
	}
	packed, err := os.ReadFile(path)
	require.NoError(t, err)
	return packed
}

// A verdict is the rule of the one finding about packed data, or nothing.
type verdict rule.ID

const (
	sound   verdict = ""
	damaged verdict = "input.damaged-compression"
	unknown verdict = "input.unknown-packing"
	tooWide verdict = "limit.window"
)

// unpacked runs a layer over bytes and over a pipe, which must agree.
func unpacked(t *testing.T, packing unpack.Packing, data []byte) (content []byte, found []rule.Finding) {
	t.Helper()
	for i, s := range []*stream.Stream{stream.Of(data), stream.Open(packtest.Pipe(data))} {
		layer := packing.Open(t.Context(), s, parse.Limits{})
		got, err := layer.Stream.LoadAll(parse.Limits{})
		findings, err := layer.Finish(nil, err)
		require.NoError(t, err)
		if layer.Close(); i > 0 {
			require.Equal(t, found, findings)
			require.True(t, bytes.Equal(content, got))
		}
		content, found = got, findings
		s.Close()
	}
	return content, found
}

func sniffed(t *testing.T, data []byte) unpack.Packing {
	t.Helper()
	packing, ok := unpack.Sniff(data)
	require.True(t, ok)
	return packing
}

func verdictOf(found []rule.Finding) verdict {
	if len(found) == 0 {
		return sound
	}
	return verdict(found[0].Rule)
}

// complaint returns what a tool's -t says against a file.
func complaint(t *testing.T, tool string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "case."+tool)
	require.NoError(t, os.WriteFile(path, data, 0o666))
	said, err := exec.CommandContext(t.Context(), samples.Tool(t, tool), "-t", path).CombinedOutput()
	if err == nil && !regexp.MustCompile(`garbage|undecodable`).Match(said) {
		return ""
	}
	return strings.TrimSpace(string(said)) + "."
}

func TestPackingsAgreeWithTheirTools(t *testing.T) {
	cases := edgeCases(t)
	require.GreaterOrEqual(t, len(cases), 80)
	for _, c := range cases {
		t.Run(c.tool+"/"+c.name, func(t *testing.T) {
			got, found := unpacked(t, sniffed(t, c.data), c.data)
			require.Equal(t, c.verdict, verdictOf(found), "%v", found)
			if c.verdict == sound {
				require.True(t, bytes.Equal(bytes.Repeat(content(), c.copies), got), "%d bytes came out", len(got))
			}
			// What we cannot judge, some builds of the tool can, and others cannot.
			if c.verdict == sound || c.verdict == damaged {
				t.Run("tool", func(t *testing.T) {
					said := complaint(t, c.tool, c.data)
					assert.Equal(t, c.verdict == damaged, said != "", said)
				})
			}
		})
	}
}
