package stream_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// striped returns bytes with long runs of zeros, which a spool does not write.
func striped(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		if i>>18&1 == 0 {
			data[i] = byte(i*7 + i>>8)
		}
	}
	return data
}

func TestEverySourceGivesTheSameBytes(t *testing.T) {
	all := striped(1 << 20)
	rapid.Check(t, func(t *rapid.T) {
		data := all[:rapid.SampledFrom([]int{0, 1, 5000, 1 << 17, 1<<20 - 3}).Draw(t, "size")]
		var whole *stream.Stream
		switch rapid.IntRange(0, 2).Draw(t, "source") {
		case 0:
			whole = stream.Of(data)
		case 1:
			whole = stream.Open(bytes.NewReader(data))
		default:
			whole = stream.Open(iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(data))))
			defer whole.Keep(rapid.SampledFrom([]parse.Size{0, 200 * parse.KiB, parse.GiB}).Draw(t, "in memory"), parse.Limits{})()
		}
		defer whole.Close()
		position := rapid.OneOf(rapid.Int64Range(0, 1<<20), rapid.SampledFrom([]int64{0, 1 << 17, math.MaxInt64, -1}))
		cut := func(data []byte, offset, length int64) []byte {
			data = data[min(uint64(offset), uint64(len(data))):]
			return data[:min(uint64(length), uint64(len(data)))]
		}
		start, length := position.Draw(t, "start"), position.Draw(t, "length")
		s, data := whole.Section(start, length), cut(data, start, length)

		for range 6 {
			offset, n := position.Draw(t, "offset"), position.Draw(t, "n")
			budget := limit.NewBudget(parse.Limits{})
			loaded, err := s.Load(offset, n, &budget, rule.Span{})
			require.NoError(t, err)
			require.True(t, bytes.Equal(cut(data, offset, n), loaded), "Load")

			offset = position.Draw(t, "offset")
			peeked, err := s.Peek(offset, 70_000)
			require.NoError(t, err)
			require.True(t, bytes.Equal(cut(data, offset, stream.MaxPeek), peeked), "Peek")
		}
		size, err := s.Size()
		require.NoError(t, err)
		require.EqualValues(t, len(data), size)
		read, err := io.ReadAll(s)
		require.NoError(t, err)
		require.True(t, bytes.Equal(data, read), "Read")
	})
}

func TestPipeCannotGoBackUnlessKept(t *testing.T) {
	s := stream.Open(packtest.Pipe([]byte("abcdef")))
	defer s.Close()
	one := make([]byte, 1)
	read := func(offset int64) error {
		_, err := s.ReadAt(one, offset)
		return err
	}
	require.NoError(t, read(1))
	release := s.Keep(0, parse.Limits{})
	require.NoError(t, read(3))
	release()
	require.NoError(t, read(5))

	require.NoError(t, read(2))
	require.Equal(t, "c", string(one))
	require.ErrorIs(t, read(1), stream.ErrPassed)
	require.ErrorIs(t, read(4), stream.ErrPassed)
}

func TestLoadChargesWhatIsThereNotWhatIsClaimed(t *testing.T) {
	for _, open := range []func([]byte) io.Reader{packtest.Pipe, func(b []byte) io.Reader { return bytes.NewReader(b) }} {
		data, err := stream.Open(open(make([]byte, 100))).LoadAll(parse.Limits{Metadata: 100})
		require.NoError(t, err)
		require.Len(t, data, 100)

		_, err = stream.Open(open(make([]byte, 101))).LoadAll(parse.Limits{Metadata: 100})
		require.ErrorContains(t, err, "limit.metadata")
	}
}

func TestFileThatShrinks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "core")
	require.NoError(t, os.WriteFile(path, make([]byte, 1000), 0o666))
	f, err := os.Open(path)
	require.NoError(t, err)
	defer f.Close()
	s := stream.Open(f)
	require.NoError(t, os.Truncate(path, 999))

	_, err = s.LoadAll(parse.Limits{})
	require.ErrorIs(t, err, stream.ErrShrunk)
	_, err = s.Size()
	require.ErrorIs(t, err, stream.ErrShrunk)
}

type stuckReader struct{}

func (stuckReader) Read([]byte) (int, error) { return 0, nil }

func TestFailingReaders(t *testing.T) {
	_, err := stream.Open(stuckReader{}).Size()
	require.ErrorIs(t, err, io.ErrNoProgress)

	broken := errors.New("broken")
	s := stream.Open(io.MultiReader(bytes.NewReader([]byte("ab")), iotest.ErrReader(broken)))
	_, err = s.Peek(0, 2)
	require.NoError(t, err, "what precedes a failure can be read")
	_, err = s.Peek(0, 3)
	require.ErrorIs(t, err, broken)
}
