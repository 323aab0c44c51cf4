package reach

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

func onStack(frame uint8, offset int64) value {
	return value{number: exactly(uint64(offset)), region: stack, frame: frame}
}

// blurred is what is left of values that have only a region in common.
func blurred(in region) value { return value{number: anything(8), doubt: merged, region: in} }

func TestJoiningValues(t *testing.T) {
	first, second := value{region: referent, refers: &program.Reference{}}, value{region: referent, refers: &program.Reference{}}
	for name, c := range map[string]struct{ a, b, want value }{
		"equal":               {constant(1), constant(1), constant(1)},
		"numbers":             {constant(1), constant(2), blurred(nowhere)},
		"links":               {unknown(1), value{number: anything(1), link: 1}, doubtful(anything(1), merged)},
		"a setting":           {constant(1), doubtful(anything(1), firstSetting), doubtful(anything(8), firstSetting)},
		"offsets":             {onStack(0, -8), onStack(0, -16), blurred(stack)},
		"frames":              {onStack(0, -8), onStack(1, -8), blurred(somewhere)},
		"referents":           {first, second, blurred(somewhere)},
		"a pointer, a number": {onStack(0, 0), constant(0), blurred(somewhere)},
	} {
		t.Run(name, func(t *testing.T) {
			require.Equal(t, c.want, c.a.join(c.b))
			require.Equal(t, c.want, c.b.join(c.a))
		})
	}
}

func TestJoiningSlots(t *testing.T) {
	for name, c := range map[string]struct{ a, b, want slot }{
		"zeros":  {slot{zero: 0b011}, slot{zero: 0b110}, slot{zero: 0b010, unsure: 0b101, doubt: merged}},
		"unsure": {slot{unsure: 0b01, doubt: opaque}, slot{unsure: 0b10, doubt: merged}, slot{unsure: 0b11, doubt: opaque}},
		"values": {slot{held: constant(1), size: 4}, slot{held: constant(2), size: 4}, slot{held: blurred(nowhere), size: 4, doubt: merged}},
		"sizes":  {slot{held: constant(1), size: 4}, slot{held: constant(1), size: 2}, slot{held: blurred(nowhere), size: 8, doubt: merged}},
		"one value": {
			slot{held: constant(1), size: 4, zero: 0x80}, slot{held: constant(1), size: 4}, slot{held: constant(1), size: 4, unsure: 0x80, doubt: merged},
		},
	} {
		t.Run(name, func(t *testing.T) {
			require.Equal(t, c.want, c.a.join(c.b))
			require.Equal(t, c.want, c.b.join(c.a))
		})
	}
}

func TestAbsorbingTellsOfEachChange(t *testing.T) {
	// with returns a state that has two registers, and then slots.
	with := func(values ...uint64) *state {
		s := entering(&program.Function{})
		s.top().registers[0], s.top().registers[1] = constant(values[0]), constant(values[1])
		for i, v := range values[2:] {
			s.top().store(-slotSize*int64(i+1), slotSize, constant(v))
		}
		return s
	}
	all := with(1, 1, 1, 1)
	for _, step := range []struct {
		name    string
		other   *state
		changes bool
	}{
		{"the same", with(1, 1, 1, 1), false},
		{"a register", with(1, 2, 1, 1), true},
		{"that register again", with(1, 3, 1, 1), false},
		{"the one before it too", with(2, 4, 1, 1), true},
		{"a slot", with(1, 1, 1, 2), true},
		{"that slot again", with(1, 1, 1, 3), false},
		{"the one before it too", with(1, 1, 2, 4), true},
		{"one slot more", with(1, 1, 1, 1, 1), true},
		{"one slot less", with(1, 1, 1, 1), false},
	} {
		require.Equal(t, step.changes, all.absorb(step.other), step.name)
	}
	require.Len(t, all.top().slots, 3)
}

func TestAPointerIsNoNumber(t *testing.T) {
	require.False(t, onStack(0, 0).isZero())
	require.False(t, value{number: anything(8), region: stack}.isWild())
	require.Equal(t, blurred(nowhere), blurred(somewhere).asNumber())
	for name, v := range map[string]value{
		"masked":       compute(program.And, onStack(0, -8), constant(0xff), 8),
		"cut":          compute(program.Add, onStack(0, -8), constant(1), 4),
		"two pointers": compute(program.Subtract, onStack(0, -8), onStack(0, -16), 8),
	} {
		require.Equal(t, nowhere, v.region, name)
		require.Equal(t, opaque, v.doubt, name)
	}
}
