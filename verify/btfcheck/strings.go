package btfcheck

import (
	"bytes"
	"encoding/binary"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// maxName is the longest identifier that Linux takes, KSYM_NAME_LEN.
const maxName = 512

// nameClasses says which offsets of a string section start an identifier. It is made
// in one pass, since names are most of a file and any offset may be used many times.
type nameClasses struct {
	first uint64
	sound []byte // a bit for each offset; small enough to stay in the cache
}

// isLetter reports whether an identifier may start with c. As in Linux, letters are
// those of Latin-1.
func isLetter(c byte) bool {
	return (c|0x20)-'a' < 26 || c == '_' || c == '.' || (c >= 0xc0 && c != 0xd7 && c != 0xf7)
}

func isIdentifierByte(c byte) bool { return isLetter(c) || c-'0' < 10 }

// block is so short that a string of more than [maxName] bytes covers a whole one.
const block = maxName / 2

func classifyNames(strings []byte, first uint64) nameClasses {
	n := nameClasses{first: first, sound: make([]byte, (len(strings)+7)/8)}
	var odd []int // the blocks whose strings need a closer look
	for at := 0; at < len(strings); at += block {
		if len(strings)-at < block || !markPlain((*[block]byte)(strings[at:]), (*[block / 8]byte)(n.sound[at/8:])) {
			odd = append(odd, at)
		}
	}
	next := 0
	for _, at := range odd {
		for next < min(at+block, len(strings)) {
			next = n.classify(strings, max(at, next))
		}
	}
	return n
}

// markPlain sets the bit of each ASCII letter and '_', eight at a time. That is right,
// and it reports so, if the block has a NUL and otherwise only those and digits.
func markPlain(b *[block]byte, bits *[block / 8]byte) bool {
	const ones, highs, gather = 0x0101010101010101, 0x8080808080808080, 0x0002040810204081
	// from sets the high bit of each byte that is c or above. All must be below 0x80.
	from := func(w, c uint64) uint64 { return w + (0x80-c)*ones }
	var other uint64
	for i := range bits {
		w := binary.LittleEndian.Uint64(b[8*i:])
		folded := w | 0x20*ones
		starts := from(folded, 'a')&^from(folded, 'z'+1) | ^from(w^'_'*ones, 1)
		other |= w | from(w, 1)&^(starts|from(w, '0')&^from(w, '9'+1))
		bits[i] = byte(starts & highs * gather >> 56)
	}
	return other&highs == 0 && bytes.IndexByte(b[:], 0) >= 0
}

// classify sets the bits of the string around at, and returns where the next starts.
func (n nameClasses) classify(strings []byte, at int) int {
	start, end := bytes.LastIndexByte(strings[:at], 0)+1, len(strings)
	if i := bytes.IndexByte(strings[at:], 0); i >= 0 {
		end = at + i
	}
	for i, runs := min(end, len(strings)-1), true; i >= start; i-- {
		runs = runs && end-i <= maxName && (i == end || isIdentifierByte(strings[i]))
		if n.sound[i/8] &^= 1 << (i % 8); runs && isLetter(strings[i]) {
			n.sound[i/8] |= 1 << (i % 8)
		}
	}
	return end + 1
}

// isIdentifier reports whether an offset is in range and starts an identifier.
func (t *table) isIdentifier(offset btf.NameOffset) bool {
	for t != nil && uint64(offset) < t.names.first {
		t = t.base
	}
	if t == nil {
		return false
	}
	i := uint64(offset) - t.names.first
	return i/8 < uint64(len(t.names.sound)) && t.names.sound[i/8]>>(i%8)&1 != 0
}
