package verify

import (
	"bytes"
	"cmp"
	"context"
	gabi "debug/elf"
	"errors"
	"fmt"
	"io"
	"iter"
	"runtime"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
	"github.com/dumpcheck/dumpcheck/verify/internal/kernelfiles"
	"github.com/dumpcheck/dumpcheck/verify/internal/ordered"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// LoadTargets reads the kernel in a file, or all kernels below a folder: raw BTF, ELF or
// boot images, compressed or not. Each must be valid, and there must be one.
//
// A kernel's configuration and modules are taken from where they conventionally lie. The
// modules are read only once an object needs them.
func LoadTargets(ctx context.Context, path string, limits parse.Limits) (targets []*Target, err error) {
	var known []kernelFile
	read := func(ctx context.Context, e walk.Entry) kernelFile {
		switch {
		case e.Err != nil:
			return kernelFile{name: e.Path, err: e.Err}
		case e.Folder != "" && kernelfiles.IsModule(e.Path):
			return kernelFile{}
		}
		return readKernel(ctx, e.Origin, limits, (*intake.Input).File)
	}
	err = ordered.Map(ctx, walk.Files([]string{path}), runtime.GOMAXPROCS(0), read, func(k kernelFile) error {
		if k.err != nil {
			return fmt.Errorf("%s: %w", k.name, k.err)
		}
		if k.spec != nil && !slices.ContainsFunc(known, k.isCopyOf) {
			known = append(known, k)
			targets = append(targets, k.target(kernelfiles.Config(k.name), func() iter.Seq2[string, *btf.Spec] {
				return k.modules(context.WithoutCancel(ctx), limits)
			}))
		}
		return nil
	})
	if err == nil && targets == nil {
		err = fmt.Errorf("%s: it holds no kernel with BTF", path)
	}
	return targets, err
}

// ReadTargets is [LoadTargets] for a reader. The name is that of its file.
func ReadTargets(ctx context.Context, r io.Reader, name string, limits parse.Limits) ([]*Target, error) {
	k := readKernel(ctx, walk.Origin{Path: name}, limits, func(in *intake.Input) intake.Result { return in.Reader(r) })
	if k.err != nil {
		return nil, fmt.Errorf("%s: %w", name, k.err)
	}
	return []*Target{k.target("", nil)}, nil
}

// A kernelFile is what reading a target has found. The zero value is a file of no interest.
type kernelFile struct {
	name     string
	spec     *btf.Spec
	banner   string
	isObject bool
	err      error
}

func readKernel(ctx context.Context, from walk.Origin, limits parse.Limits, read func(*intake.Input) intake.Result) kernelFile {
	k := &kernelFile{name: from.Path}
	report, err := single(ctx, from.Path, Options{Limits: limits, KeepModel: true}, func(c *check) intake.Result {
		c.isBase, c.kernel, c.input.Image = true, k, k.seeImage
		if !kernelfiles.NamesKernel(from.Path) {
			c.input.Origin = from
		}
		return read(&c.input)
	})
	if ctx.Err() != nil {
		return kernelFile{name: k.name, err: ctx.Err()}
	}
	isSplit := slices.ContainsFunc(report.Findings, func(f rule.Finding) bool { return f.Rule == "input.needs-base" })
	isOther := report.Status == Skipped || k.isObject || isSplit || report.Format != "" && report.Format != BTF
	switch i := slices.IndexFunc(report.Findings, func(f rule.Finding) bool { return f.Severity == rule.Error }); {
	case isOther && from.Folder != "":
	case isOther:
		k.err = errors.New("this is no kernel: give a vmlinux, a boot image, their raw BTF, or a folder of those")
	case i >= 0:
		k.err = errors.New(report.Findings[i].Summary())
	default:
		k.spec, k.err = detached(report.Model.BTF, limits), err
	}
	return *k
}

// detached returns a spec that does not keep the rest of its file in memory.
func detached(spec *btf.Spec, limits parse.Limits) *btf.Spec {
	if data := spec.Bytes(); cap(data) > 2*len(data) {
		spec, _ = btf.Parse(bytes.Clone(data), spec.Base, limits) // it was parsed before
	}
	return spec
}

// seeObject hears of the ELF file that the BTF is in, if a target is being read.
func (k *kernelFile) seeObject(object *elf.Object) {
	if k == nil {
		return
	}
	k.isObject = object.Type == gabi.ET_REL
	if section := object.Section(".rodata"); section != nil && !k.isObject {
		data, _ := object.Data(section) // the file's name may tell the release instead
		k.seeImage(data)
	}
}

func (k *kernelFile) seeImage(image []byte) { k.banner = kernelfiles.Banner(image) }

// isCopyOf reports whether a kernel has been met under another path, as packages have it.
func (k kernelFile) isCopyOf(other kernelFile) bool {
	return k.banner != "" && k.banner == other.banner && bytes.Equal(k.spec.Bytes(), other.spec.Bytes())
}

func (k kernelFile) target(config string, modules func() iter.Seq2[string, *btf.Spec]) *Target {
	return &Target{btfcheck.NewTarget(k.spec, btfcheck.TargetInfo{
		Name: k.name, Banner: cmp.Or(k.banner, kernelfiles.Release(k.name)), Config: config, Modules: modules,
	})}
}

// modules yields the modules that lie with a kernel, but for those that it would not load.
func (k kernelFile) modules(ctx context.Context, limits parse.Limits) iter.Seq2[string, *btf.Spec] {
	return func(yield func(string, *btf.Spec) bool) {
		paths := kernelfiles.Modules(k.name)
		if paths == nil {
			return
		}
		opts := Options{Format: BTF, Base: &Base{k.name, btfcheck.NewBase(k.spec)}, Limits: limits, KeepModel: true}
		read := func(ctx context.Context, path string) kernelFile {
			if report, err := File(ctx, path, opts); err == nil && report.Valid() && report.Model.BTF.Base != nil {
				return kernelFile{name: kernelfiles.ModuleName(path), spec: detached(report.Model.BTF, limits)}
			}
			return kernelFile{}
		}
		_ = ordered.Map(ctx, slices.Values(paths), runtime.GOMAXPROCS(0), read, func(m kernelFile) error { // its only error is this one
			if m.spec != nil && !yield(m.name, m.spec) {
				return io.EOF
			}
			return nil
		})
	}
}
