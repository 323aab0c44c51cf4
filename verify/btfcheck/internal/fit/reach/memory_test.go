//nolint:dupword // an example lists a verdict for each of its faults
package reach

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	// sevens fills three slots, and areSevens has a fault for each that is not known to be as it was.
	sevens    = "u64[r10-24] = 7; u64[r10-16] = 7; u64[r10-8] = 7;"
	areSevens = "; r0 = u64[r10-24]; expect r0 == 7; r0 = u64[r10-16]; expect r0 == 7; r0 = u64[r10-8]; expect r0 == 7;"
)

func TestSymbols(t *testing.T) {
	check(t, []example{
		{"constants", "r1 = &table+2; r0 = u8[r1+5]; expect r0 == 8; r0 = u16[r1]; expect r0 == 0x0403", "no no"},
		{"big-endian constants", "big-endian; r1 = &table; r0 = u32[r1]; expect r0 == 0x01020304", "no"},
		{"an offset is subtracted", "r1 = &table+4; r1 -= 2; r0 = u8[r1]; expect r0 == 3", "no"},
		{"a pointer is added", "r1 = 2; r2 = &table; r1 += r2; r0 = u8[r1]; expect r0 == 3", "no"},
		{"an unknown index", "r1 = &table; r2 = small; r1 += r2; r0 = u8[r1]; expect r0 <= 8", "yes"},
		{"a setting as index", "r1 = &table; r2 = $a; r1 += r2; r0 = u8[r1]; expect r0 <= 8", "depends(a)"},
		{"addresses are not 0", "r1 = &table; expect r1 != 0; r1 = &map; expect r1 != 0; r1 = &symbol; expect r1 != 0", "no no no"},
		{"data that can change", "r1 = &map; u32[r1] = 0; r0 = u32[r1]; expect r0 == 0", "yes"},
		{"an option", "r0 = $hz; expect r0 == 250", "no"},
		{"the rest of an option", "r1 = &hz; r0 = u8[r1+1]; expect r0 == 0", "depends(hz)"},
		{"the address of a weak symbol", "r1 = &weak; expect r1 == 0", "depends(weak)"},
		{"the value of a symbol", "r0 = $symbol; expect r0 == 0", "yes"},
		{"a packet", "r1 = 1; r6 = 1; raw 0x30 0 0 0 0; expect r6 == 1; expect r0 <= 255; expect r1 == 1", "no no yes"},
	})
}

