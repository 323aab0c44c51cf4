// Package loading holds what the models of libbpf, cilium/ebpf and aya share.
//
// A loader first opens an object, which does not depend on the kernel: it makes demands
// of its own, and fills in the sizes, offsets and externs that a compiler leaves open. Then
// it replaces what the kernel is too old for, and hands the result over. What the kernel
// finds in that is traced back to the file.
//
// Where a loader would give up, its model goes on. So any of its rules can be disabled.
package loading

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// The sections that mean the same to several loaders. The first two exist only in BTF.
const (
	KconfigSection = ".kconfig"
	KsymsSection   = ".ksyms"
	TextSection    = ".text"
)

// A Handover returns what becomes of an opened object's BTF on a kernel: warnings, and
// last the refusal, if there is one. Their offsets are those of .BTF. The error is a limit's.
type Handover func(kernel.Version) ([]rule.Finding, error)

// An Object is a compiler's output that a loader is opening.
type Object struct {
	*objfile.File
	Loader mapdef.Dialect
	Spec   *btf.Spec
	// Ext is empty if the section is missing, or if ExtFault says why it cannot be read.
	Ext      *btf.Ext
	ExtFault string
	Code

	// InFile and InTypes are the loader's own findings, with the offsets of the file and of .BTF.
	InFile, InTypes findings.List
	// Err is the first error of the ELF reader or of a limit. After one, the findings are incomplete.
	Err error

	Limits parse.Limits
	budget limit.Budget
}

// New reads what all loaders need of an object. The parser of .BTF.ext is nil if there is no such section.
func New(loader mapdef.Dialect, file *objfile.File, spec *btf.Spec, ext func() (*btf.Ext, error), limits parse.Limits) *Object {
	o := &Object{File: file, Loader: loader, Spec: spec, Ext: &btf.Ext{}, Limits: limits, budget: limit.NewBudget(limits)}
	const copies = 3 // the changed BTF, and the indexes into it
	if o.Hold(copies*uint64(len(spec.Bytes()))) && ext != nil {
		o.takeExt(ext())
	}
	if IsForBPF(file.Object) {
		o.readCode()
	}
	return o
}

// IsForBPF reports whether loaders take an object's machine for BPF. The first compilers named none.
func IsForBPF(object *elf.Object) bool {
	return object.Machine == gabi.EM_BPF || object.Machine == gabi.EM_NONE
}

func (o *Object) takeExt(ext *btf.Ext, err error) {
	switch refusal := findings.OfRefusal(err); {
	case err == nil && ext.Flags != 0 && o.Loader != mapdef.Aya:
		o.ExtFault = fmt.Sprintf("its flags are %#x", ext.Flags)
	case err == nil:
		o.Ext = ext
	case refusal[0].Rule.Area() == "limit":
		o.Err = err
	default:
		o.ExtFault = refusal[0].Message
	}
}

// Read returns the content of a section, or nothing after an error.
func (o *Object) Read(s *elf.Section) (data []byte) {
	if o.Err == nil {
		data, o.Err = o.Data(s)
	}
	return data
}

// Hold pays for memory that stays in use, and reports whether to go on.
func (o *Object) Hold(size uint64) bool {
	if o.Err == nil {
		o.Err = o.budget.Take(size, rule.Span{})
	}
	return o.Err == nil
}

// Spend pays for work that an input can multiply, and reports whether to go on.
func (o *Object) Spend(cost limit.Steps) bool {
	if o.Err == nil {
		o.Err = limit.Spend(o.Limits, cost)
	}
	return o.Err == nil
}

// TypeName returns the name of a type, which may be void.
func (o *Object) TypeName(t btf.Type) text.Name {
	if t.ID == btf.Void {
		return nil
	}
	return objfile.Name(o.Spec, t.Name())
}

// SectionName returns the name of a section, or nothing if there is none of that index.
func (o *Object) SectionName(i gabi.SectionIndex) text.Name {
	if i == gabi.SHN_UNDEF || int(i) >= len(o.Sections) {
		return nil
	}
	return o.Name(&o.Sections[i])
}

// AllSections yields the sections with their names.
func (o *Object) AllSections() iter.Seq2[text.Name, *elf.Section] {
	return func(yield func(text.Name, *elf.Section) bool) {
		for i := range o.Sections {
			if s := &o.Sections[i]; !yield(o.Name(s), s) {
				return
			}
		}
	}
}

// Datasecs yields the DATASECs.
func (o *Object) Datasecs() iter.Seq[btf.Type] {
	return func(yield func(btf.Type) bool) {
		for t := range o.Spec.Types() {
			if t.Kind() == btf.KindDatasec && !yield(t) {
				return
			}
		}
	}
}

// Datasec returns the first DATASEC of a name, or void.
func (o *Object) Datasec(name string) btf.Type {
	for t := range o.Datasecs() {
		if string(o.TypeName(t)) == name {
			return t
		}
	}
	return btf.Type{}
}

// Site returns the site of a type.
func (o *Object) Site(id btf.TypeID) btfsite.Site { return btfsite.Of(o.Spec, id) }

// HasPrefix reports whether a name starts with one of the prefixes.
func HasPrefix(name []byte, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if bytes.HasPrefix(name, []byte(prefix)) {
			return true
		}
	}
	return false
}

// IsVisible reports whether other objects may refer to a symbol.
func IsVisible(s *elf.Symbol) bool { return s.Bind == gabi.STB_GLOBAL || s.Bind == gabi.STB_WEAK }

// IsExtern reports whether a symbol is one that a loader may resolve.
func IsExtern(s *elf.Symbol) bool {
	return IsVisible(s) && s.Section == gabi.SHN_UNDEF && s.Type == gabi.STT_NOTYPE
}

// IsHidden reports whether a symbol is kept from all but the objects that it is linked with.
func IsHidden(s *elf.Symbol) bool {
	return s.Visibility == gabi.STV_HIDDEN || s.Visibility == gabi.STV_INTERNAL
}

// IsCode reports whether a section has instructions.
func IsCode(s *elf.Section) bool {
	return s.Type == gabi.SHT_PROGBITS && s.Flags&gabi.SHF_EXECINSTR != 0 && s.Size > 0
}
