package verify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// A Base is a kernel's BTF, parsed once for any number of its modules to be checked against.
type Base struct {
	name string
	btf  *btfcheck.Base
}

// LoadBase reads a base from a file: raw BTF, ELF or a boot image, compressed or
// not. It must be valid, and stand alone.
func LoadBase(ctx context.Context, path string, limits parse.Limits) (*Base, error) {
	return newBase(ctx, path, limits, func(c *check) Report { return c.file(origin{path: path}) })
}

// ReadBase is [LoadBase] for a reader. Reports call the base by the given name.
func ReadBase(ctx context.Context, r io.Reader, name string, limits parse.Limits) (*Base, error) {
	return newBase(ctx, name, limits, func(c *check) Report { return c.reader(r) })
}

func newBase(ctx context.Context, name string, limits parse.Limits, read func(*check) Report) (*Base, error) {
	report, err := single(ctx, Options{Format: BTF, Limits: limits, KeepModel: true}, func(c *check) Report {
		c.isBase = true
		return read(c)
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
	if base == nil && !c.isBase && c.origin.path != "" {
		if path := conventionalBase(c.origin); path != "" {
			base, err = c.bases.load(c.ctx, path, c.Limits)
		}
	}
	if base == nil {
		return nil, err
	}
	c.report.Base = base.name
	return base.btf, nil
}

// conventionalBase returns the path of the kernel that a module most likely belongs
// to, or nothing.
func conventionalBase(from origin) string {
	candidates := installedKernels(from.path)
	if abs, err := filepath.Abs(from.path); len(candidates) == 0 && err == nil {
		candidates = installedKernels(abs)
	}
	if from.folder != "" {
		candidates = append(candidates, filepath.Join(from.folder, "vmlinux"))
	} else if from.path != StdinPath {
		candidates = append(candidates, filepath.Join(filepath.Dir(from.path), "vmlinux"))
	}
	for _, path := range candidates {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path
		}
	}
	return ""
}

// installedKernels lists where the kernel lies if path is below ROOT/lib/modules/RELEASE.
func installedKernels(path string) []string {
	for dir := filepath.Dir(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		modules := filepath.Dir(dir)
		if filepath.Base(modules) != "modules" || filepath.Base(filepath.Dir(modules)) != "lib" {
			continue
		}
		root, release := filepath.Dir(filepath.Dir(modules)), filepath.Base(dir)
		if filepath.Base(root) == "usr" {
			root = filepath.Dir(root)
		}
		return []string{
			filepath.Join(root, "boot", "vmlinuz-"+release),
			filepath.Join(root, "boot", "vmlinux-"+release),
			filepath.Join(dir, "vmlinuz"), // as Fedora and Arch install it
		}
	}
	return nil
}

// A baseCache holds the bases that were found by convention. A walk takes one
// kernel's modules after another's, so a few suffice, and memory stays flat.
type baseCache struct {
	mu     sync.Mutex
	recent []cachedBase // oldest first
}

type cachedBase struct {
	path string
	load func() (*Base, error)
}

func (c *baseCache) load(ctx context.Context, path string, limits parse.Limits) (*Base, error) {
	const capacity = 4
	c.mu.Lock()
	i := slices.IndexFunc(c.recent, func(b cachedBase) bool { return b.path == path })
	if i < 0 {
		c.recent = slices.Delete(c.recent, 0, len(c.recent)/capacity)
		i = len(c.recent)
		c.recent = append(c.recent, cachedBase{path, sync.OnceValues(func() (*Base, error) { return LoadBase(ctx, path, limits) })})
	}
	load := c.recent[i].load
	c.mu.Unlock()
	return load()
}
