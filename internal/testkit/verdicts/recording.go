package verdicts

import (
	"fmt"
	"slices"
	"strings"
)

// A Recording is what some kernels said.
type Recording struct {
	Releases []string             // in order
	Said     map[string][]Verdict // by [Input.Key], and then by release
}

const preface = `# What real kernels said to BPF_BTF_LOAD. Written by ci/kernel-verdicts -record.
# A line has an input, the oldest kernel's verdict, and each later one that differs from the one before.
`

// Encode returns the verdicts on the inputs as lines of text.
func (r Recording) Encode(inputs []Input) []byte {
	out := fmt.Appendln([]byte(preface), "kernels", strings.Join(r.Releases, " "))
	for _, in := range inputs {
		said := r.Said[in.Key()]
		out = fmt.Append(out, in.Key(), " ", said[0])
		for i := 1; i < len(said); i++ {
			if said[i] != said[i-1] {
				out = fmt.Appendf(out, " %s:%s", r.Releases[i], said[i])
			}
		}
		out = append(out, '\n')
	}
	return out
}

// Parse reads what [Recording.Encode] wrote.
func Parse(text string) (Recording, error) {
	r := Recording{Said: map[string][]Verdict{}}
	for line := range strings.Lines(text) {
		switch words := strings.Fields(line); {
		case len(words) == 0 || words[0] == "#":
		case len(words) == 1:
			return r, fmt.Errorf("not a line of a recording: %q", line)
		case words[0] == "kernels":
			r.Releases = words[1:]
		default:
			said := slices.Repeat([]Verdict{Verdict(words[1])}, len(r.Releases))
			for _, change := range words[2:] {
				release, verdict, _ := strings.Cut(change, ":")
				from := slices.Index(r.Releases, release)
				if from < 0 {
					return r, fmt.Errorf("%s is not among the kernels: %q", release, line)
				}
				for i := from; i < len(said); i++ {
					said[i] = Verdict(verdict)
				}
			}
			r.Said[words[0]] = said
		}
	}
	return r, nil
}
