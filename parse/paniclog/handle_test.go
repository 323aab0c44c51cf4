package paniclog_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

// logged returns the data that a panic would write, entry by entry.
func logged(r *paniclog.Registry) (data []string) {
	if l := r.ExtLog(paniclog.ExtVersion2); l != nil {
		for _, e := range l.Entries {
			data = append(data, string(e.Data))
		}
	}
	return data
}

func newHandle(t *testing.T, r *paniclog.Registry, size int) *paniclog.Handle {
	t.Helper()
	h, err := r.NewHandle(paniclog.UUID{1}, "a", size, 0)
	require.NoError(t, err)
	return h
}

func TestActivation(t *testing.T) {
	var r paniclog.Registry
	h := newHandle(t, &r, 4)
	require.ErrorIs(t, h.Deactivate(), paniclog.ErrInactive)
	require.NoError(t, h.Insert([]byte("ab")))
	require.ErrorIs(t, h.Activate(), paniclog.ErrActive)
	require.ErrorIs(t, h.Append([]byte("cde")), paniclog.ErrLength)
	require.NoError(t, h.Append([]byte("cd")))
	assert.Equal(t, []string{"abcd"}, logged(&r))
	require.NoError(t, h.Deactivate())
	require.NoError(t, h.Free())
	assert.Empty(t, logged(&r))
}

func TestAClaimExcludesAllOtherWrites(t *testing.T) {
	var r paniclog.Registry
	h := newHandle(t, &r, 4)
	require.NoError(t, h.Activate())
	require.ErrorIs(t, h.Yield(0), paniclog.ErrNotClaimed)
	w, err := h.Claim()
	require.NoError(t, err)
	_, err = h.Claim()
	require.ErrorIs(t, err, paniclog.ErrClaimed)
	require.ErrorIs(t, h.Insert(nil), paniclog.ErrClaimed)

	require.ErrorIs(t, h.Yield(5), paniclog.ErrLength, "the claim goes on")
	for offset, want := range map[int64]error{-1: paniclog.ErrLength, 0: nil, 2: nil, 3: paniclog.ErrLength} {
		_, err := w.WriteAt([]byte("ab"), offset)
		require.ErrorIs(t, err, want, offset)
	}
	require.NoError(t, h.Yield(3))
	_, err = w.WriteAt([]byte("x"), 0)
	require.ErrorIs(t, err, paniclog.ErrNotClaimed)
	assert.Equal(t, []string{"aba"}, logged(&r))
}

func TestTheUsedLengthLiesWithinTheBuffer(t *testing.T) {
	h := newHandle(t, new(paniclog.Registry), 4)
	for used, want := range map[int]error{-1: paniclog.ErrLength, 0: nil, 4: nil, 5: paniclog.ErrLength} {
		assert.ErrorIs(t, h.SetUsedLen(used), want, used)
	}
}

func TestOnlyOneCallerPanicsWithData(t *testing.T) {
	var r paniclog.Registry
	most := strings.Repeat("x", paniclog.MaxPanicData)
	require.ErrorIs(t, r.PanicWithData(paniclog.UUID{1}, []byte(most+"x")), paniclog.ErrLength)
	require.NoError(t, r.PanicWithData(paniclog.UUID{1}, []byte(most)))
	require.ErrorIs(t, r.PanicWithData(paniclog.UUID{1}, nil), paniclog.ErrPanicked)
	assert.Equal(t, []string{most}, logged(&r))
}
