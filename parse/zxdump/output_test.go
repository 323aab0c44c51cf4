package zxdump

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var errFull = errors.New("the disk is full")

// A tape is an empty file that records all calls, of which one fails. They count from 1.
type tape struct {
	calls   []string
	failing int
}

func (t *tape) record(call string, n int) error {
	if t.calls = append(t.calls, fmt.Sprint(call, " ", n)); len(t.calls) == t.failing {
		return errFull
	}
	return nil
}

func (t *tape) Write(p []byte) (int, error) { return len(p), t.record("write", len(p)) }

func (t *tape) Seek(offset int64, _ int) (int64, error) { return 0, t.record("seek", int(offset)) }

func TestOutputMakesNoCallAfterAFailure(t *testing.T) {
	play := func(to *tape, seeks bool) error {
		o := &output{w: to}
		if seeks {
			o.seeker = to
		}
		for _, gap := range []uint64{smallestHole - 1, smallestHole} {
			o.zeros(gap)
			o.write([]byte{1})
		}
		for _, size := range []uint64{pieceSize + 2, pieceSize} {
			o.pull(size, func(_ uint64, piece []byte) error { return to.record("read", len(piece)) })
		}
		o.write(nil)
		return o.finish()
	}
	for seeks, want := range map[bool]string{
		true:  "write 511, write 1, seek 512, write 1, read 131072, read 2, read 131072, seek 262145, write 1",
		false: "write 511, write 1, write 512, write 1, read 131072, write 131072, read 2, write 2, read 131072, write 131072",
	} {
		var sound tape
		require.NoError(t, play(&sound, seeks))
		require.Equal(t, want, strings.Join(sound.calls, ", "))
		for i := range sound.calls {
			broken := tape{failing: i + 1}
			require.ErrorIs(t, play(&broken, seeks), errFull)
			require.Equal(t, sound.calls[:i+1], broken.calls)
		}
	}
}

func TestHolesNeedAFileThatSeeks(t *testing.T) {
	assert.NotNil(t, holeMaker(&tape{}))
	assert.Nil(t, holeMaker(&tape{failing: 1}))
	assert.Nil(t, holeMaker(&tape{failing: 2}))
	for path, want := range map[string]bool{filepath.Join(t.TempDir(), "core"): true, os.DevNull: false} {
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
		require.NoError(t, err)
		assert.Equal(t, want, holeMaker(f) != nil, path)
		require.NoError(t, f.Close())
		assert.Nil(t, holeMaker(f), path)
	}
}
