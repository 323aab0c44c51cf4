package btfcheck

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// maxName is the longest identifier that Linux takes, KSYM_NAME_LEN.
const maxName = 512

// nameClasses says which offsets of a string section start an identifier. It is made
// in one pass, since names are most of a file and any offset may be used many times.
type nameClasses struct {
	strings []byte
	first   uint64
	// odd has a bit for each byte from which the string runs into a character that
	// no identifier has, or on for too long.
	odd []uint64
}

// isLetter reports whether an identifier may start with c. As in Linux, letters are
// those of Latin-1.
func isLetter(c byte) bool {
	return (c|0x20)-'a' < 26 || c == '_' || c == '.' || (c >= 0xc0 && c != 0xd7 && c != 0xf7)
}

func isIdentifierByte(c byte) bool { return isLetter(c) || c-'0' < 10 }

func classifyNames(strings []byte, first uint64) nameClasses {
	n := nameClasses{strings: strings, first: first, odd: make([]uint64, len(strings)/64+1)}
	// Only a string with an unusual byte, or one that covers a whole block, can be odd.
	const block = maxName / 2
	for at := 0; at < len(strings); {
		end := min(at+block, len(strings))
		suspect := at + plainPrefix(strings[at:end])
		if suspect < end {
			at = n.classify(suspect)
		} else if bytes.IndexByte(strings[at:end], 0) < 0 {
			at = n.classify(at)
		} else {
			at = end
		}
	}
	return n
}

// plainPrefix counts the leading bytes that are NUL, '_', digits or ASCII letters.
// It tests eight at a time, and may stop a few short at the end.
func plainPrefix(b []byte) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	// within sets the high bit of each byte from lo to hi. All must be below 0x80.
	within := func(w, lo, hi uint64) uint64 { return (w + (0x80-lo)*ones) &^ (w + (0x7f-hi)*ones) }
	n := 0
	for ; len(b)-n >= 8; n += 8 {
		w := binary.LittleEndian.Uint64(b[n:])
		low := w &^ highs
		plain := within(low|0x20*ones, 'a', 'z') | within(low, '0', '9') | within(low, '_', '_') | within(low, 0, 0)
		if other := (^plain | w) & highs; other != 0 {
			return n + bits.TrailingZeros64(other)/8
		}
	}
	return n
}

// classify marks the odd offsets of the string around at, and returns where the next starts.
func (n nameClasses) classify(at int) int {
	start, end := bytes.LastIndexByte(n.strings[:at], 0)+1, len(n.strings)
	if i := bytes.IndexByte(n.strings[at:], 0); i >= 0 {
		end = at + i
	}
	good := end
	for good > start && end-good < maxName && isIdentifierByte(n.strings[good-1]) {
		good--
	}
	for i := start; i < good; i++ {
		n.odd[i/64] |= 1 << (i % 64)
	}
	return end + 1
}

// isIdentifier reports whether an offset is in range and starts an identifier.
func (t *table) isIdentifier(offset btf.NameOffset) bool {
	for ; t != nil; t = t.base {
		if i := uint64(offset) - t.names.first; i < uint64(len(t.names.strings)) {
			return t.names.odd[i/64]>>(i%64)&1 == 0 && isLetter(t.names.strings[i])
		}
	}
	return false
}
