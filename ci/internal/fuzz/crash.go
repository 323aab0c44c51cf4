package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dumpcheck/dumpcheck/ci/internal/fuzz/dispatch"
	"github.com/dumpcheck/dumpcheck/fuzz"
)

const (
	hangAfter   = 10 * time.Second
	minimiseFor = 20 * time.Second
)

// replayInputs puts each line of standard input, which is a quoted input, to every oracle.
// It first writes a dot for each.
func replayInputs() error {
	lines, err := io.ReadAll(os.Stdin)
	if err != nil {
		return err
	}
	t := dispatch.Chosen()
	for line := range strings.Lines(string(lines)) {
		input, err := strconv.Unquote(strings.TrimSpace(line))
		if err != nil {
			return err
		}
		fmt.Print(".")
		t.Replay([]byte(input))
	}
	return nil
}

// crashes replays inputs, in a process of their own since one may not end, and returns the
// first on which the target fails.
func crashes(t fuzz.Target, inputs ...[]byte) (input, said []byte, crashed bool) {
	const perInput = 100 * time.Millisecond
	ctx, cancel := context.WithTimeout(context.Background(), hangAfter+time.Duration(len(inputs))*perInput)
	defer cancel()
	cmd := exec.CommandContext(ctx, os.Args[0], "-replay")
	var lines, complaint bytes.Buffer
	for _, input := range inputs {
		fmt.Fprintln(&lines, strconv.Quote(string(input)))
	}
	cmd.Stdin, cmd.Stderr, cmd.Env = &lines, &complaint, append(os.Environ(), dispatch.TargetVariable+"="+t.Name, "GOMAXPROCS=1", fmt.Sprint("GOGC=", dispatch.GCPercent))
	dots, err := cmd.Output()
	if err == nil {
		return nil, nil, false
	}
	return inputs[max(len(dots)-1, 0)], complaint.Bytes(), true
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
	if _, _, again := crashes(t, input); !again {
		log.Printf("%s: the crash does not repeat, so its input is kept whole", t.Name)
	} else {
		fails := func(input []byte) bool { _, _, crashed := crashes(t, input); return crashed }
		input = minimise(input, fails, time.Now().Add(minimiseFor))
		_, said, _ := crashes(t, input)
		log.Printf("%s crashes on %d bytes:\n%s", t.Name, len(input), said[:min(len(said), 2000)])
	}
	dir := filepath.Join(packageOf(t), "testdata", "fuzz", t.Name)
	encoded, _ := encodeNative(input) // it cannot fail
	return filepath.Join(dir, nameOf(encoded)), store(filepath.Join(s.root, dir), encoded)
}
