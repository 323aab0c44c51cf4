package props_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/props"
	"github.com/dumpcheck/dumpcheck/verify"
)

func parseKCData(t *rapid.T, data []byte) *kcdata.Buffer {
	parsed, err := kcdata.Parse(data, parse.Limits{})
	require.NoError(t, err)
	return parsed
}

// forgetInflated drops the copies that only a parser makes.
func forgetInflated(b *kcdata.Buffer) *kcdata.Buffer {
	if b.Compression != nil {
		b.Compression.Inflated = nil
	}
	for _, it := range b.Items {
		if it.Buffer != nil {
			forgetInflated(it.Buffer)
		}
	}
	return b
}

func TestKCDataRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		buffer := props.KCData().Draw(t, "buffer")
		data := buffer.Encode()
		parsed := forgetInflated(parseKCData(t, data))
		requireSameModel(t, buffer, parsed)
		require.Equal(t, data, parsed.Encode())
	})
}

func TestKCDataIsValidUntilCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		buffer := props.KCData().Draw(t, "buffer")
		data := buffer.Encode()
		requireValid(t, data, verify.Options{})
		requireCutInvalid(t, data, len(data)-len(buffer.Trailer), verify.Options{})
	})
}

func TestKCDataInTheOtherByteOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := props.KCData().Draw(t, "buffer").Encode()
		for word := range slices.Chunk(data, 4) {
			slices.Reverse(word)
		}
		requireDefect(t, data, verify.Options{}, "kcdata.byte-order", 0)
	})
}

func TestKCDataPlantedDefect(t *testing.T) {
	defects := []struct {
		item  kcdata.Item
		rule  rule.ID
		field int64
	}{
		{kcdata.Item{Type: 0x7777, Payload: make([]byte, 24)}, "alignment", 4},
		{kcdata.Item{Type: 0x7777, Flags: 0x81}, "pad-count", 8},
		{kcdata.Item{}, "zero-type", 0},
		{kcdata.Item{Type: kcdata.PaddedArray, Flags: 3, Payload: make([]byte, 16)}, "array-size", 8},
		{kcdata.Item{Type: kcdata.OldArray, Flags: 0x90d<<32 | 1<<28 | 1, Payload: make([]byte, 16)}, "array-size", 8},
		{kcdata.Item{Type: kcdata.DescribedUint64, Payload: make([]byte, 32)}, "described-size", 4},
		{kcdata.Item{Type: kcdata.ContainerEnd, Flags: 0x5eed_1e55_0bad_c0de}, "container-end", 8},
	}
	rapid.Check(t, func(t *rapid.T) {
		buffer := props.KCData().Draw(t, "buffer")
		i, defect := rapid.IntRange(0, len(buffer.Items)).Draw(t, "place"), rapid.SampledFrom(defects).Draw(t, "defect")
		offset := int64(len((&kcdata.Buffer{Items: buffer.Items[:i]}).Encode()) - kcdata.HeaderSize)
		if buffer.Compression != nil {
			offset -= kcdata.HeaderSize // the inflated items have no BEGIN
		}
		buffer.Items = slices.Insert(buffer.Items, i, defect.item)
		requireDefect(t, buffer.Encode(), verify.Options{}, "kcdata."+defect.rule, offset+defect.field)
	})
}
