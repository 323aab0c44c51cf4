package props_test

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A handleModel is what a handle should be, beside the real one.
type handleModel struct {
	real           *paniclog.Handle
	writer         io.WriterAt
	entry          paniclog.Entry
	used           int
	claimed, freed bool
}

// A registryMachine drives a registry and a model of it with the same calls.
type registryMachine struct {
	real     paniclog.Registry
	handles  []*handleModel
	active   []*handleModel // the newest first
	panicked []paniclog.Entry
}

func TestHandlesFollowTheirModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { t.Repeat(rapid.StateMachineActions(new(registryMachine))) })
}

// A refusal is an error that a call must return if a condition holds.
type refusal struct {
	when bool
	err  error
}

// succeeds demands the first refusal that applies, and reports whether none does.
func succeeds(t *rapid.T, err error, h *handleModel, refusals ...refusal) bool {
	for _, r := range slices.Insert(refusals, 0, refusal{h.freed, paniclog.ErrFreed}) {
		if r.when {
			require.ErrorIs(t, err, r.err)
			return false
		}
	}
	require.NoError(t, err)
	return true
}

func (m *registryMachine) pick(t *rapid.T) *handleModel {
	if len(m.handles) == 0 {
		m.New(t)
	}
	return m.handles[rapid.IntRange(0, len(m.handles)-1).Draw(t, "handle")]
}

// length draws one around the bounds of a handle.
func (h *handleModel) length(t *rapid.T) int {
	size := len(h.entry.Data)
	return rapid.SampledFrom([]int{size, size / 2, size - h.used, size - h.used + 1, 1, 0}).Draw(t, "length")
}

func filler(t *rapid.T, n int) []byte { return bytes.Repeat([]byte{rapid.Byte().Draw(t, "byte")}, n) }

func (m *registryMachine) activate(h *handleModel) {
	if !slices.Contains(m.active, h) {
		m.active = slices.Insert(m.active, 0, h)
	}
}

func (m *registryMachine) deactivate(h *handleModel) {
	m.active = slices.DeleteFunc(m.active, func(other *handleModel) bool { return other == h })
}

func (m *registryMachine) New(t *rapid.T) {
	id, size := rapid.StringMatching(`[a-z]{0,34}`).Draw(t, "id"), rapid.SampledFrom([]int{20000, 10, 12000, 0, 32700}).Draw(t, "size")
	h := &handleModel{entry: paniclog.Entry{
		UUID: paniclog.UUID{1, byte(len(m.handles))}, DataID: id[:min(len(id), 31)],
		Flags: paniclog.EntryFlags(rapid.Uint32Max(1).Draw(t, "flags")), Data: make([]byte, size),
	}}
	var err error
	h.real, err = m.real.NewHandle(h.entry.UUID, id, size, h.entry.Flags)
	require.NoError(t, err)
	m.handles = append(m.handles, h)
}

func (m *registryMachine) Activate(t *rapid.T) {
	if h := m.pick(t); succeeds(t, h.real.Activate(), h, refusal{slices.Contains(m.active, h), paniclog.ErrActive}) {
		m.activate(h)
	}
}

func (m *registryMachine) Deactivate(t *rapid.T) {
	if h := m.pick(t); succeeds(t, h.real.Deactivate(), h, refusal{!slices.Contains(m.active, h), paniclog.ErrInactive}) {
		m.deactivate(h)
	}
}

func (m *registryMachine) write(t *rapid.T, h *handleModel, offset int, call func([]byte) error) {
	data := filler(t, h.length(t))
	if succeeds(t, call(data), h, refusal{h.claimed, paniclog.ErrClaimed}, refusal{offset+len(data) > len(h.entry.Data), paniclog.ErrLength}) {
		h.used = offset + copy(h.entry.Data[offset:], data)
		m.activate(h)
	}
}

func (m *registryMachine) Insert(t *rapid.T) {
	h := m.pick(t)
	m.write(t, h, 0, h.real.Insert)
}

