package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/verify"
)

func newExplainCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "explain RULE",
		Short:             "Say what a rule demands, why, and how it is usually broken",
		Args:              needs(1, 1, "one rule, such as core.truncated"),
		ValidArgsFunction: completeRule,
		RunE:              func(_ *cobra.Command, args []string) error { return explain(strings.Trim(args[0], "[]")) },
	}
}

func explain(id string) error {
	var similar []string
	for _, r := range verify.Rules() {
		if string(r.ID) != id {
			if id != "" && strings.Contains(string(r.ID), id) {
				similar = append(similar, string(r.ID))
			}
			continue
		}
		traits := string(r.Severity)
		if r.Fatal {
			traits += "; cannot be disabled"
		}
		_, err := fmt.Printf("%s (%s)\n\n%s\n\nWhy:    %s\nHint:   %s\nSource: %s\n", r.ID, traits, r.Summary, r.Why, r.Hint, r.Source)
		return err
	}
	const few = 16
	if len(similar) > 0 && len(similar) <= few {
		return fmt.Errorf("there is no rule %q: did you mean %s?", id, strings.Join(similar, " or "))
	}
	return fmt.Errorf("there is no rule %q (see dumpcheck rules)", id)
}

func completeRule(*cobra.Command, []string, string) (ids []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, r := range verify.Rules() {
		ids = append(ids, cobra.CompletionWithDesc(string(r.ID), r.Summary))
	}
	return ids, cobra.ShellCompDirectiveNoFileComp
}
