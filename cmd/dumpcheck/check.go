package main

import (
	"errors"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/render"
)

type checkCommand struct {
	inputFlags
	output render.Format
	jobs   countFlag
	shard  shardFlag
}

func newCheckCommand() *cobra.Command {
	c := &checkCommand{output: render.Text}
	cmd := &cobra.Command{
		Use:   "check [flags] PATH...",
		Short: "Check files, folders or standard input (the default command)",
		Long: `Check Linux BTF, XNU kcdata and panic buffers, ELF cores, Zircon job archives and
Unikraft's .uk_libinfo. A PATH is a file, a folder, or - for standard input.
Formats, compression, archives and packages are recognised by content.

The exit status is 0 if all is valid, 1 if a file is invalid, and 2 if one could
not be checked, if there was nothing to check, or on a usage error.`,
		Example: `  dumpcheck /var/crash
  dumpcheck --kernel 6.1 probe.bpf.o
  dumpcheck --base /boot/vmlinuz-6.12.0 /lib/modules/6.12.0
  dumpcheck linux-image-6.12.0-amd64.deb`,
		Args: needs(1, math.MaxInt, "a file, a folder, or - for standard input"),
		RunE: c.run,
		// Without this, cobra would offer only the other commands.
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addChoice(cmd, &c.output, "output", "how to write the report", render.Formats()...)
	addChoice(cmd, &c.Profile, "profile", "what to ask of BTF", verify.DefaultProfile, verify.KernelProfile)
	flags.StringVar(&c.Kernel, "kernel", "", "predict the verdict on BTF of Linux `X.Y` or X.Y.Z, of a list A,B, a range A..B or A.., or all; --profile kernel alone means "+verify.DefaultKernel)
	addChoice(cmd, &c.Loader, "loader", "what hands an object's BTF to that kernel, libbpf unless named", btfcheck.Libbpf, btfcheck.Cilium, btfcheck.Aya)
	flags.BoolVar(&c.Strict, "strict", false, "let warnings make a file invalid too")
	flags.StringSliceVar(&c.Disable, "disable", nil, "leave out a `rule`, or those that match a glob; can be repeated")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("disable", completeRule))
	flags.StringArrayVar(&c.Exclude, "exclude", nil, "skip the files in folders, and the members of containers, that match a `glob`; can be repeated")
	flags.Var(&c.jobs, "jobs", "how many files to check at once (default: one for each CPU)")
	flags.Var(&c.shard, "shard", "check only share I of N of the files, chosen by path")
	c.addTo(cmd)
	return cmd
}

func (c *checkCommand) run(cmd *cobra.Command, paths []string) error {
	opts, err := c.options(cmd)
	if err != nil {
		return err
	}
	opts.KeepModel = c.output == render.HTML
	bar := startProgressBar(os.Stderr)
	defer bar.stop()
	workDir, _ := os.Getwd() // without it, paths stay as they are
	out := render.NewWriter(bar.above(os.Stdout), c.output, render.Options{
		Colour: wantsColour(os.Stdout), Version: releaseName(), WorkDir: workDir, Reread: true,
	})

	batch := verify.Batch{Options: opts, Jobs: int(c.jobs), Shard: verify.Shard(c.shard), Progress: bar.progress}
	outcome := batch.Check(cmd.Context(), paths, out.Write)
	if outcome != nil && !errors.Is(outcome, verify.ErrNothingToCheck) {
		return outcome
	}
	switch err := out.CloseWithError(outcome); {
	case err != nil:
		return err
	case out.Summary().Unchecked > 0:
		return exitUnchecked
	case out.Summary().Invalid > 0:
		return exitInvalid
	}
	return outcome
}
