package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

func newCorpusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "corpus",
		Short: "Work with the conformance cases",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return usageError(cmd, errors.New("say what to do: dumpcheck corpus export DIR"))
		},
	}
	cmd.AddCommand(&cobra.Command{
		Use:               "export DIR",
		Short:             "Write the conformance cases as files, with a manifest",
		Args:              needs(1, 1, "one folder to write to"),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE: func(_ *cobra.Command, args []string) error {
			cases := corpus.Cases()
			if err := corpus.Export(args[0], cases); err != nil {
				return fmt.Errorf("cannot export: %w", err)
			}
			_, err := fmt.Printf("wrote %s to %s\n", text.Count(len(cases), "case"), text.Escape(args[0]))
			return err
		},
	})
	return cmd
}
