package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
)

func newRulesCommand() *cobra.Command {
	output := render.Text
	cmd := &cobra.Command{
		Use:               "rules",
		Short:             "List all rules",
		Args:              needs(0, 0, "no arguments; for one rule, use dumpcheck explain"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			_, err := os.Stdout.Write(listRules(output))
			return err
		},
	}
	addChoice(cmd, &output, "output", "how to write the list", render.Text, render.JSON)
	return cmd
}

func listRules(output render.Format) (out []byte) {
	rules := verify.Rules()
	if output == render.JSON {
		return append(text.AppendIndented(nil, "", rules), '\n')
	}
	width := 0
	for _, r := range rules {
		width = max(width, len(r.ID))
	}
	for _, r := range rules {
		out = fmt.Appendf(out, "%-*s  %-7s  %s\n", width, r.ID, r.Severity, r.Summary)
	}
	return out
}
