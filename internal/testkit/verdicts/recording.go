package verdicts

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A Recording is what one kernel said.
type Recording struct {
	Version, Release string
	// Seeds are the verdicts on the first generated files, and Checksum is that of the files.
	Seeds    []Verdict
	Checksum uint32
	Cases    map[string]Verdict // by [Input.Key]
}

// Append appends the recording as lines of text.
func (r Recording) Append(out []byte) []byte {
	const seedsPerLine = 20
	out = fmt.Appendf(out, "kernel %s %s %08x\n", r.Version, r.Release, r.Checksum)
	for line := range slices.Chunk(r.Seeds, seedsPerLine) {
		out = append(out, "seeds"...)
		for _, v := range line {
			out = fmt.Append(out, " ", v)
		}
		out = append(out, '\n')
	}
	for _, key := range slices.Sorted(maps.Keys(r.Cases)) {
		out = fmt.Appendln(out, "case", key, r.Cases[key])
	}
	return out
}

// Parse reads what [Recording.Append] wrote. Lines that start with # are comments.
func Parse(text string) (all []Recording, err error) {
	for line := range strings.Lines(text) {
		switch words, last := strings.Fields(line), len(all)-1; {
		case len(words) == 0 || words[0] == "#":
		case words[0] == "kernel" && len(words) == 4:
			sum, err := strconv.ParseUint(words[3], 16, 32)
			if err != nil {
				return nil, err
			}
			all = append(all, Recording{Version: words[1], Release: words[2], Checksum: uint32(sum), Cases: map[string]Verdict{}})
		case words[0] == "seeds" && last >= 0:
			for _, word := range words[1:] {
				all[last].Seeds = append(all[last].Seeds, Verdict(word))
			}
		case words[0] == "case" && len(words) == 3 && last >= 0:
			all[last].Cases[words[1]] = Verdict(words[2])
		default:
			return nil, fmt.Errorf("not a line of a recording: %q", line)
		}
	}
	return all, nil
}
