//go:build unix

package verify_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify"
)

func TestSpecialFilesInAFolderDoNotHang(t *testing.T) {
	inFolder(t, map[string][]byte{"d/types": soundBTF()})
	require.NoError(t, syscall.Mkfifo("d/fifo", 0o666))
	for link, target := range map[string]string{"d/core": "gone", "d/device": "/dev/zero", "d/link": "types", "d/loop": "loop", "d/up": ".."} {
		require.NoError(t, os.Symlink(target, link))
	}
	lines, err := run(t, verify.Batch{}, "d")
	require.NoError(t, err)
	require.Equal(t, []string{
		"d/core unchecked", "d/device skipped", "d/fifo skipped", "d/link valid", "d/loop skipped", "d/types valid", "d/up skipped",
	}, lines)

	written := make(chan error)
	go func() { written <- os.WriteFile("d/fifo", soundBTF(), 0) }()
	lines, err = run(t, verify.Batch{}, "d/fifo", "d/device")
	require.NoError(t, err)
	require.NoError(t, <-written)
	require.Equal(t, []string{"d/fifo valid", "d/device invalid"}, lines, "what is named outright is read")
}

func TestAFailedStatIsUnchecked(t *testing.T) {
	inFolder(t, map[string][]byte{"d/types": soundBTF()})
	// The system gives up on the first link, though it leads to a dump; and the last has too long a target.
	for i := range 50 {
		require.NoError(t, os.Symlink(fmt.Sprint("link", i+1), fmt.Sprint("link", i)))
	}
	for link, target := range map[string]string{"link50": "d/types", "d/chain": "../link0", "d/long": strings.Repeat("x", 300), "d/through": "types/x", "d/src.zip": "gone"} {
		require.NoError(t, os.Symlink(target, link))
	}
	lines, err := run(t, verify.Batch{}, "d")
	require.NoError(t, err)
	require.Equal(t, []string{"d/chain unchecked", "d/long unchecked", "d/src.zip skipped", "d/through skipped", "d/types valid"}, lines)
}
