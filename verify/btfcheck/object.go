package btfcheck

import (
	gabi "debug/elf"
	"errors"

	"github.com/dumpcheck/dumpcheck/internal/findings"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// ErrNoSection is returned by [Object] for a file that has no .BTF section.
var ErrNoSection = errors.New("the ELF file has no " + btf.SectionName + " section")

// Object checks the BTF of an ELF file: a kernel, a module or a compiler's output.
// It returns as much of the spec as could be read. The error is the ELF reader's.
func Object(object *elf.Object, opts Options) (*btf.Spec, []rule.Finding, error) {
	section := object.Section(btf.SectionName)
	if section == nil {
		return nil, nil, ErrNoSection
	}
	data, err := object.Data(section)
	if err != nil {
		return nil, nil, err
	}
	s := source{data: data, pointerSize: uint32(object.WordSize()), module: isModule(object)}
	s.unfinished = object.Type == gabi.ET_REL && !s.module

	var list findings.List
	if distilled := object.Section(distilledSection); distilled != nil {
		content, err := object.Data(distilled)
		if err != nil {
			return nil, nil, err
		}
		base, found := s.distilledBase(content, opts)
		list.Add(inSection(distilledSection, distilled, found)...)
		if base == nil {
			return nil, list.All(), nil
		}
		s.module, s.unfinished = true, false
		opts.Base = func() (*Base, error) { return base, nil }
	}
	spec, found := s.check(opts)
	list.Add(inSection(btf.SectionName, section, found)...)
	return spec, list.All(), nil
}

func isModule(object *elf.Object) bool {
	return object.Type == gabi.ET_REL && object.Section(".gnu.linkonce.this_module") != nil
}

func inSection(name string, section *elf.Section, found []rule.Finding) []rule.Finding {
	return findings.Within("section "+name, int64(section.Offset), found)
}
