package conform

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/dumpcheck/dumpcheck/corpus"
)

// Known lists the cases that a program is known to fail, by path, so that a project
// can adopt the suite before it passes. The value is how the case fails, or empty if
// any failure will do.
//
// In a file, each line is a path and perhaps an outcome, and # starts a comment.
type Known map[string]Outcome

// ReadKnown reads a list, in UTF-8 or, after a byte-order mark, in UTF-16. It may
// name cases that this version does not have.
func ReadKnown(r io.Reader) (Known, error) {
	known := Known{}
	lines := bufio.NewScanner(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	lines.Split(scanLines)
	for n := 1; lines.Scan(); n++ {
		line, _, _ := strings.Cut(lines.Text(), "#")
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		path, outcome := fields[0], Outcome(strings.Join(fields[1:], " "))
		switch parts := strings.Split(path, "/"); {
		case len(parts) != 3 || (parts[1] != "valid" && parts[1] != "invalid"):
			return nil, fmt.Errorf("line %d: %q is not a case's path, such as btf/invalid/magic", n, path)
		case outcome != "" && !slices.Contains(Outcomes()[1:], outcome):
			return nil, fmt.Errorf("line %d: %q is not one of %s", n, outcome, strings.Trim(fmt.Sprint(Outcomes()[1:]), "[]"))
		}
		known[path] = outcome
	}
	return known, lines.Err()
}

// scanLines is [bufio.ScanLines] that takes a lone carriage return for a line end too.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := slices.Index(data, '\r'); i >= 0 && i+1 < len(data) && data[i+1] != '\n' && !slices.Contains(data[:i], '\n') {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// Expects reports whether a result is what the list foretells. A listed case that
// passes is not: it should be taken off the list. But if the case had the other verdict
// when it was listed, the same program may now pass it, or go on crashing.
func (k Known) Expects(r Result) bool {
	outcome, listed := k[r.Case.Path()]
	if r.Outcome == Passed {
		return !listed
	}
	if !listed {
		outcome, listed = k[otherPath(r.Case)]
	}
	return listed && (outcome == "" || outcome == r.Outcome)
}

// otherPath returns where a case lay, if an earlier release gave it the other verdict.
func otherPath(c corpus.Case) string {
	if c.Verdict == corpus.Valid {
		c.Verdict = corpus.Invalid
	} else {
		c.Verdict = corpus.Valid
	}
	return c.Path()
}

// Updated returns the list as it should be after the results. Cases that were not run
// keep their entries.
func (k Known) Updated(results []Result) Known {
	updated := Known{}
	maps.Copy(updated, k)
	for _, r := range results {
		delete(updated, otherPath(r.Case))
		if delete(updated, r.Case.Path()); r.Outcome != Passed {
			updated[r.Case.Path()] = r.Outcome
		}
	}
	return updated
}

// Encode returns the list in the form that [ReadKnown] reads.
func (k Known) Encode() []byte {
	out := []byte("# Known failures for \"dumpcheck conform --known\": a case, and how it fails.\n")
	for _, path := range slices.Sorted(maps.Keys(k)) {
		out = fmt.Appendln(out, strings.TrimSpace(path+" "+string(k[path])))
	}
	return out
}
