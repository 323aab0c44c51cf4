package emit

import "encoding/binary"

// plain writes a string that needs neither an escape nor a companion, as nearly all do.
// It reports whether s is one.
func (j *JSON) plain(s string) bool {
	if len(s) > flushAt || !isPlain(s) {
		return false
	}
	if j.start() {
		j.buffer = append(append(append(j.buffer, '"'), s...), '"')
	}
	return true
}

// isPlain reports whether s is printable ASCII with no quote or backslash. It tests eight
// bytes at once, since keys are most of the output.
func isPlain(s string) bool {
	const wordSize, ones = 8, 0x0101010101010101
	var others uint64
	test := func(w uint64) { // each term sets the top bit of a byte that it finds
		others |= w | (w + ones) | (w - ' '*ones) | ((w ^ '"'*ones) - ones) | ((w ^ '\\'*ones) - ones)
	}
	last := uint64('a' * ones)
	if len(s) >= wordSize {
		last = binary.LittleEndian.Uint64([]byte(s[len(s)-wordSize:])) // it may overlap the word before
		for ; len(s) > wordSize; s = s[wordSize:] {
			test(binary.LittleEndian.Uint64([]byte(s[:wordSize])))
		}
	} else {
		for i := range len(s) {
			last = last<<8 | uint64(s[i])
		}
	}
	test(last)
	return others&(0x80*ones) == 0
}
