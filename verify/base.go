package verify

import (
	"bytes"
	"context"
	gabi "debug/elf"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/bases"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
	"github.com/dumpcheck/dumpcheck/verify/internal/kernelfiles"
)

// A Base is a kernel's BTF, parsed once for any number of its modules to be checked against.
type Base struct {
	name string
	btf  *btfcheck.Base
}

// LoadBase reads a base from a file: raw BTF, ELF, a boot image, or a package with one
// kernel, compressed or not. It must be valid, and stand alone.
func LoadBase(ctx context.Context, path string, limits parse.Limits) (*Base, error) {
	return newBase(ctx, path, path, limits, (*intake.Input).File)
}

// ReadBase is [LoadBase] for a reader. Reports call the base by the given name.
func ReadBase(ctx context.Context, r io.Reader, name string, limits parse.Limits) (*Base, error) {
	return newBase(ctx, name, "", limits, func(in *intake.Input) intake.Result { return in.Reader(r) })
}

func newBase(ctx context.Context, name, path string, limits parse.Limits, read func(*intake.Input) intake.Result) (*Base, error) {
	var choice baseChoice
	report, err := single(ctx, path, Options{Format: BTF, Limits: limits, KeepModel: true}, func(c *check) intake.Result {
		c.isBase, c.eachMember = true, choice.consider
		c.input.HasBase, c.input.Excludes = true, kernelfiles.IsModule
		return read(&c.input)
	})
	if report.Container != "" && ctx.Err() == nil {
		report, err = choice.made(report)
		name += "(" + report.Path + ")"
	}
	if i := slices.IndexFunc(report.Findings, func(f rule.Finding) bool { return f.Severity == rule.Error }); i >= 0 {
		err = errors.New(report.Findings[i].Summary())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", strings.TrimSuffix(name, "()"), err)
	}
	return &Base{name: name, btf: btfcheck.NewBase(report.Model.BTF)}, nil
}

// A baseChoice picks the kernel in a container: what is named like one, or else any BTF.
type baseChoice struct {
	named, others []Report // two of each are enough to tell that there are too many
}

func (b *baseChoice) consider(_ *check, r Report) {
	list := &b.others
	if kernelfiles.NamesKernel(r.Path) {
		list = &b.named
	} else if r.Format != BTF || !r.Valid() || r.Model.Frame.Object != nil && r.Model.Frame.Object.Type == gabi.ET_REL {
		return
	}
	isCopy := func(known Report) bool {
		return known.Valid() && r.Valid() && bytes.Equal(known.Model.BTF.Bytes(), r.Model.BTF.Bytes())
	}
	if len(*list) < 2 && !slices.ContainsFunc(*list, isCopy) {
		*list = append(*list, r)
	}
}

// made returns the report on the kernel, or that on the container if it is at fault.
func (b *baseChoice) made(whole Report) (Report, error) {
	found := b.named
	if len(found) == 0 {
		found = b.others
	}
	isOwn := func(f rule.Finding) bool {
		return f.Severity == rule.Error && (f.Rule.Area() == "container" || f.Rule.Area() == "limit" || len(f.Within) == 0 && len(found) > 0)
	}
	switch i := slices.IndexFunc(whole.Findings, isOwn); {
	case i >= 0:
		return Report{Findings: whole.Findings[i:]}, nil
	case len(found) > 1:
		return Report{}, errors.New("it holds more than one kernel: unpack it, and give one of them")
	case len(found) == 0 && whole.Status == Invalid:
		return Report{Findings: whole.Findings}, nil
	case len(found) == 0:
		return Report{}, errors.New("it holds no kernel with BTF")
	}
	return found[0], nil
}

// findBase returns the base for the file being checked, or nil, and notes it in the report.
func (c *check) findBase() (_ *btfcheck.Base, err error) {
	base := c.Base
	if base == nil && !c.isBase {
		base, err = c.conventionalBase()
	}
	if base == nil {
		return nil, err
	}
	c.baseName = base.name
	return base.btf, nil
}

// conventionalBase returns nil if there is no kernel where one would lie. A member's name
// is only ever compared with those of other members.
func (c *check) conventionalBase() (*Base, error) {
	ctx, path := c.input.Context, ""
	switch {
	case c.member != nil && c.member.Kernel() != nil:
		kernel := c.member.Kernel()
		return c.outer.inside.Load(kernel, func() (*Base, error) { return newBase(ctx, kernel.Name, kernel.Name, c.Limits, kernel.Reread) })
	case c.member != nil:
		path = bases.BesideInitramfs(c.outer.input.Path)
	case c.input.Path != "":
		path = bases.Conventional(c.input.Origin)
	}
	if path == "" {
		return nil, nil
	}
	return c.bases.Load(path, func() (*Base, error) { return LoadBase(ctx, path, c.Limits) })
}
