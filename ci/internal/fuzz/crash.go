package main

import (
	"bytes"
	"context"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/dumpcheck/dumpcheck/ci/internal/fuzz/dispatch"
	"github.com/dumpcheck/dumpcheck/fuzz"
)

const (
	hangAfter   = 10 * time.Second
	minimiseFor = 20 * time.Second
)

func replayInput() error {
	input, err := io.ReadAll(os.Stdin)
	if err == nil {
		dispatch.Fuzz(input)
	}
	return err
}

// crashes runs a target on one input, in a process of its own since it may not end.
func crashes(t fuzz.Target, input []byte) (said []byte, crashed bool) {
	ctx, cancel := context.WithTimeout(context.Background(), hangAfter)
	defer cancel()
	cmd := exec.CommandContext(ctx, os.Args[0], "-replay")
	cmd.Stdin, cmd.Env = bytes.NewReader(input), append(os.Environ(), dispatch.TargetVariable+"="+t.Name)
	said, err := cmd.CombinedOutput()
	return said, err != nil
}

// minimise drops ever smaller pieces of an input, and then clears single bytes, for
// as long as it still fails.
func minimise(input []byte, fails func([]byte) bool, deadline time.Time) []byte {
	try := func(smaller []byte) {
		if time.Now().Before(deadline) && fails(smaller) {
			input = smaller
		}
	}
	for size := (len(input) + 1) / 2; size > 0; size /= 2 {
		for at := len(input) - size; at >= 0; at -= size {
			try(slices.Concat(input[:at], input[at+size:]))
		}
	}
	for at := range input {
		if input[at] != 0 {
			try(slices.Concat(input[:at], []byte{0}, input[at+1:]))
		}
	}
	return input
}

// keepCrash writes a crashing input, minimised, where "go test" replays it.
func (s session) keepCrash(t fuzz.Target, input []byte) (name string, err error) {
	if _, again := crashes(t, input); !again {
		log.Printf("%s: the crash does not repeat, so its input is kept whole", t.Name)
	} else {
		fails := func(input []byte) bool { _, crashed := crashes(t, input); return crashed }
		input = minimise(input, fails, time.Now().Add(minimiseFor))
		said, _ := crashes(t, input)
		log.Printf("%s crashes on %d bytes:\n%s", t.Name, len(input), said[:min(len(said), 2000)])
	}
	dir := filepath.Join(packageOf(t), "testdata", "fuzz", t.Name)
	encoded, _ := encodeNative(input) // it cannot fail
	return filepath.Join(dir, nameOf(encoded)), store(filepath.Join(s.root, dir), encoded)
}
