// Package spelling says which offsets of a string section start an identifier, as Linux
// has them. It reads the section once, since names are most of a file and any offset may
// be used many times.
package spelling

import (
	"bytes"
	"encoding/binary"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// The longest identifiers, KSYM_NAME_LEN, of a recent Linux and of an old one.
const (
	MaxName    = 512
	OldMaxName = 128
)

// The classes of characters, in lib/ctype.c, are those of Latin-1.

// IsLetter reports whether an identifier may start with c.
func IsLetter(c byte) bool {
	const times, divide = 0xd7, 0xf7
	return (c|0x20)-'a' < 26 || c == '_' || c == '.' || c >= 0xc0 && c != times && c != divide
}

// IsIdentifierByte reports whether an identifier may go on with c.
func IsIdentifierByte(c byte) bool { return IsLetter(c) || c-'0' < 10 }

// IsPrintable reports whether the name of a section may have c.
func IsPrintable(c byte) bool { return ' ' <= c && c <= '~' || c >= 0xa0 }

// An Index classifies the offsets of one string section.
type Index struct {
	first uint64
	// Each has a bit for each offset, and is small enough to stay in the cache.
	plain, recent bitmap
}

type bitmap []byte

func (b bitmap) has(i uint64) bool { return i/8 < uint64(len(b)) && b[i/8]>>(i%8)&1 != 0 }

// clear clears the bits from start up to end, which is greater.
func (b bitmap) clear(start, end int) {
	first, last := start/8, (end-1)/8
	below, above := b[first]&(1<<(start%8)-1), b[last]&(0xfe<<((end-1)%8))
	clear(b[first : last+1])
	b[first] |= below
	b[last] |= above
}

// IsPlain reports whether an offset starts what every Linux takes for an identifier.
func (x *Index) IsPlain(offset btf.NameOffset) bool { return x.plain.has(uint64(offset) - x.first) }

// IsIdentifier is [Index.IsPlain] for a recent Linux, which takes dots and longer names.
func (x *Index) IsIdentifier(offset btf.NameOffset) bool {
	return x.IsPlain(offset) || x.recent.has(uint64(offset)-x.first)
}

// block is so short that a string of more than [OldMaxName] bytes covers a whole one.
const block = OldMaxName / 2

// Classify indexes strings whose first byte has the given offset.
func Classify(strings []byte, first uint64) Index {
	x := Index{first: first, plain: make(bitmap, (len(strings)+7)/8)}
	var odd []int // the blocks whose strings need a closer look
	for at := 0; at < len(strings); at += block {
		if len(strings)-at < block || !markPlain((*[block]byte)(strings[at:]), (*[block / 8]byte)(x.plain[at/8:])) {
			odd = append(odd, at)
		}
	}
	next := 0
	for _, at := range odd {
		for next < min(at+block, len(strings)) {
			next = x.classify(strings, max(at, next))
		}
	}
	return x
}

// markPlain sets the bit of each ASCII letter and '_', eight at a time. That is right,
// and it reports so, if the block has a NUL and otherwise only those and digits.
func markPlain(b *[block]byte, bits *[block / 8]byte) bool {
	const ones, highs, gather = 0x0101010101010101, 0x8080808080808080, 0x0002040810204081
	// from sets the high bit of each byte that is c or above. All must be below 0x80.
	from := func(w, c uint64) uint64 { return w + (0x80-c)*ones }
	var other, nul uint64
	for i := range bits {
		w := binary.LittleEndian.Uint64(b[8*i:])
		folded := w | 0x20*ones
		starts := from(folded, 'a')&^from(folded, 'z'+1) | ^from(w^'_'*ones, 1)
		other |= w | from(w, 1)&^(starts|from(w, '0')&^from(w, '9'+1))
		nul |= ^from(w, 1)
		bits[i] = byte(starts & highs * gather >> 56)
	}
	return other&highs == 0 && nul&highs != 0
}

// classify sets the bits of the string around at, and returns where the next starts.
func (x *Index) classify(strings []byte, at int) int {
	start, end := bytes.LastIndexByte(strings[:at], 0)+1, len(strings)
	if i := bytes.IndexByte(strings[at:], 0); i >= 0 {
		end = at + i
	}
	x.plain.clear(start, min(end+1, len(strings)))
	for i, plain := end-1, true; i >= start && end-i <= MaxName && IsIdentifierByte(strings[i]); i-- {
		switch plain = plain && end-i <= OldMaxName && strings[i] != '.'; {
		case !IsLetter(strings[i]):
		case plain:
			x.plain[i/8] |= 1 << (i % 8)
		default:
			if x.recent == nil {
				x.recent = make(bitmap, len(x.plain))
			}
			x.recent[i/8] |= 1 << (i % 8)
		}
	}
	return end + 1
}
