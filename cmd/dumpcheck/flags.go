package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A choice is a flag with a fixed set of values.
type choice[T ~string] struct {
	value   *T
	allowed []T
}

// addChoice adds such a flag, with completion. Its default is the variable's value.
func addChoice[T ~string](cmd *cobra.Command, value *T, name, usage string, allowed ...T) {
	c := choice[T]{value, allowed}
	cmd.Flags().Var(c, name, usage+": "+strings.Join(c.words(), ", "))
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.words(), cobra.ShellCompDirectiveNoFileComp)))
}

func (c choice[T]) words() []string { return convert[string](c.allowed) }
func (c choice[T]) String() string  { return string(*c.value) }
func (choice[T]) Type() string      { return "name" }

func (c choice[T]) Set(s string) error {
	if !slices.Contains(c.allowed, T(s)) {
		return errors.New("use one of " + strings.Join(c.words(), ", "))
	}
	*c.value = T(s)
	return nil
}

func convert[To, From ~string](from []From) (to []To) {
	for _, s := range from {
		to = append(to, To(s))
	}
	return to
}

// A sizeFlag is a number of bytes, with or without a unit.
type sizeFlag parse.Size

func (s *sizeFlag) String() string { return strings.ReplaceAll(humanize.IBytes(uint64(*s)), " ", "") }
func (*sizeFlag) Type() string     { return "size" }

func (s *sizeFlag) Set(value string) error {
	n, err := humanize.ParseBytes(value)
	if err != nil || n == 0 || n > math.MaxInt64 {
		return errors.New("give a size above 0, such as 4096, 64MiB or 2GiB")
	}
	*s = sizeFlag(n)
	return nil
}

// A countFlag is a number above 0.
type countFlag int

func (c *countFlag) String() string { return strconv.Itoa(int(*c)) }
func (*countFlag) Type() string     { return "N" }

func (c *countFlag) Set(value string) error {
	n, err := strconv.Atoi(value)
	if err != nil || n < 1 {
		return errors.New("give a whole number above 0")
	}
	*c = countFlag(n)
	return nil
}

// A shardFlag is I/N.
type shardFlag verify.Shard

func (*shardFlag) Type() string { return "I/N" }

func (s *shardFlag) String() string {
	if s.Count == 0 {
		return ""
	}
	return fmt.Sprintf("%d/%d", s.Index, s.Count)
}

func (s *shardFlag) Set(value string) error {
	index, count, _ := strings.Cut(value, "/")
	if (*countFlag)(&s.Index).Set(index) != nil || (*countFlag)(&s.Count).Set(count) != nil || s.Index > s.Count {
		return errors.New("give I/N, with I from 1 to N")
	}
	return nil
}

// inputFlags say how to read a file. The commands check and show share them.
type inputFlags struct {
	verify.Options
	basePath string
	targets  targetFlags
}

func (f *inputFlags) addTo(cmd *cobra.Command) {
	f.Format, f.Limits = verify.Auto, f.Limits.WithDefaults()
	addChoice(cmd, &f.Format, "format", "what the input is", append([]verify.Format{verify.Auto}, verify.Formats()...)...)
	flags := cmd.Flags()
	flags.StringVar(&f.basePath, "base", "", "the `file` that split BTF continues: raw BTF, vmlinux, vmlinuz or a package")
	f.targets.addTo(cmd)
	flags.Var((*countFlag)(&f.Limits.Depth), "max-depth", "limit on the nesting of packings, archives and containers")
	flags.Var((*sizeFlag)(&f.Limits.Unpacked), "max-unpacked", "limit on what packed data expands to, but for cores and archives")
	flags.Var((*sizeFlag)(&f.Limits.Window), "max-window", "limit on a decompressor's window")
	flags.Var((*sizeFlag)(&f.Limits.Metadata), "max-metadata", "limit on what a parser holds in memory")
	flags.Var((*sizeFlag)(&f.Limits.Spill), "max-spill", "limit on what is kept of a stream in a temporary file")
	flags.Var((*countFlag)(&f.Limits.Work), "max-work", "limit on the work on a file, in steps for each byte of it as stored")
}

// options returns the options that the flags stand for.
func (f *inputFlags) options(cmd *cobra.Command) (opts verify.Options, err error) {
	if opts = f.Options; cmd.Flags().Changed("base") {
		if opts.Base, err = verify.LoadBase(cmd.Context(), f.basePath, f.Limits); err != nil {
			return opts, fmt.Errorf("cannot use the base %w", err)
		}
	}
	err = f.targets.apply(cmd, &opts)
	return opts, err
}
