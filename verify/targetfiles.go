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
	"maps"
	"os"
	"runtime"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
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

// LoadTargets reads the kernels in a file or below a folder: raw BTF, ELF or boot images,
// compressed or not, alone or in packages. Each must be valid, and there must be one.
//
// A kernel's configuration and modules are taken from where they conventionally lie. The
// modules are read only once an object needs them.
func LoadTargets(ctx context.Context, path string, limits parse.Limits) ([]*Target, error) {
	type result struct {
		kernels []*kernelFile
		err     error
	}
	read := func(ctx context.Context, e walk.Entry) (r result) {
		if r.err = e.Err; r.err == nil && (e.Folder == "" || !kernelfiles.IsModule(e.Path)) {
			r.kernels, r.err = targetFile{Origin: e.Origin, limits: limits}.kernels(ctx)
		}
		return r
	}
	var all []*kernelFile
	err := ordered.Map(ctx, walk.Files([]string{path}), runtime.GOMAXPROCS(0), read, func(r result) error {
		all = append(all, r.kernels...)
		return r.err
	})
	return newTargets(ctx, path, all, err)
}

// ReadTargets is [LoadTargets] for a reader, all of which it keeps. The name is that of its file.
func ReadTargets(ctx context.Context, r io.Reader, name string, limits parse.Limits) ([]*Target, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limits.WithDefaults().Unpacked)))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	all, err := targetFile{walk.Origin{Path: name}, data, limits}.kernels(ctx)
	return newTargets(ctx, name, all, err)
}

