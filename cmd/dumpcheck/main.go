// Dumpcheck tells whether a kernel's binary dump or metadata is well-formed, and if
// not, exactly why. Run "dumpcheck --help", or see docs/cli.md.
package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// An exitStatus ends the program with nothing more to say.
type exitStatus int

const (
	exitInvalid   exitStatus = 1
	exitUnchecked exitStatus = 2 // or a usage error
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() {
	// A closed output is then an error like any other, and not death by a signal.
	signal.Ignore(syscall.SIGPIPE)

	err := newRootCommand().Execute()
	if err == nil {
		return
	}
	status, said := errors.AsType[exitStatus](err)
	if !said {
		if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == os.Stdout.Name() {
			err = fmt.Errorf("cannot write the output: %w", failed.Err)
		}
		fmt.Fprintln(os.Stderr, "dumpcheck:", text.Escape(err.Error()))
		status = exitUnchecked
	}
	os.Exit(int(status))
}

func newRootCommand() *cobra.Command {
	root := newCheckCommand()
	root.Use = "dumpcheck [flags] PATH..."
	root.Short = "Tell whether kernel dumps and metadata are well-formed, and if not, why"
	root.Version = buildVersion()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(usageError)
	root.Flags().Bool("version", false, "print the version")
	root.AddCommand(newCheckCommand(), newShowCommand(), newRulesCommand(), newExplainCommand(), newCorpusCommand(), newConformCommand())
	return root
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
}

// needs returns a check that a command has from least to most arguments.
func needs(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return usageError(cmd, errors.New("give "+what))
		}
		return nil
	}
}
