package verify_test

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
)

func TestOneFormatLinksLittle(t *testing.T) {
	const never, packings = `spf13|testify|rapid|gofuzz|(?m:^testing$)|dumpcheck/(corpus|fuzz|props)`, `|compress/zstd|/xz|lz4|bzip2`
	for pkg, unwanted := range map[string]string{
		".": never, "./zxcheck": never,
		"./btfcheck": never + packings + `|klauspost`, "./corecheck": never + packings + `|klauspost`,
		"./kcdatacheck": never + packings, "./paniclogcheck": never + packings, "./libinfocheck": never + packings,
	} {
		linked, err := exec.CommandContext(t.Context(), samples.Tool(t, "go"), "list", "-deps", pkg).Output()
		require.NoError(t, err)
		assert.NotRegexp(t, unwanted, string(linked), pkg)
	}
}
