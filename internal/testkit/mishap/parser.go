package mishap

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Disk has random access, and asks a function before each read.
type Disk struct {
	*bytes.Reader
	Before func(offset int64, size int) error
}

// ReadAt implements [io.ReaderAt].
func (d Disk) ReadAt(p []byte, offset int64) (int, error) {
	if err := d.Before(offset, len(p)); err != nil {
		return 0, err
	}
	return d.Reader.ReadAt(p, offset)
}

// FailedReads demands that a failed read is the error, whichever it is. Only that one
// fails, so that no later read can make up for an error that was dropped.
func FailedReads(t *testing.T, data []byte, read func(io.Reader) error) {
	t.Helper()
	for failing := 1; ; failing++ {
		reads := 0
		err := read(Disk{bytes.NewReader(data), func(int64, int) error {
			if reads++; reads == failing {
				return ErrRead
			}
			return nil
		}})
		if reads < failing {
			require.NotZero(t, reads)
			return
		}
		require.ErrorIs(t, err, ErrRead, "read %d", failing)
	}
}

// Memory demands that a small input is refused under each [parse.Limits.Metadata] up to
// some size, which it returns, and that from there on the limit changes nothing.
func Memory[Model any](t *testing.T, read func(parse.Limits) (Model, error)) (enough parse.Size) {
	t.Helper()
	const step, most = 24, 64 * parse.KiB
	refused := func(size parse.Size) bool {
		_, err := read(parse.Limits{Metadata: size})
		return Refusal(err).Rule == "limit.metadata"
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

// Refusal returns the finding of a parser's refusal. It is zero for any other error.
func Refusal(err error) rule.Finding {
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		return refusal.Finding
	}
	return rule.Finding{}
}