func TestStack(t *testing.T) {
	const (
		zeros   = "u64[r10-16] = 0; u64[r10-8] = 0;"
		indexed = "r1 = fp-16; r2 = small; r1 += r2;"
		either  = "r0 = any; unless r0 == 0"
	)
	check(t, []example{
		{"the last slot", "u64[r10-512] = 7; r0 = u64[r10-512]; expect r0 == 7", "no"},
		{"the start of a spill", "u64[r10-8] = 0x107; r0 = u8[r10-8]; expect r0 == 7", "no"},
		{"the rest of a spill", "u64[r10-8] = 7; r0 = u32[r10-4]; expect r0 <= 7", "yes"},
		{"the end of a big-endian spill", "big-endian; u64[r10-8] = 0x107; r0 = u8[r10-1]; expect r0 == 7; r0 = u8[r10-2]; expect r0 == 7", "no yes"},
		{"more than a spill", "u32[r10-8] = 7; r0 = u64[r10-8]; expect r0 == 7", "yes"},
		{"before a word", "u32[r10-4] = 7; r0 = u32[r10-8]; expect r0 == 7", "yes"},
		{"a spill is written into", "u64[r10-8] = 7; u8[r10-1] = 0; r0 = u64[r10-8]; expect r0 == 7", "yes"},
		{"a sign", "u16[r10-8] = 0xfffe; r0 = s16[r10-8]; expect r0 == -2", "no"},
		{"a pointer", "u64[r10-16] = 7; r1 = fp-16; u64[r10-8] = r1; r2 = u64[r10-8]; r0 = u64[r2]; expect r0 == 7", "no"},

		{"a setting", "r1 = $a; u32[r10-4] = r1; r0 = u32[r10-4]; expect r0 == 0", "depends(a)"},
		{"beside a setting", "r1 = $a; u32[r10-4] = r1; r0 = u32[r10-8]; expect r0 == 0", "yes"},
		{"a setting and zeros", zeros + "r1 = $a; u32[r10-4] = r1; r0 = u64[r10-8]; expect r0 == 0", "depends(a)"},
		{"a setting and unknown bytes", "r1 = $a; u32[r10-4] = r1; r0 = u64[r10-8]; expect r0 == 0", "yes"},
		{"half of a setting is replaced", "r1 = $a; u32[r10-4] = r1; u16[r10-2] = r9; r0 = u16[r10-4]; expect r0 == 0; r0 = u16[r10-2]; expect r0 == 0", "depends(a) yes"},

		{"an array is read", sevens + "r1 = fp-16; r2 = any; r2 &= 8; r1 += r2; r0 = u64[r1]; expect r0 == 7", "yes"},
		{"an array of zeros", "u64[r10-16] = 0;" + indexed + "r0 = u8[r1]; expect r0 == 0", "undecided"},
		{"an array of settings", "r1 = $a; u64[r10-16] = r1;" + indexed + "r0 = u8[r1]; expect r0 == 0", "undecided"},
		{"its first is not 0", zeros + "u8[r10-16] = 1;" + indexed + "r0 = u8[r1]; expect r0 == 0", "yes"},
		{"its last is not 0", zeros + "u8[r10-8] = 1;" + indexed + "r0 = u16[r1]; expect r0 == 0", "yes"},
		{"an index without bounds", zeros + "r1 = fp-16; r2 = u32[r9]; r1 += r2; r0 = u8[r1]; expect r0 == 0", "yes"},

		{"an array is written", sevens + indexed + "u8[r1] = 1" + areSevens, "no undecided no"},
		{"a byte past it", sevens + indexed + "u16[r1] = 1" + areSevens, "no undecided undecided"},
		{"at any index", sevens + "r1 = fp-16; r2 = any; r1 += r2; u8[r1] = 1" + areSevens, "undecided undecided undecided"},
		{"at an index as large as the stack", sevens + "r1 = fp-8; r2 = any; unless r2 <= 512 { exit }; r1 += r2; u8[r1] = 1" + areSevens, "undecided undecided undecided"},
		{"through a byte in doubt", sevens + "r1 = &table; r2 = $a; r1 += r2; r1 = u8[r1]; u8[r1] = 1" + areSevens, "depends(a) depends(a) depends(a)"},
		{"at a setting", sevens + "r1 = fp-16; r2 = $a; r2 &= 7; r1 += r2; u8[r1] = 1; r0 = u64[r10-16]; expect r0 == 7", "depends(a)"},
		{"over zeros", zeros + indexed + "u8[r1] = 1; r0 = u32[r10-12]; expect r0 == 0", "undecided"},
		{"over nothing", "u64[r10-24] = 7;" + indexed + "u8[r1] = 1; r0 = u64[r10-16]; expect r0 == 0", "yes"},
		{"in another frame", sevens + "call f" + areSevens + "static f:" + indexed + "u8[r1] = 1", "no no no"},
		{"off the stack", sevens + "r1 = &map; u64[r1] = 1; r1 = &table; u64[r1] = 1" + areSevens, "no no no"},

		{"one of two slots is read", sevens + "r1 = fp-8;" + either + " { r1 = fp-16 }; r0 = u64[r1]; expect r0 == 7", "no"},
		{"one of two slots is written", sevens + "r1 = fp-8;" + either + " { r1 = fp-16 }; u64[r1] = 1" + areSevens, "no yes yes"},
		{"a map or a slot is written", "call f; static f:" + sevens + "r1 = &map;" + either + " { r1 = fp-16 }; u64[r1] = 1" + areSevens, "no yes no"},
		{"a slot or constants are read", "u64[r10-8] = 1; r1 = &table;" + either + " { r1 = fp-8 }; r0 = u8[r1]; expect r0 == 1", "no"},

		{"atomic sum", "u64[r10-8] = 7; r0 = 2; r1 = 1; raw 0xdb 10 1 -8 0; expect r0 == 2; expect r1 == 1; r0 = u64[r10-8]; expect r0 == 8", "no no yes"},
		{"atomic fetch", "u64[r10-8] = 7; r0 = 2; r1 = 1; raw 0xdb 10 1 -8 1; expect r0 == 2; expect r1 == 7; expect r1 == 1", "no no yes"},
		{"compare and exchange", "u64[r10-8] = 7; r0 = 2; r1 = 1; raw 0xdb 10 1 -8 0xf1; expect r0 == 7; expect r1 == 1", "no no"},
	})
}

// eachRange visits the ranges of bytes in the middle of four slots.
func eachRange(t *testing.T, visit func(t *testing.T, start, end int64)) {
	t.Helper()
	for start := int64(-25); start < -7; start++ {
		t.Run(fmt.Sprint(start), func(t *testing.T) {
			for end := start + 1; end <= 0; end++ {
				visit(t, start, end)
			}
		})
	}
}

func zeroedFrame() (f frame) {
	for offset := int64(-32); offset < 0; offset++ {
		f.store(offset, 1, constant(0))
	}
	return f
}

func TestOverwriteForgetsJustItsBytes(t *testing.T) {
	eachRange(t, func(t *testing.T, start, end int64) {
		t.Helper()
		f := zeroedFrame()
		f.overwrite(start, uint64(end-start))
		for offset := int64(-32); offset < 0; offset++ {
			want := constant(0)
			if start <= offset && offset < end {
				want = unknown(1)
			}
			require.True(t, want == f.load(offset, 1), "byte %d, up to %d", offset, end)
		}
	})
}

func TestBlurDoubtsJustItsSlots(t *testing.T) {
	eachRange(t, func(t *testing.T, start, end int64) {
		t.Helper()
		f := zeroedFrame()
		f.blur(start, uint64(end-start), opaque)
		for offset := int64(-32); offset < 0; offset++ {
			want := constant(0)
			if slot := offset &^ 7; start < slot+8 && slot < end {
				want = doubtful(anything(1), opaque)
			}
			require.True(t, want == f.load(offset, 1), "byte %d, up to %d", offset, end)
		}
	})
}

// Paths whose states are equal are followed only once, so a slot must not remember its past.
func TestASlotThatIsForgottenIsBlank(t *testing.T) {
	var f frame
	f.store(-8, 8, doubtful(anything(8), opaque))
	f.store(-8, 8, unknown(8))
	f.blur(-8, 8, opaque)
	require.Equal(t, []slot{{}}, f.slots)
}