func newTargets(ctx context.Context, name string, kernels []*kernelFile, err error) (targets []*Target, _ error) {
	switch {
	case err != nil:
		return nil, err
	case kernels == nil:
		return nil, fmt.Errorf("%s: it is or holds no kernel with BTF: give a vmlinux, a boot image, their raw BTF, a package, or a folder of those", name)
	}
	var distinct []*kernelFile
	for _, k := range kernels {
		if !slices.ContainsFunc(distinct, k.isCopyOf) {
			distinct = append(distinct, k)
		}
	}
	err = ordered.Map(ctx, slices.Values(distinct), runtime.GOMAXPROCS(0), newTarget, func(t *Target) error {
		targets = append(targets, t)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return targets, nil
}

func newTarget(ctx context.Context, k *kernelFile) *Target {
	return &Target{btfcheck.NewTarget(k.spec, btfcheck.TargetInfo{
		Name: k.name(), Banner: cmp.Or(k.banner, kernelfiles.Release(cmp.Or(k.member, k.file.Path))), Config: k.config(ctx),
		Modules: func() iter.Seq2[string, *btf.Spec] { return k.modules(context.WithoutCancel(ctx)) },
	})}
}

// A targetFile is a file that may be or hold kernels. It can be read more than once.
type targetFile struct {
	walk.Origin
	data   []byte // nil unless it came from a reader
	limits parse.Limits
}

// check reads the file, once prepare has seen the check.
func (f targetFile) check(ctx context.Context, base *Base, prepare func(*check)) (Report, error) {
	return single(ctx, f.Path, Options{Base: base, Limits: f.limits, KeepModel: true}, func(c *check) intake.Result {
		c.isBase, c.input.HasBase = true, true
		if prepare(c); f.data != nil {
			return c.input.Bytes(f.data)
		}
		if !kernelfiles.NamesKernel(f.Path) {
			c.input.Origin = f.Origin
		}
		return c.input.File()
	})
}

// A kernelFile is a kernel as it was found.
type kernelFile struct {
	file     targetFile
	member   string   // its name in the file, if that is a container
	within   []string // and the way to it
	spec     *btf.Spec
	banner   string
	isObject bool
	beside   *kernelfiles.Companions // in its file
}

func (k *kernelFile) name() string {
	if k.member == "" {
		return k.file.Path
	}
	return k.file.Path + "(" + k.member + ")"
}

// readsKernel makes a check note what a target needs beside BTF.
func (c *check) readsKernel() {
	c.kernel = &kernelFile{}
	c.input.Image = c.kernel.seeImage
}

func (f targetFile) kernels(ctx context.Context) (found []*kernelFile, failed error) {
	var own *kernelFile
	var beside kernelfiles.Companions
	consider := func(k *kernelFile, r Report) {
		k.file, k.beside = f, &beside
		isSplit := slices.ContainsFunc(r.Findings, func(f rule.Finding) bool { return f.Rule == "input.needs-base" })
		if isSplit || r.Model.BTF != nil && r.Model.BTF.Base != nil {
			beside.Modules.Store(true)
		}
		switch i := slices.IndexFunc(r.Findings, func(f rule.Finding) bool { return f.Severity == rule.Error }); {
		case r.Status == Skipped, k.isObject, isSplit, r.Format != "" && r.Format != BTF:
		case i >= 0:
			failed = fmt.Errorf("%s: %s", text.Escape(k.name()), r.Findings[i].Summary())
		case r.Model.BTF != nil:
			k.spec, found = k.detached(r.Model.BTF), append(found, k)
		}
	}
	report, err := f.check(ctx, nil, func(c *check) {
		c.readsKernel()
		own, c.input.Excludes = c.kernel, beside.Excludes
		c.eachMember = func(m *check, r Report) {
			m.kernel.member, m.kernel.within = r.Path, m.member.Layer.Place().Within
			consider(m.kernel, r)
		}
	})
	if err != nil && !errors.Is(err, ErrUnchecked) {
		return nil, err
	}
	if report.Container != "" { // of which only damage to the whole counts
		report.Format, report.Findings = "", slices.DeleteFunc(report.Findings, func(f rule.Finding) bool {
			return f.Rule.Area() != "container" && f.Rule.Area() != "limit" && len(f.Within) > 0
		})
	}
	consider(own, report)
	if most := beside.MostKernels(); len(found) > most {
		return nil, fmt.Errorf("%s: it holds %s, but at most %s can be read from such a file: unpack it, and give the folder",
			f.Path, text.Count(len(found), "kernel"), text.Number(most))
	}
	slices.SortFunc(found, func(a, b *kernelFile) int { return cmp.Compare(a.member, b.member) })
	return found, failed
}

// detached returns a spec that does not keep the rest of its file in memory. A member's may
// lie in the buffer of a container, which its capacity does not show.
func (k *kernelFile) detached(spec *btf.Spec) *btf.Spec {
	if data := spec.Bytes(); k.member != "" || cap(data) > 2*len(data) {
		spec, _ = btf.Parse(bytes.Clone(data), spec.Base, k.file.limits) // it was parsed before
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
func (k *kernelFile) isCopyOf(other *kernelFile) bool {
	return k.banner != "" && k.banner == other.banner && bytes.Equal(k.spec.Bytes(), other.spec.Bytes())
}

// config returns the text of the configuration that lies beside the kernel, or nothing.
func (k *kernelFile) config(ctx context.Context) string {
	var text []byte
	for _, name := range kernelfiles.ConfigNames(cmp.Or(k.member, k.file.Path)) {
		switch {
		case text != nil, k.member != "" && !k.beside.Config.Load():
		case k.member != "":
			text = k.file.memberText(ctx, slices.Concat(k.within[:len(k.within)-1], MemberNamed(name)))
		case k.file.data == nil:
			text = kernelfiles.Head(name, mostConfig)
		}
	}
	return string(text)
}

const mostConfig = 4 << 20

func (f targetFile) memberText(ctx context.Context, within []string) (text []byte) {
	var r io.Reader = bytes.NewReader(f.data)
	if f.data == nil {
		file, err := os.Open(f.Path)
		if err != nil {
			return nil
		}
		defer file.Close()
		r = file
	}
	_ = Open(ctx, r, within, Options{Limits: f.limits}, func(member io.Reader) (err error) { // most packages lack it
		text, err = io.ReadAll(io.LimitReader(member, mostConfig))
		return err
	})
	return text
}

func (k *kernelFile) modulePaths() []string {
	if k.member != "" || k.file.data != nil {
		return nil
	}
	return kernelfiles.Modules(k.file.Path)
}

// modules yields by name the modules that lie with the kernel, but for those that it would not load.
func (k *kernelFile) modules(ctx context.Context) iter.Seq2[string, *btf.Spec] {
	base, specs := func() *Base { return &Base{k.name(), btfcheck.NewBase(k.spec)} }, map[string]*btf.Spec{}
	keep := func(r Report) {
		if r.Valid() && r.Model.BTF != nil && r.Model.BTF.Base != nil {
			specs[kernelfiles.ModuleName(r.Path)] = k.detached(r.Model.BTF)
		}
	}
	// What cannot be read is not at hand.
	if k.member != "" && k.beside.Modules.Load() {
		_, _ = k.file.check(ctx, base(), func(c *check) {
			c.input.Excludes, c.eachMember = kernelfiles.NamesKernel, func(_ *check, r Report) { keep(r) }
		})
	} else if paths := k.modulePaths(); paths != nil {
		_ = Batch{Options: Options{Base: base(), Limits: k.file.limits, KeepModel: true}}.Check(ctx, paths, func(r Report) error {
			keep(r)
			return nil
		})
	}
	return func(yield func(string, *btf.Spec) bool) {
		for _, name := range slices.Sorted(maps.Keys(specs)) {
			if !yield(name, specs[name]) {
				return
			}
		}
	}
}
