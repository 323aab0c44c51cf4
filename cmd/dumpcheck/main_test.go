package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
)

const projectRoot = "../.."

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"dumpcheck": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return os.CopyFS(filepath.Join(env.WorkDir, "files"), os.DirFS(projectRoot+"/golden/files"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "case": writeCase},
	})
}

// exits is the script command "exits STATUS ARG...": it runs dumpcheck, and demands
// that very exit status.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	if failed, ok := ts.Exec("dumpcheck", args[1:]...).(*exec.ExitError); ok { //nolint:errorlint // Exec does not wrap
		status = failed.ExitCode()
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("the exit status is %d, not %s", status, args[0])
	}
}

// writeCase is the script command "case PATH FILE [BASE]": it writes a conformance case.
func writeCase(ts *testscript.TestScript, _ bool, args []string) {
	format, _, _ := strings.Cut(args[0], "/")
	for _, c := range corpus.Cases(corpus.Format(format)) {
		if c.Path() == args[0] {
			for i, name := range args[1:] {
				ts.Check(os.WriteFile(ts.MkAbs(name), [][]byte{c.Data, c.Base}[i], 0o666))
			}
			return
		}
	}
	ts.Fatalf("there is no case %s", args[0])
}

func TestClosedOutput(t *testing.T) {
	for _, args := range [][]string{{"rules"}, {projectRoot + "/golden/files"}, {"show", projectRoot + "/golden/files/gdb.core"}} {
		r, w, err := os.Pipe()
		require.NoError(t, err)
		require.NoError(t, r.Close())
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), "dumpcheck", args...)
		cmd.Stdout, cmd.Stderr = w, &stderr
		require.EqualError(t, cmd.Run(), "exit status 2")
		require.Regexp(t, `^dumpcheck: cannot write the output: .*\n$`, stderr.String())
		require.NoError(t, w.Close())
	}
}

func TestProgressLine(t *testing.T) {
	require.Equal(t, "[======                  ] 1,000 of 4,000 files, 3.0 MiB read", progressLine(1000, 4000, 3<<20))
	require.Equal(t, "[                        ] 7 files, 0 bytes read", progressLine(7, 0, 0))
}
