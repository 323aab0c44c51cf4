package props_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/props"
	"github.com/dumpcheck/dumpcheck/verify"
)

func TestExtLogRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		log := props.ExtLog().Draw(t, "log")
		parsed, err := paniclog.ParseExt(log.Encode())
		require.NoError(t, err)
		require.Equal(t, log.Encode(), parsed.Encode())
		require.Len(t, parsed.Entries, len(log.Entries))
		for i := range log.Entries { // one by one, since comparing models is slow for long data
			require.Equal(t, string(log.Entries[i].Data), string(parsed.Entries[i].Data))
			log.Entries[i].Data, parsed.Entries[i].Data = nil, nil
		}
		requireSameModel(t, log, parsed)
	})
}

func TestExtLogIsValidUntilCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		log := props.ExtLog().Draw(t, "log")
		data := log.Encode()
		requireValid(t, data, verify.Options{})
		// Zeros read as empty entries, so a cut among those of a cut-off can leave a sound log.
		requireCutInvalid(t, data, len(data)-int(log.Unused), verify.Options{Format: verify.PanicLog})
	})
}

func TestExtLogPlantedDefect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := props.ExtLog().Draw(t, "log").Encode()
		log, err := paniclog.ParseExt(data)
		require.NoError(t, err)
		if len(log.Entries) == 0 {
			t.Skip("no entry to damage")
		}
		e := rapid.SampledFrom(log.Entries).Draw(t, "entry")
		length := e.Span.End() - int64(len(e.Data)) - 4
		copy(data[length:], "\xfc\xff\xff\xff")
		requireDefect(t, data, verify.Options{Format: verify.PanicLog}, "paniclog.entry-bounds", length)
	})
}

func TestPanicBufferRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		buffer := props.PanicBuffer().Draw(t, "buffer")
		data := buffer.Encode()
		parsed, err := paniclog.Parse(data)
		require.NoError(t, err)
		require.Equal(t, data, parsed.Encode())
		require.Equal(t, string(buffer.Ext.Data), string(parsed.Ext.Data))
		buffer.Ext.Data, parsed.Ext.Data = nil, nil
		requireSameModel(t, buffer, parsed)
	})
}

func TestPanicBufferIsValidUntilCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := props.PanicBuffer().Draw(t, "buffer").Encode()
		requireValid(t, data, verify.Options{})
		requireCutInvalid(t, data, len(data), verify.Options{})
	})
}

func TestPanicBufferPlantedDefect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		buffer := props.PanicBuffer().Draw(t, "buffer")
		flipped := buffer.Encode()
		flipped[rapid.IntRange(int(buffer.HeaderSize()), len(flipped)-1).Draw(t, "byte")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		requireDefect(t, flipped, verify.Options{}, "paniclog.crc", 4)

		buffer.PanicLog.Length = -buffer.PanicLog.Offset
		buffer.Seal()
		parsed, _ := paniclog.Parse(buffer.Encode())
		requireDefect(t, buffer.Encode(), verify.Options{}, "paniclog.section-bounds", parsed.PanicLog.Field.Offset)
	})
}
