// Package program reads a compiler's object as a loader does: its functions, their
// instructions, and what those refer to. It judges nothing, and passes over what is malformed.
package program

import (
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// An Object is the code and the data of one file.
type Object struct {
	Types *ctype.Unit
	// Code has the instructions of all sections, end to end.
	Code []Instruction
	// Functions are in the order of their code.
	Functions []*Function
	// Relocations are in the order of .BTF.ext. Those that lie in no function are left out.
	Relocations []Relocation
	Externs     []*Extern
	Operations  []*Operations

	lines []line // in the order of their instructions
}

// A Function is a program, or what programs call.
type Function struct {
	Name, Section []byte
	Start, End    PC
	// Prototype is void if the object does not give it.
	Prototype ctype.Type
	// IsGlobal is set if the verifier takes it alone, and not as a part of each caller.
	IsGlobal bool
	// Callees are the functions that it calls or takes the address of.
	Callees []*Function

	offset int64 // in the file
}

// IsProgram reports whether the function is loaded for its own sake.
func (f *Function) IsProgram() bool { return string(f.Section) != ".text" }

// Span returns where one of the function's instructions lies in the file.
func (f *Function) Span(pc PC) rule.Span {
	return rule.Span{Offset: f.offset + InstructionSize*int64(pc-f.Start), Length: InstructionSize}
}

// A Relocation is a CO-RE relocation of one instruction.
type Relocation struct {
	btf.Relocation
	At PC
	In *Function
}

// A Reference is what an instruction's symbol stands for. For a map or for data that can
// change, only the name is set.
type Reference struct {
	Name     []byte
	From     PC
	Function *Function
	Extern   *Extern
	Constant *Constants
	// Offset counts from the start of Constant.
	Offset uint64
}

type reader struct {
	*Object
	*meter.Meter
	file      *objfile.File
	budget    limit.Budget
	sections  map[gabi.SectionIndex]extent // of code
	constants map[gabi.SectionIndex]*Constants
	externs   map[*elf.Symbol]*Extern
	tables    map[gabi.SectionIndex][]*Operations
}

type extent struct{ start, end PC }

// TypesOf returns the types of an object, whose pointers have 8 bytes on any machine.
func TypesOf(spec *btf.Spec) *ctype.Unit { return &ctype.Unit{Spec: spec, PointerSize: 8} }

// Read reads an object. The error is the ELF reader's, or that of a limit.
func Read(file *objfile.File, spec *btf.Spec, ext *btf.Ext, m *meter.Meter) (*Object, error) {
	r := reader{
		Object: &Object{Types: TypesOf(spec)}, Meter: m, file: file, budget: limit.NewBudget(m.Limits),
		sections: map[gabi.SectionIndex]extent{}, constants: map[gabi.SectionIndex]*Constants{},
		externs: map[*elf.Symbol]*Extern{}, tables: map[gabi.SectionIndex][]*Operations{},
	}
	for _, step := range []func() error{r.readCode, r.readFunctions, r.readData, r.readReferences} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	r.readExt(ext)
	r.link()
	return r.Object, m.Err()
}

func (r *reader) readCode() error {
	var contents [][]byte
	var end PC
	var last rule.Span
	for i := range r.file.Sections {
		section := &r.file.Sections[i]
		if section.Type != gabi.SHT_PROGBITS || section.Flags&gabi.SHF_EXECINSTR == 0 {
			continue
		}
		data, err := r.file.Data(section)
		if err != nil {
			return err
		}
		start := end
		contents, end, last = append(contents, data), end+PC(len(data)/InstructionSize), section.Header
		r.sections[gabi.SectionIndex(i)] = extent{start, end}
	}
	if err := limit.Grow(&r.budget, &r.Code, uint64(end), last); err != nil {
		return err
	}
	for _, data := range contents {
		for c := cursor.New(data, r.file.Order); c.Len() >= InstructionSize; {
			r.Code = append(r.Code, readInstruction(&c, r.file.Order))
		}
	}
	return nil
}

func (r *reader) readFunctions() error {
	for _, s := range r.file.Symbols {
		if start, ok := r.locate(s.Section, s.Value); ok && s.Type == gabi.STT_FUNC && s.Size >= InstructionSize {
			section := &r.file.Sections[s.Section]
			r.Functions = append(r.Functions, &Function{
				Name: s.Name, Section: r.file.Name(section), offset: int64(section.Offset + s.Value),
				Start: start, End: start + PC(min(s.Size/InstructionSize, uint64(r.sections[s.Section].end-start))),
				IsGlobal: s.Visibility != gabi.STV_HIDDEN && s.Visibility != gabi.STV_INTERNAL, // until its BTF is known
			})
		}
	}
	slices.SortStableFunc(r.Functions, func(a, b *Function) int { return cmp.Compare(a.Start, b.Start) })
	r.Functions = slices.CompactFunc(r.Functions, func(a, b *Function) bool { return a.Start == b.Start })
	for i := 1; i < len(r.Functions); i++ {
		r.Functions[i-1].End = min(r.Functions[i-1].End, r.Functions[i].Start)
	}
	return nil
}

// locate finds the instruction at a byte of a section.
func (r *reader) locate(section gabi.SectionIndex, offset uint64) (_ PC, ok bool) {
	e := r.sections[section]
	return e.start + PC(offset/InstructionSize), offset%InstructionSize == 0 && offset/InstructionSize < uint64(e.end-e.start)
}

// FunctionAt returns the function that has an instruction, or nil.
func (o *Object) FunctionAt(pc PC) *Function {
	i, _ := slices.BinarySearchFunc(o.Functions, pc, func(f *Function, pc PC) int { return cmp.Compare(f.End-1, pc) })
	if i == len(o.Functions) || pc < o.Functions[i].Start {
		return nil
	}
	return o.Functions[i]
}

// functionFrom returns the function that starts at a byte of a section, or nil.
func (r *reader) functionFrom(section gabi.SectionIndex, offset uint64) *Function {
	pc, ok := r.locate(section, offset)
	if f := r.FunctionAt(pc); ok && f != nil && f.Start == pc {
		return f
	}
	return nil
}

func (r *reader) readReferences() error {
	for section, table := range r.file.RelocationTables() {
		if _, isCode := r.sections[section]; !isCode && r.tables[section] == nil {
			continue
		}
		entries, err := r.file.Relocations(table)
		if err != nil {
			return err
		}
		for e := range entries {
			if e.Symbol == nil || !r.Spend(meter.PerName) {
				continue
			}
			if pc, ok := r.locate(section, e.Offset); ok {
				r.Code[pc].Refers = r.reference(pc, e.Symbol)
			} else {
				r.setOperation(section, e)
			}
		}
	}
	return nil
}

func (r *reader) reference(pc PC, s *elf.Symbol) *Reference {
	in := &r.Code[pc]
	offset := s.Value + uint64(in.Immediate)
	if in.Op == Jump|Call {
		offset = s.Value + InstructionSize*uint64(int64(in.Immediate)+1)
	}
	return &Reference{Name: s.Name, From: pc, Function: r.functionFrom(s.Section, offset), Extern: r.externs[s], Constant: r.constants[s.Section], Offset: offset}
}

// link finds where jumps and calls lead.
func (r *reader) link() {
	for _, f := range r.Functions {
		f.IsGlobal = f.IsGlobal && !f.Prototype.IsVoid()
		for pc := f.Start; pc < f.End; pc++ {
			in := &r.Code[pc]
			if to, ok := f.JumpFrom(pc, in); ok {
				r.Code[to].IsJumpedTo = true
			}
			if in.Op == Jump|Call && in.Source == ofFunction && in.Refers == nil { // within its section
				in.Refers = &Reference{Function: r.FunctionAt(pc + PC(in.Immediate) + 1)}
			}
			if in.Refers != nil && in.Refers.Function != nil {
				f.Callees = append(f.Callees, in.Refers.Function)
			}
		}
	}
}

// JumpFrom returns where an instruction of the function jumps to, unless it is no jump or
// leaves the function.
func (f *Function) JumpFrom(pc PC, in *Instruction) (_ PC, ok bool) {
	distance, ok := in.Distance()
	to := int64(pc) + 1 + distance
	return PC(to), ok && int64(f.Start) <= to && to < int64(f.End)
}

// Closure returns the function and all that are loaded with it.
func (f *Function) Closure(m *meter.Meter) []*Function {
	all, seen := []*Function{f}, map[*Function]bool{f: true}
	for i := 0; i < len(all) && m.Spend(meter.PerName+meter.PerItem.Times(int64(len(all[i].Callees)))); i++ {
		for _, callee := range all[i].Callees {
			if !seen[callee] {
				all, seen[callee] = append(all, callee), true
			}
		}
	}
	return all
}
