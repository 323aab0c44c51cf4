package main

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/mutants/mutant"
	"github.com/dumpcheck/dumpcheck/parse"
)

// A mutant that needs more address space than this is killed by that.
const memoryLimit = 6 * parse.GiB

// An ending is how a test program ended.
type ending int

const (
	passed ending = iota
	failed        // as it does if it kills a mutant
	died          // and its last event says why
)

// execute runs a test of a suite under a plan, or all of them if none is named.
func (s *suite) execute(ctx context.Context, test string, plan mutant.Plan) (events []mutant.Event, _ ending, err error) {
	folder, err := os.MkdirTemp("", "mutants")
	if err != nil {
		return nil, died, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	var encoded bytes.Buffer
	if err := errors.Join(gob.NewEncoder(&encoded).Encode(plan), os.WriteFile(filepath.Join(folder, mutant.PlanFile), encoded.Bytes(), 0o666)); err != nil {
		return nil, died, err
	}

	top, _, _ := strings.Cut(test, "/")
	cmd := exec.CommandContext(ctx, "prlimit", fmt.Sprint("--as=", int64(memoryLimit)), "--core=0", s.program)
	if top != "" {
		cmd.Args = append(cmd.Args, "-test.run=^"+top+"$")
	}
	if plan.FromStart.File != "" {
		cmd.Args = append(cmd.Args, "-test.failfast")
	}
	cmd.Dir, cmd.Env = filepath.Join(s.root, s.folder), append(os.Environ(), mutant.Variable+"="+folder, "TMPDIR="+folder, "GOGC=400", "GOMEMLIMIT=1GiB")
	failure := cmd.Run()
	if _, ran := errors.AsType[*exec.ExitError](failure); ctx.Err() != nil || (failure != nil && !ran) {
		return nil, died, errors.Join(ctx.Err(), failure)
	}

	events, err = readEvents(filepath.Join(folder, mutant.EventsFile))
	switch cmd.ProcessState.ExitCode() {
	case 0:
		return events, passed, err
	case 1:
		return events, failed, err
	}
	last, lastErr := readEvents(filepath.Join(folder, mutant.TryingFile))
	return append(events, last[:min(len(last), 1)]...), died, errors.Join(err, lastErr)
}

// readEvents reads up to the first event that is cut or overwritten.
func readEvents(path string) (events []mutant.Event, err error) {
	data, err := os.ReadFile(path)
	for decoder := json.NewDecoder(bytes.NewReader(data)); ; {
		var e mutant.Event
		if decoder.Decode(&e) != nil {
			return events, err
		}
		events = append(events, e)
	}
}
