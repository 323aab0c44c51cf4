package conform

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dumpcheck/dumpcheck/corpus"
)

func (r Runner) runCase(ctx context.Context, dir string, c corpus.Case) (Result, error) {
	limited, cancel := context.WithTimeout(ctx, cmp.Or(r.Timeout, DefaultTimeout))
	defer cancel()
	cmd := exec.CommandContext(limited, r.Command[0], r.arguments(dir, c)...)
	if !slices.ContainsFunc(r.Command[1:], func(arg string) bool { return strings.Contains(arg, "{}") }) {
		cmd.Stdin = bytes.NewReader(c.Data)
	}
	var stderr head
	cmd.Stderr = &stderr
	cmd.WaitDelay = 250 * time.Millisecond // for a child that outlives the program and holds its pipes
	timedOut := false
	cmd.Cancel = func() error {
		timedOut = true
		return killTree(cmd.Process)
	}
	isolate(cmd)

	err := cmd.Run()
	if cmd.Process != nil {
		killStrays(cmd.Process)
	}
	result := Result{Case: c, Outcome: Passed, Output: strings.ReplaceAll(string(stderr), dir+string(filepath.Separator), "")}
	switch {
	case ctx.Err() != nil:
		return result, ctx.Err()
	case timedOut || (cmd.ProcessState == nil && limited.Err() != nil):
		result.Outcome = TimedOut
	case cmd.ProcessState == nil:
		return result, fmt.Errorf("cannot run %s: %w", r.Command[0], err)
	case crashed(cmd.ProcessState, result.Output):
		result.Outcome = Crashed
	case cmd.ProcessState.Success() && c.Verdict == corpus.Invalid:
		result.Outcome = WronglyAccepted
	case !cmd.ProcessState.Success() && c.Verdict == corpus.Valid:
		result.Outcome = WronglyRefused
	}
	return result, nil
}

func (r Runner) arguments(dir string, c corpus.Case) (args []string) {
	inExport := func(name string) string { return filepath.Join(dir, filepath.FromSlash(name)) }
	replacer := strings.NewReplacer("{}", inExport(c.Path()), "{base}", inExport(c.BasePath()), "{target}", inExport(c.TargetPath()),
		"{kernel}", c.Kernel, "{loader}", c.Loader, "{format}", string(c.Format))
	for _, arg := range r.Command[1:] {
		switch {
		case arg == "{args}":
			args = append(args, c.Args(dir)...)
		case c.Base == nil && strings.Contains(arg, "{base}"), c.Kernel == "" && strings.Contains(arg, "{kernel}"),
			c.Loader == "" && strings.Contains(arg, "{loader}"), c.Target == nil && strings.Contains(arg, "{target}"):
		default:
			args = append(args, replacer.Replace(arg))
		}
	}
	return args
}

// crashed tells a crash from a refusal. Besides a signal, that is how a shell reports
// one, a Windows exception, or the last words of a Go, Rust or sanitized program, which
// exit with ordinary codes.
func crashed(state *os.ProcessState, stderr string) bool {
	const (
		fromShell                                = 128
		sigill, sigabrt, sigbus, sigfpe, sigsegv = 4, 6, 7, 8, 11
		windowsException                         = 0xc0000000
	)
	code := state.ExitCode()
	if !state.Exited() || uint32(code) >= windowsException || slices.Contains([]int{sigill, sigabrt, sigbus, sigfpe, sigsegv}, code-fromShell) {
		return true
	}
	has := func(words string) bool { return strings.Contains(stderr, words) }
	return code != 0 && (has("\n\ngoroutine ") || has("\nruntime stack:") || has(" panicked at ") || has("Sanitizer: "))
}

// A head keeps the start of what is written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	const size = 16 << 10
	*h = append(*h, p[:min(len(p), size-len(*h))]...)
	return len(p), nil
}
