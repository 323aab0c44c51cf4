package cursor

import (
	"bytes"
	"encoding/binary"
	"math"
)

// Padding returns how many bytes must follow n to reach a multiple of align.
func Padding(n, align uint64) uint64 { return (align - n%align) % align }

// Fits reports whether length bytes at offset end within size. It cannot overflow.
func Fits(offset, length, size uint64) bool { return offset <= size && length <= size-offset }

// End returns offset plus length, or the largest number if that overflows.
func End(offset, length uint64) uint64 { return offset + min(length, math.MaxUint64-offset) }

// UntilNUL returns the bytes before the first NUL, or all if there is none.
func UntilNUL(b []byte) []byte {
	if n := bytes.IndexByte(b, 0); n >= 0 {
		return b[:n]
	}
	return b
}

// LeadingZeros counts the zero bytes at the start of b.
func LeadingZeros(b []byte) int {
	n := 0
	for len(b)-n >= 8 && binary.NativeEndian.Uint64(b[n:]) == 0 {
		n += 8
	}
	for n < len(b) && b[n] == 0 {
		n++
	}
	return n
}

// AllZero reports whether b holds nothing but zeros.
func AllZero(b []byte) bool { return LeadingZeros(b) == len(b) }
