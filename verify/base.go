package verify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/bases"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
)

// A Base is a kernel's BTF, parsed once for any number of its modules to be checked against.
type Base struct {
	name string
	btf  *btfcheck.Base
}

// LoadBase reads a base from a file: raw BTF, ELF or a boot image, compressed or
// not. It must be valid, and stand alone.
func LoadBase(ctx context.Context, path string, limits parse.Limits) (*Base, error) {
	return newBase(ctx, path, path, limits, (*intake.Input).File)
}

// ReadBase is [LoadBase] for a reader. Reports call the base by the given name.
func ReadBase(ctx context.Context, r io.Reader, name string, limits parse.Limits) (*Base, error) {
	return newBase(ctx, name, "", limits, func(in *intake.Input) intake.Result { return in.Reader(r) })
}

func newBase(ctx context.Context, name, path string, limits parse.Limits, read func(*intake.Input) intake.Result) (*Base, error) {
	report, err := single(ctx, path, Options{Format: BTF, Limits: limits, KeepModel: true}, func(c *check) intake.Result {
		c.isBase = true
		return read(&c.input)
	})
	if i := slices.IndexFunc(report.Findings, func(f rule.Finding) bool { return f.Severity == rule.Error }); i >= 0 {
		err = errors.New(report.Findings[i].Summary())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &Base{name: name, btf: btfcheck.NewBase(report.Model.BTF)}, nil
}

// findBase returns the base for the file being checked, or nil, and notes it in the report.
func (c *check) findBase() (_ *btfcheck.Base, err error) {
	base := c.Base
	if base == nil && !c.isBase && c.input.Path != "" {
		if path := bases.Conventional(c.input.Origin); path != "" {
			base, err = c.bases.Load(path, func() (*Base, error) { return LoadBase(c.input.Context, path, c.Limits) })
		}
	}
	if base == nil {
		return nil, err
	}
	c.baseName = base.name
	return base.btf, nil
}