func (m *registryMachine) Append(t *rapid.T) {
	h := m.pick(t)
	m.write(t, h, h.used, h.real.Append)
}

func (m *registryMachine) Claim(t *rapid.T) {
	h := m.pick(t)
	if w, err := h.real.Claim(); succeeds(t, err, h, refusal{h.claimed, paniclog.ErrClaimed}) {
		h.writer, h.claimed, h.used = w, true, len(h.entry.Data)
	}
}

func (m *registryMachine) WriteClaimed(t *rapid.T) {
	h := m.pick(t)
	if h.writer == nil {
		return
	}
	offset, data := h.length(t), filler(t, 2)
	_, err := h.writer.WriteAt(data, int64(offset))
	if succeeds(t, err, h, refusal{!h.claimed, paniclog.ErrNotClaimed}, refusal{offset+2 > len(h.entry.Data), paniclog.ErrLength}) {
		copy(h.entry.Data[offset:], data)
	}
}

func (m *registryMachine) Yield(t *rapid.T) {
	h := m.pick(t)
	if n := h.length(t); succeeds(t, h.real.Yield(n), h, refusal{!h.claimed, paniclog.ErrNotClaimed}, refusal{n > len(h.entry.Data), paniclog.ErrLength}) {
		h.claimed, h.used = false, n
	}
}

func (m *registryMachine) SetUsedLen(t *rapid.T) {
	h := m.pick(t)
	if n := h.length(t) - 1; succeeds(t, h.real.SetUsedLen(n), h, refusal{n < 0 || n > len(h.entry.Data), paniclog.ErrLength}) {
		h.used = n
	}
}

func (m *registryMachine) Free(t *rapid.T) {
	if h := m.pick(t); succeeds(t, h.real.Free(), h) {
		h.freed = true
		m.deactivate(h)
	}
}

func (m *registryMachine) PanicWithData(t *rapid.T) {
	e := paniclog.Entry{UUID: paniclog.UUID{2}, DataID: "Panic with Data Buffer", Data: filler(t, rapid.SampledFrom([]int{2049, 2048, 3}).Draw(t, "size"))}
	err := m.real.PanicWithData(e.UUID, e.Data)
	if succeeds(t, err, new(handleModel), refusal{m.panicked != nil, paniclog.ErrPanicked}, refusal{len(e.Data) > 2048, paniclog.ErrLength}) {
		m.panicked = []paniclog.Entry{e}
	}
}

// Check writes a whole buffer, which must be valid and hold what the model says fits.
func (m *registryMachine) Check(t *rapid.T) {
	const used, reserve = 177, 64 << 10
	free := rapid.SampledFrom([]int{32768, reserve + 13000, reserve + 40, reserve + 7, reserve, 32767, 2 * reserve}).Draw(t, "free")
	buffer, err := m.real.Buffer(paniclog.Panic{Size: int64(used + free)})
	require.NoError(t, err)
	report := check(t, buffer.Encode(), verify.Options{KeepModel: true})
	require.Equal(t, verify.Valid, report.Status, "%v", report.Findings)

	want := slices.Clone(m.panicked)
	for _, h := range m.active {
		e := h.entry
		e.Data = e.Data[:h.used]
		want = append(want, e)
	}
	room, log := 32768, report.Model.PanicLog.Ext
	if free >= reserve {
		room = min(room, free-reserve)
	}
	if len(want) == 0 || free < 32768 || room < 8 {
		require.Nil(t, log)
		return
	}
	fit := 0
	for room -= 8; fit < len(want); fit++ {
		if room -= 25 + len(want[fit].DataID) + len(want[fit].Data); room < 0 {
			break
		}
	}
	require.EqualValues(t, len(want), log.Count)
	require.Len(t, log.Entries, fit)
	require.Equal(t, fit < len(want), len(report.Findings) == 1, "a cut-off, and only that, is reported")
	for i, e := range log.Entries {
		want[i].Span = e.Span
		require.Equal(t, want[i], e)
	}
}
