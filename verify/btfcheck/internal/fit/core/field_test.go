package core

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

// readBits does what BPF_CORE_READ_BITFIELD does with the answers about a field.
func readBits(f field, order parse.Order, memory []byte) (value uint64, size uint32, ok bool) {
	offset, ok := f.answer(btf.FieldOffset, order)
	size, _ = f.answer(btf.FieldSize, order)
	left, _ := f.answer(btf.FieldLeftShift, order)
	right, _ := f.answer(btf.FieldRightShift, order)
	for i := range size {
		if order == parse.BigEndian {
			value = value<<8 | uint64(memory[offset+i])
		} else {
			value |= uint64(memory[offset+i]) << (8 * i)
		}
	}
	return value << left >> right, size, ok
}

// withBitsSet returns memory in which a run of bits is set, as a machine of the order counts them.
func withBitsSet(order parse.Order, offset, width uint32) []byte {
	memory := make([]byte, 32)
	for bit := offset; bit < offset+width; bit++ {
		if order == parse.BigEndian {
			memory[bit/8] |= 0x80 >> (bit % 8)
		} else {
			memory[bit/8] |= 1 << (bit % 8)
		}
	}
	return memory
}

func TestTheAnswersReadEveryBitfield(t *testing.T) {
	for _, order := range []parse.Order{parse.LittleEndian, parse.BigEndian} {
		for _, size := range []uint32{1, 2, 4, 8} {
			t.Run(fmt.Sprint(order, "/", size), func(t *testing.T) {
				b := start()
				id := unsigned(size)(b)
				member := ctype.Member{Name: []byte("a"), Type: unitOf(t, b, nil).Type(id)}
				whole, _, _ := readBits(field{member, 64}, order, withBitsSet(order, 64, 8*size))
				assert.Equal(t, uint64(1)<<(8*size)-1, whole)

				for offset := range uint32(128) {
					for _, width := range []uint32{1, 3, 8*size - 1, 8 * size} {
						least := size // of the aligned loads that have both ends
						for offset/(8*least) != (offset+width-1)/(8*least) {
							least *= 2
						}
						member.BitSize = uint8(width)
						value, loaded, ok := readBits(field{member, offset}, order, withBitsSet(order, offset, width))
						if ok != (least <= 8) || ok && (loaded != least || value != 1<<width-1) {
							t.Fatalf("%d bits at %d read as %#x from %d bytes (%t)", width, offset, value, loaded, ok)
						}
					}
				}
			})
		}
	}
}

func TestShiftsFollowTheKernelsOrder(t *testing.T) {
	b := start()
	b.Order = parse.BigEndian
	holder := plain(tInt).bits(2, 3)
	holder(b)
	result := NewResolver(kernelOf(t, b), &meter.Meter{}).Resolve(holder.query(t, btf.FieldLeftShift, "0:0"))
	assert.EqualValues(t, 34, result.Value)
}

func TestADirectLoadFollowsItsField(t *testing.T) {
	number, pointer := unsigned(4).in("a"), plain(tPointer).in("a")
	for name, c := range map[string]struct {
		ours, theirs shape
		reason       string
		want         Outcome
	}{
		"to one byte":        {number, unsigned(1).in("a"), "", Resolved},
		"to 3 bytes":         {number, unsigned(3).in("a"), "an access of 4 bytes cannot follow it from 4 bytes to 3", Refused},
		"to none":            {number, unsigned(0).in("a"), "an access of 4 bytes cannot follow it from 4 bytes to 0", Refused},
		"from signed":        {plain(tInt).in("a"), unsigned(8).in("a"), "it is unsigned of 8 bytes there, and int of 4 bytes in the object", Resized},
		"as an enum":         {enum(4, "RED").in("a"), enum(1, "RED").in("a"), "it is enum colour of 1 byte there, and enum colour of 4 bytes in the object", Resized},
		"to a bitfield":      {number, unsigned(4).bits(0, 3), "it is a bitfield there, and unsigned of 4 bytes in the object", Resized},
		"as a bitfield":      {unsigned(4).bits(0, 3), unsigned(1).bits(0, 5), "", Resolved},
		"as a pointer":       {pointer, pointer, "", Resolved},
		"to the last offset": {number, unsigned(4).bits(8*32767, 0), "", Resolved},
		"past it":            {number, unsigned(4).bits(8*32768, 0), "its offset is 32768, more than a load or store can hold", Refused},
	} {
		t.Run(name, func(t *testing.T) {
			q := c.ours.query(t, btf.FieldOffset, "0:0")
			result := put(t, &meter.Meter{}, q, c.theirs).Direct(q, 4)
			if require.Equal(t, c.want, result.Outcome); c.want != Resolved {
				assert.Equal(t, c.reason, result.Reason())
			}
		})
	}
	t.Run("not between a pointer and a number", func(t *testing.T) {
		both := []shape{plain(tPointer).named(), unsigned(4).named()}
		for i, ours := range both {
			q := ours.query(t, btf.FieldOffset, "0")
			assert.Equal(t, Resized, put(t, &meter.Meter{}, q, both[1-i]).Direct(q, q.local.accessSize()).Outcome)
		}
	})
	t.Run("only if it asks for the offset", func(t *testing.T) {
		q := plain(tInt).in("a").query(t, btf.FieldSize, "0:0")
		assert.Equal(t, Resolved, put(t, &meter.Meter{}, q, unsigned(8).in("a")).Direct(q, 4).Outcome)
	})
}
