package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// subcommands makes each command by its name.
var subcommands = map[string]func() *cobra.Command{
	"check":   newCheckCommand,
	"show":    newShowCommand,
	"rules":   newRulesCommand,
	"explain": newExplainCommand,
	"corpus":  newCorpusCommand,
	"conform": newConformCommand,
}

// newRootCommand returns the whole tree of commands.
func newRootCommand() *cobra.Command {
	root := newDefaultCommand()
	for _, newCommand := range subcommands {
		root.AddCommand(newCommand())
	}
	return root
}

// newRootCommandFor leaves out what the arguments plainly cannot reach. To define every
// command's flags takes longer than to check a small file.
func newRootCommandFor(args []string) *cobra.Command {
	switch {
	case !slices.ContainsFunc(args, reachesSubcommands):
		return newDefaultCommand()
	case subcommands[args[0]] == nil:
		return newRootCommand()
	}
	root := asRoot(&cobra.Command{CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true}})
	root.AddCommand(subcommands[args[0]]())
	return root
}

// reachesSubcommands reports whether an argument may name one, or ask for the list of them.
func reachesSubcommands(arg string) bool {
	ofCobra := []string{"help", "completion", cobra.ShellCompRequestCmd, cobra.ShellCompNoDescRequestCmd}
	return subcommands[arg] != nil || slices.Contains(ofCobra, arg) || strings.HasPrefix(arg, "-h") || strings.HasPrefix(arg, "--help")
}

// newDefaultCommand returns the root without the commands below it.
func newDefaultCommand() *cobra.Command {
	root := asRoot(newCheckCommand())
	root.Version = buildVersion()
	root.Flags().Bool("version", false, "print the version")
	return root
}

func asRoot(root *cobra.Command) *cobra.Command {
	root.Use = "dumpcheck [flags] PATH..."
	root.Short = "Tell whether kernel dumps and metadata are well-formed, and if not, why"
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(usageError)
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
