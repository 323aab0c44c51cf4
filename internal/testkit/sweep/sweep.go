// Package sweep tries a parser with each of its reads failing in turn, and under each
// limit on its memory.
package sweep

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
)

// A File has random access, and asks a function before each read.
type File struct {
	*bytes.Reader
	Before func(offset int64, size int) error
}

// ReadAt implements [io.ReaderAt].
func (f File) ReadAt(p []byte, offset int64) (int, error) {
	if err := f.Before(offset, len(p)); err != nil {
		return 0, err
	}
	return f.Reader.ReadAt(p, offset)
}

// FailedReads demands that a failed read is the error, whichever it is. Only that one
// fails, so that no later read can make up for an error that was dropped.
func FailedReads(t *testing.T, data []byte, read func(io.Reader) error) {
	t.Helper()
	failure := errors.New("the disk failed")
	for failing := 1; ; failing++ {
		reads := 0
		err := read(File{bytes.NewReader(data), func(int64, int) error {
			if reads++; reads == failing {
				return failure
			}
			return nil
		}})
		if reads < failing {
			require.NotZero(t, reads)
			return
		}
		require.ErrorIs(t, err, failure, "read %d", failing)
	}
}

// Memory demands that a small input is refused under each [parse.Limits.Metadata] up to
// some size, which it returns, and that from there on the limit changes nothing.
func Memory[Model any](t *testing.T, read func(parse.Limits) (Model, error)) (enough parse.Size) {
	t.Helper()
	const step, most = 24, 64 * parse.KiB
	refused := func(size parse.Size) bool {
		_, err := read(parse.Limits{Metadata: size})
		refusal, ok := errors.AsType[*parse.Error](err)
		return ok && refusal.Rule == "limit.metadata"
	}
	for enough = 1; refused(enough); enough += step {
		require.Less(t, enough, most)
	}
	want, wantErr := read(parse.Limits{})
	got, err := read(parse.Limits{Metadata: enough})
	require.Equal(t, wantErr, err)
	require.Equal(t, want, got)
	for size := enough; size < 3*enough; size += step {
		require.False(t, refused(size), "%d bytes are enough, but not %d", enough, size)
	}
	return enough
}
