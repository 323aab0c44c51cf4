package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/corpus/conform"
	"github.com/dumpcheck/dumpcheck/verify/render"
)

type conformCommand struct {
	runner            conform.Runner
	formats, with     []string
	run, skip         []string
	known, writeKnown string
	output            render.Format
}

func newConformCommand() *cobra.Command {
	c := &conformCommand{output: render.Text}
	cmd := &cobra.Command{
		Use:   "conform [flags] -- CMD ARG...",
		Short: "Run the conformance cases against another program",
		Long: `Run CMD on each conformance case, without a shell. It accepts a case by exiting with 0.

In an argument, {} stands for the case's file; without it, the case comes on standard
input. {format}, {base}, {kernel} and {loader} stand for the case's format, base, Linux
version and loader, and an argument that names what a case lacks is left out. The argument {args}
stands for the flags that dumpcheck itself needs.

The exit status is 0 if every result is as expected, 1 if one is not, and 2 on a usage error.`,
		Example: "  dumpcheck conform --format btf -- bpftool btf dump file {}",
		Args:    needs(1, math.MaxInt, "a command after --, with {} for the file"),
		RunE:    c.execute,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.SetInterspersed(false)
	flags.StringSliceVar(&c.formats, "format", nil, "run only the cases of this `format`; can be repeated")
	flags.StringArrayVar(&c.run, "run", nil, "run only the cases that match a `glob`; can be repeated")
	flags.StringArrayVar(&c.skip, "skip", nil, "leave out the cases that match a `glob`; can be repeated")
	flags.StringSliceVar(&c.with, "with", nil, "add the cases that have a `need`: base, kernel, loader, target or format")
	flags.StringVar(&c.known, "known", "", "a `file` that lists expected failures")
	flags.StringVar(&c.writeKnown, "write-known", "", "write this run's failures to a `file` for --known")
	flags.DurationVar(&c.runner.Timeout, "timeout", conform.DefaultTimeout, "how long one case may take")
	flags.Var((*countFlag)(&c.runner.Jobs), "jobs", "how many cases to run at once (default: one for each CPU)")
	addChoice(cmd, &c.output, "output", "how to write the results", render.Text, render.JSON, render.JUnit)
	return cmd
}

func (c *conformCommand) execute(cmd *cobra.Command, command []string) error {
	cases, err := corpus.Selection{
		Formats: convert[corpus.Format](c.formats), Run: c.run, Skip: c.skip, With: convert[corpus.Need](c.with),
	}.Cases()
	if err != nil {
		return usageError(cmd, err)
	}
	known, err := readKnown(c.known)
	if err != nil {
		return err
	}
	// The programs have process groups of their own, which a signal to ours does not reach.
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // they would inherit that it is ignored
	c.runner.Command = command
	results, err := c.runner.Run(ctx, cases)
	if ctx.Err() != nil {
		return errors.New("interrupted")
	} else if err != nil {
		return err
	}

	if c.writeKnown != "" {
		if err := os.WriteFile(c.writeKnown, known.Updated(results).Encode(), 0o666); err != nil {
			return err
		}
	}
	run := conform.NewReport(results, known)
	encode := map[render.Format]func() []byte{render.Text: run.Text, render.JSON: run.JSON, render.JUnit: run.JUnit}[c.output]
	if _, err := os.Stdout.Write(encode()); err != nil {
		return err
	}
	if run.Unexpected() > 0 {
		return exitInvalid
	}
	return nil
}

func readKnown(path string) (conform.Known, error) {
	if path == "" {
		return conform.Known{}, nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	known, err := conform.ReadKnown(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return known, nil
}
