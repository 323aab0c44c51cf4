package findings

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// ExcerptRow is the width of a row of an excerpt. Rows start at its multiples.
const ExcerptRow = 16

// Within moves findings out of a part of the input, such as a section or a member,
// that starts at the given offset. It changes found and returns it.
func Within(part string, offset int64, found []rule.Finding) []rule.Finding {
	for i := range found {
		f := &found[i]
		f.Within = append([]string{part}, f.Within...)
		if !f.Unpacked {
			f.Offset += offset
			f.Excerpt.Offset += offset
		}
	}
	return found
}

// Unpacked moves findings out of the bytes that a packing, such as "zlib", gave.
// Their offsets stay. It changes found and returns it.
func Unpacked(packing string, found []rule.Finding) []rule.Finding {
	for i := range Within(packing, 0, found) {
		found[i].Unpacked = true
	}
	return found
}

// Quote gives an excerpt to each finding that has none and starts in data, whose
// first byte has the given offset. It changes found and returns it.
func Quote(offset int64, data []byte, found []rule.Finding) []rule.Finding {
	end := offset + int64(len(data))
	for i := range found {
		f := &found[i]
		if f.Unpacked || f.Excerpt.Bytes != nil || f.Offset < offset || f.Offset > end || len(data) == 0 {
			continue
		}
		// Two rows at most: the one where the span starts, and the next if it
		// reaches there. A span at the very end shows the last row.
		row := min(f.Offset, end-1) / ExcerptRow * ExcerptRow
		stop := row + ExcerptRow
		if f.End() > stop {
			stop += ExcerptRow
		}
		start := max(row, offset)
		f.Excerpt = rule.Excerpt{Offset: start, Bytes: bytes.Clone(data[start-offset : min(stop, end)-offset])}
	}
	return found
}
