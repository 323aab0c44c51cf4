package main

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"
)

// recordingPath counts from the top of the repository.
const recordingPath = "ci/kernel/testdata/verdicts.txt"

// seedsPerLine keeps the file small, and a change to it readable.
const seedsPerLine = 20

// A recording is what one kernel said.
type recording struct {
	Series, Release string
	// Seeds are the verdicts on the first generated files, and Checksum is that of the files.
	Seeds    []verdict
	Checksum uint32
	Cases    map[string]verdict // by caseKey
}

// caseKey names a case and its bytes, so that no verdict outlives a change to them.
func caseKey(in input) string { return fmt.Sprintf("%s/%08x", in.name, checksum([]input{in})) }

func save(recordings []recording) error {
	out := bytes.NewBufferString("# What real kernels said to BPF_BTF_LOAD. Written by ci/kernel-verdicts -record.\n")
	for _, r := range recordings {
		fmt.Fprintf(out, "kernel %s %s %08x\n", r.Series, r.Release, r.Checksum)
		for first := 0; first < len(r.Seeds); first += seedsPerLine {
			fmt.Fprint(out, "seeds ", first)
			for _, v := range r.Seeds[first:min(first+seedsPerLine, len(r.Seeds))] {
				fmt.Fprint(out, " ", v)
			}
			fmt.Fprintln(out)
		}
		for _, key := range slices.Sorted(maps.Keys(r.Cases)) {
			fmt.Fprintln(out, "case", key, r.Cases[key])
		}
	}
	return os.WriteFile(recordingPath, out.Bytes(), 0o666)
}
