package btfcheck

import (
	gabi "debug/elf"
	"errors"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// ErrNoSection is returned by [Object] for a file that has no .BTF section.
var ErrNoSection = errors.New("the ELF file has no " + btf.SectionName + " section")

// Object checks the BTF of an ELF file: a kernel, a module, or a compiler's output with
// its .BTF.ext. It returns as much of the spec as could be read. The error is the ELF
// reader's.
func Object(object *elf.Object, opts Options) (*btf.Spec, []rule.Finding, error) {
	o, err := openObject(object, opts)
	if err != nil {
		return nil, nil, err
	}
	spec, found := o.checkTypes()
	if o.ext != nil {
		more, err := o.checkExt(spec)
		if err != nil {
			return spec, nil, err
		}
		found = append(found, more...)
	}
	if opts.kernels() != nil {
		found, err = o.forKernel(spec, found)
	}
	opts.Summary.noteReaders(spec, found)
	if err == nil {
		found, err = o.forTargets(spec, found)
	}
	return spec, found, err
}

// An objectCheck is the check of one ELF file.
type objectCheck struct {
	*elf.Object
	opts   Options
	source source
	// The sections, of which all but the first may be nil.
	types, distilled, ext *content
	// file reads the symbols, which kernels and modules have many of and no use for.
	file func() (*objfile.File, error)
	// parseExt parses ext once.
	parseExt func() (*btf.Ext, error)
	// opened is kept for the next kernel, once a loader has opened the object.
	opened *opened
}

// content is what a section holds.
type content struct {
	name   string
	offset int64
	data   []byte
}

// locate moves findings from the section's bytes into the file.
func (c *content) locate(found ...rule.Finding) []rule.Finding {
	return findings.Within("section "+c.name, c.offset, findings.Quote(0, c.data, found))
}

func openObject(object *elf.Object, opts Options) (o *objectCheck, err error) {
	o = &objectCheck{Object: object, opts: opts, file: sync.OnceValues(func() (*objfile.File, error) { return objfile.Index(object) })}
	if o.types, err = o.read(btf.SectionName); err != nil {
		return nil, err
	}
	if o.types == nil {
		return nil, ErrNoSection
	}
	if o.distilled, err = o.read(distilledSection); err != nil {
		return nil, err
	}
	if o.ext, err = o.read(btf.ExtSectionName); err != nil {
		return nil, err
	}
	o.parseExt = sync.OnceValues(func() (*btf.Ext, error) { return btf.ParseExt(o.ext.data, opts.Limits) })
	module := isModule(object) || o.distilled != nil
	o.source = source{data: o.types.data, pointerSize: uint32(object.WordSize()), module: module, unfinished: object.Type == gabi.ET_REL && !module}.read(opts)
	return o, nil
}

// read returns the content of a section, or nil if there is none of that name.
func (o *objectCheck) read(name string) (*content, error) {
	section := o.Section(name)
	if section == nil {
		return nil, nil
	}
	if section.Type == gabi.SHT_NOBITS { // its offset means nothing
		return &content{name: name, offset: section.Header.Offset}, nil
	}
	data, err := o.Data(section)
	return &content{name, int64(section.Offset), data}, err
}

// isWhole reports whether the spec has all of .BTF. If not, the check of .BTF says so, under a
// rule that cannot be disabled.
func (o *objectCheck) isWhole(spec *btf.Spec) bool {
	if spec.Base != nil {
		_, err := btf.Parse(o.types.data, spec.Base, o.opts.Limits)
		return err == nil
	}
	_, err := o.source.reading.Spec()
	return err == nil
}

func isModule(object *elf.Object) bool {
	return object.Type == gabi.ET_REL && object.Section(".gnu.linkonce.this_module") != nil
}

// checkTypes judges .BTF, and .BTF.base if there is one, by the default profile.
func (o *objectCheck) checkTypes() (*btf.Spec, []rule.Finding) {
	var list findings.List
	opts := o.opts
	if o.distilled != nil {
		base, found := o.source.distilledBase(o.distilled.data, opts)
		list.Add(o.distilled.locate(found...)...)
		if base == nil {
			return nil, list.All()
		}
		opts.Base = func() (*Base, error) { return base, nil }
	}
	spec, found := o.source.check(opts)
	list.Add(o.types.locate(found...)...)
	return spec, list.All()
}
