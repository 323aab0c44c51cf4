package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rehearse returns all that a tree of commands says, and what it would run.
func rehearse(root *cobra.Command, args []string) string {
	var said strings.Builder
	var disarm func(*cobra.Command)
	disarm = func(cmd *cobra.Command) {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			return fmt.Errorf("%s runs with %d flags on %q", cmd.CommandPath(), cmd.Flags().NFlag(), args)
		}
		for _, below := range cmd.Commands() {
			disarm(below)
		}
	}
	disarm(root)
	root.SetArgs(args)
	root.SetOut(&said)
	root.SetErr(&said)
	err := root.Execute()
	return fmt.Sprint(said.String(), err)
}

func TestWhatIsLeftOutIsNotMissed(t *testing.T) {
	words := []string{
		"file", "-", "--", "--strict", "--output", "json", "--version", "--wrong", "-x", "-h", "-hh", "--help", "--help=true",
		"help", "completion", "export", cobra.ShellCompRequestCmd, cobra.ShellCompNoDescRequestCmd,
	}
	for name, newCommand := range subcommands {
		require.Equal(t, name, newCommand().Name())
		words = append(words, name)
	}
	lines := [][]string{{}, {"--output", "json", "show", "file"}, {"corpus", "export", "--help"}, {"show", "--output", "json", "file"}}
	for _, first := range words {
		lines = append(lines, []string{first})
		for _, second := range words {
			lines = append(lines, []string{first, second})
		}
	}
	for _, args := range lines {
		assert.Equal(t, rehearse(newRootCommand(), args), rehearse(newRootCommandFor(args), args), "%q", args)
	}
}

func TestOnlyWhatRunsIsBuilt(t *testing.T) {
	assert.Empty(t, newRootCommandFor([]string{"--strict", "file"}).Commands())
	assert.Len(t, newRootCommandFor([]string{"show", "file"}).Commands(), 1)
}

// Every run pays for a table or a pattern that is built at the start.
func TestNoPackageDoesWorkAtTheStart(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "dumpcheck", "--version")
	cmd.Env = append(os.Environ(), "GODEBUG=inittrace=1")
	trace, err := cmd.CombinedOutput()
	require.NoError(t, err)
	ours := regexp.MustCompile(`init github.com/dumpcheck/dumpcheck/(\S+) .* (\d+) bytes`).FindAllStringSubmatch(string(trace), -1)
	require.NotEmpty(t, ours)
	for _, line := range ours {
		allocated, err := strconv.Atoi(line[2])
		require.NoError(t, err)
		if line[1] != "cmd/dumpcheck" { // here, that has the variables of these tests too
			assert.Less(t, allocated, 2<<10, "%s: use sync.OnceValue or lazy.Pattern", line[1])
		}
	}
}
