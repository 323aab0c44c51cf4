package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/verify"
)

// targetFlags name the kernels that BPF objects must load on.
type targetFlags struct {
	paths, programs []string
}

func (f *targetFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.paths, "target", nil,
		"the `path` of a kernel that BPF objects must load on: raw BTF, vmlinux, vmlinuz, a package, or a folder of those; can be repeated")
	cmd.Flags().StringArrayVar(&f.programs, "program", nil,
		"load only the programs whose name or section matches a `glob`, or with ! all others; can be repeated")
}

func (f *targetFlags) apply(cmd *cobra.Command, opts *verify.Options) error {
	opts.Programs = f.programs
	for _, path := range f.paths {
		targets, err := verify.LoadTargets(cmd.Context(), path, opts.Limits)
		if err != nil {
			return fmt.Errorf("cannot use the target %w", err)
		}
		opts.Targets = append(opts.Targets, targets...)
	}
	return nil
}
