package program

import (
	"cmp"
	gabi "debug/elf"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// An Extern is a name that the loader looks for in the kernel.
type Extern struct {
	Name []byte
	// Declared is its VAR or FUNC.
	Declared ctype.Type
	IsWeak   bool
	// IsOption is set for one of .kconfig. The others are of .ksyms.
	IsOption bool
}

// Constants are a section that is frozen before the verifier reads it.
type Constants struct {
	Data     []byte
	settings []setting // by offset
}

// A setting is a variable that an application may set before then.
type setting struct {
	name        []byte
	start, size uint64
}

// Setting returns the name of the variable that has a byte, if applications can set that one.
func (c *Constants) Setting(offset uint64) []byte {
	next, _ := slices.BinarySearchFunc(c.settings, offset+1, func(s setting, offset uint64) int { return cmp.Compare(s.start, offset) })
	if next == 0 || offset-c.settings[next-1].start >= c.settings[next-1].size {
		return nil
	}
	return c.settings[next-1].name
}

// Operations are a struct_ops map: a struct of programs that stands in for one of the kernel's.
type Operations struct {
	// Declared is its VAR.
	Declared ctype.Type
	// IsOptional is set if the map is made only when the application asks for it.
	IsOptional bool
	// Data is the struct's value.
	Data []byte
	// Programs are what its members point to, by their offset.
	Programs map[uint64]*Function

	start uint64
}

// A variable is an entry of a DATASEC.
type variable struct {
	ctype.Type
	symbol      *elf.Symbol // or nil
	start, size uint64
}

func (r *reader) readData() error {
	for i := range r.file.Sections {
		if name := string(r.file.Name(&r.file.Sections[i])); name == ".rodata" || strings.HasPrefix(name, ".rodata.") {
			data, err := r.file.Data(&r.file.Sections[i])
			if err != nil {
				return err
			}
			r.constants[gabi.SectionIndex(i)] = &Constants{Data: data}
		}
	}
	symbol := r.file.Finder(func(s *elf.Symbol) bool { return s.Type == gabi.STT_OBJECT || s.Section == gabi.SHN_UNDEF })
	for t := range r.Types.Spec.Types() {
		if t.Kind() == btf.KindDatasec && r.Spend(2*meter.PerName.Times(1+int64(t.Vlen()))) {
			if err := r.readSection(objfile.Name(r.Types.Spec, t.Name()), r.variables(t, symbol)); err != nil {
				return err
			}
		}
	}
	for _, c := range r.constants {
		slices.SortStableFunc(c.settings, func(a, b setting) int { return cmp.Compare(a.start, b.start) })
	}
	return nil
}

func (r *reader) variables(section btf.Type, symbol func([]byte) *elf.Symbol) (all []variable) {
	for i := range section.Vlen() {
		entry := section.Entry(i)
		v := variable{Type: r.Types.Type(entry.Var), start: uint64(entry.Offset), size: uint64(entry.Size)}
		if v.Kind() != btf.KindVar && v.Kind() != btf.KindFunc {
			continue
		}
		if v.symbol = symbol(v.Name()); v.symbol != nil { // compilers leave the offsets to the symbols
			v.start = v.symbol.Value
		}
		all = append(all, v)
	}
	return all
}

func (r *reader) readSection(name []byte, variables []variable) error {
	section, exists := r.file.SectionNamed(name)
	switch plain, optional := strings.CutPrefix(string(name), "?"); {
	case string(name) == ".ksyms", string(name) == ".kconfig":
		for _, v := range variables {
			if v.symbol != nil && v.symbol.Section == gabi.SHN_UNDEF && r.externs[v.symbol] == nil {
				e := &Extern{Name: v.Name(), Declared: v.Type, IsWeak: v.symbol.Bind == gabi.STB_WEAK, IsOption: plain == ".kconfig"}
				r.Externs, r.externs[v.symbol] = append(r.Externs, e), e
			}
		}
	case r.constants[section] != nil:
		for _, v := range variables {
			if c := r.constants[section]; v.Linkage() != btf.Static || v.Inner().IsVolatile() {
				c.settings = append(c.settings, setting{v.Name(), v.start, v.size})
			}
		}
	case exists && (plain == ".struct_ops" || plain == ".struct_ops.link"):
		data, err := r.file.Data(&r.file.Sections[section])
		for _, v := range variables {
			if t := v.Inner().Bare(); t.Kind() == btf.KindStruct && cursor.Fits(v.start, uint64(t.Size()), uint64(len(data))) {
				ops := &Operations{v.Type, optional, data[v.start:][:t.Size()], map[uint64]*Function{}, v.start}
				r.Operations, r.tables[section] = append(r.Operations, ops), append(r.tables[section], ops)
			}
		}
		return err
	}
	return nil
}

// setOperation notes a program that a relocation puts into a struct_ops map.
func (r *reader) setOperation(section gabi.SectionIndex, e objfile.Relocation) {
	if !r.Spend(meter.PerItem.Times(int64(len(r.tables[section])))) {
		return
	}
	for _, ops := range r.tables[section] {
		if f, offset := r.functionFrom(e.Symbol.Section, e.Symbol.Value), e.Offset-ops.start; offset < uint64(len(ops.Data)) && f != nil {
			ops.Programs[offset] = f
			return
		}
	}
}
