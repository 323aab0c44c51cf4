package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

type showCommand struct {
	inputFlags
	output render.Format
	member string
	show   show.Options
}

func newShowCommand() *cobra.Command {
	c := &showCommand{output: render.Text, show: show.Options{Limit: show.DefaultLimit}}
	cmd := &cobra.Command{
		Use:   "show [flags] FILE",
		Short: "Decode a dump, for people or as JSON",
		Long: `Decode a dump, or - for standard input. A damaged file is shown as far as it can be
read; its findings then go to standard error, and the exit status is that of check.
Of an archive or a package, the dumps in it are listed.`,
		Args: needs(1, 1, "one file, or - for standard input"),
		RunE: c.run,
	}
	cmd.Flags().SortFlags = false
	addChoice(cmd, &c.output, "output", "how to write it", render.Text, render.JSON)
	cmd.Flags().Var((*uuidNamesFlag)(&c.show.UUIDNames), "uuid-names", "a table of names for the UUIDs in an ext paniclog; can be repeated")
	cmd.Flags().StringVar(&c.member, "member", "", "in a container, show the member of this `name` instead of the list")
	c.addTo(cmd)
	cmd.Flags().Var((*sizeFlag)(&c.show.Limit), "max-output", "limit on what is written")
	return cmd
}

// putOffFirstCollection lets the heap grow to 16 MiB, not 4, before the collector first runs. For a
// usual dump that run would take a sixth of the time, and free next to nothing.
func putOffFirstCollection() {
	const percent, untiny = 400, 16 // a smaller object may never be cleaned up
	runtime.AddCleanup(new([untiny]byte), func(usual int) { debug.SetGCPercent(usual) }, debug.SetGCPercent(percent))
}

func (c *showCommand) run(cmd *cobra.Command, args []string) error {
	putOffFirstCollection()
	opts, err := c.options(cmd)
	if err != nil {
		return err
	}
	if opts.KeepModel = true; c.member != "" {
		opts.Member = verify.MemberNamed(c.member)
	}
	var result verify.Report
	if args[0] == verify.StdinPath {
		result, err = verify.Reader(cmd.Context(), os.Stdin, opts)
		result.Path = verify.StdinPath
	} else {
		result, err = verify.File(cmd.Context(), args[0], opts)
	}
	if err != nil && !errors.Is(err, verify.ErrUnchecked) {
		return err
	}

	if log := result.Model.PanicLog; c.show.UUIDNames != nil && (log == nil || log.Ext == nil) {
		_, _ = fmt.Fprintln(os.Stderr, "note: --uuid-names has no effect, since the file has no ext paniclog")
	}
	write := show.Text
	if c.output == render.JSON {
		write = show.JSON
	}
	switch err := write(os.Stdout, result.Model, c.show); {
	case errors.Is(err, show.ErrLimit):
		return fmt.Errorf("the output was cut at the %s that --max-output allows", text.Size(c.show.Limit))
	case err != nil && !errors.Is(err, show.ErrNoModel):
		return err
	case result.Valid():
		return err
	}
	_, _ = os.Stderr.Write(render.AppendFindings(nil, result, wantsColour(os.Stderr))) // there is nowhere else to say it
	if result.Status == verify.Unchecked {
		return exitUnchecked
	}
	return exitInvalid
}
