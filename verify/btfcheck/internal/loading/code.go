package loading

import (
	"cmp"
	gabi "debug/elf"
	"slices"
	"unsafe"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// Code is the functions of an object, and what refers to what.
type Code struct {
	// Functions are in the order of their places. Of several names for one, the first counts.
	Functions []Function
	// References are the relocations, but for those of debugging information and BTF.
	References []Reference
	walks      int
}

// A Function is a symbol in a section of code.
type Function struct {
	*elf.Symbol
	// Entry is where the symbol lies in the file.
	Entry rule.Span
	// Type is what its function info gives, if HasInfo.
	Type             btf.TypeID
	HasInfo, HasLine bool
	// LocalTypes are those whose ids in the object's own BTF it asks for.
	LocalTypes []btf.TypeID

	callees []*Function // and those whose address it takes
	strays  bool        // it calls a place where no function starts
	extern  *Reference  // the first call of an undefined symbol that is no kfunc
	walk    int         // the last that came here
}

// A Reference is a relocation with a symbol.
type Reference struct {
	objfile.Relocation
	// From is the section that it is about, and In the function, if there is one.
	From gabi.SectionIndex
	In   *Function
	// Opcode is that of the instruction in the function.
	Opcode Opcode
}

// An Opcode is the first byte of an instruction.
type Opcode uint8

// The instructions that can refer to a symbol.
const (
	WideLoad Opcode = 0x18 // BPF_LD | BPF_IMM | BPF_DW
	Call     Opcode = 0x85 // BPF_JMP | BPF_CALL
)

const instructionSize = 8

type place struct {
	section gabi.SectionIndex
	offset  uint64
}

func (p place) compare(q place) int {
	return cmp.Or(cmp.Compare(p.section, q.section), cmp.Compare(p.offset, q.offset))
}

func (f *Function) place() place  { return place{f.Section, f.Value} }
func (r *Reference) place() place { return place{r.From, r.Offset} }

// functionAt returns the function that holds a place, or nil, and whether it starts there.
func (c *Code) functionAt(p place) (_ *Function, starts bool) {
	i, starts := slices.BinarySearchFunc(c.Functions, p, func(f Function, p place) int { return f.place().compare(p) })
	if starts {
		return &c.Functions[i], true
	}
	if i > 0 && c.Functions[i-1].Section == p.section && p.offset-c.Functions[i-1].Value < c.Functions[i-1].Size {
		return &c.Functions[i-1], false
	}
	return nil, false
}

// FunctionOf returns the function that a symbol is a name of, or nil.
func (c *Code) FunctionOf(s *elf.Symbol) *Function {
	if f, _ := c.functionAt(place{s.Section, s.Value}); s.Type == gabi.STT_FUNC {
		return f
	}
	return nil
}

// InCode reports whether a symbol lies in a section of code.
func (o *Object) InCode(s *elf.Symbol) bool {
	return int(s.Section) < len(o.Sections) && IsCode(&o.Sections[s.Section])
}

func (o *Object) readCode() {
	o.readFunctions()
	o.readReferences()
	kfuncs := map[string]bool{}
	for ksyms, i := o.Datasec(KsymsSection), uint32(0); i < ksyms.Vlen() && o.Hold(maxNameCost); i++ {
		if t := o.Spec.Type(ksyms.Entry(i).Var); t.Kind() == btf.KindFunc {
			kfuncs[string(o.TypeName(t))] = true
		}
	}
	for i := range o.Sections {
		if IsCode(&o.Sections[i]) {
			o.readCalls(gabi.SectionIndex(i), kfuncs)
		}
	}
	o.readInfo()
}

// maxNameCost is the memory that a copy of a name may take.
const maxNameCost = 1024

// startsFunction reports whether a symbol is that of a function. Before version 8, clang gave
// none a type, which cilium/ebpf allows for.
func (o *Object) startsFunction(s *elf.Symbol) bool {
	return o.InCode(s) && (s.Type == gabi.STT_FUNC || o.Loader == mapdef.Cilium && s.Type == gabi.STT_NOTYPE && IsVisible(s))
}

func (o *Object) readFunctions() {
	for i := range o.Symbols {
		s := &o.Symbols[i]
		if !o.startsFunction(s) || o.Err != nil {
			continue
		}
		if size := o.Sections[s.Section].Size; s.Size > size || s.Value > size-s.Size {
			o.Refuse(Symbols, o.SymbolEntry(i), "the function %s ends outside its section", nameOf(s)).Hint("the table of symbols is damaged")
		}
		o.Err = limit.Append(&o.budget, &o.Functions, Function{Symbol: s, Entry: o.SymbolEntry(i)}, rule.Span{})
	}
	slices.SortFunc(o.Functions, func(a, b Function) int {
		return cmp.Or(a.place().compare(b.place()), cmp.Compare(a.Entry.Offset, b.Entry.Offset))
	})
	o.Functions = slices.CompactFunc(o.Functions, func(a, b Function) bool { return a.place() == b.place() })
}

func (o *Object) readReferences() {
	for from, table := range o.RelocationTables() {
		if o.Err != nil || HasPrefix(o.SectionName(from), ".debug_", btf.SectionName) {
			continue
		}
		relocations, err := o.Relocations(table)
		o.Err = err
		for r := range relocations {
			in, _ := o.functionAt(place{from, r.Offset})
			if r.Symbol == nil && in != nil {
				o.Refuse(References, r.Entry, "a relocation in the function %s has no symbol", nameOf(in.Symbol)).Hint("the relocations are damaged")
			} else if r.Symbol != nil && o.Err == nil {
				o.Err = limit.Append(&o.budget, &o.References, Reference{Relocation: r, From: from, In: in}, rule.Span{})
			}
		}
	}
	slices.SortFunc(o.References, func(a, b Reference) int {
		return cmp.Or(a.place().compare(b.place()), cmp.Compare(a.Entry.Offset, b.Entry.Offset))
	})
}

// readCalls finds what the functions of a section call, and the opcodes of its references.
func (o *Object) readCalls(section gabi.SectionIndex, kfuncs map[string]bool) {
	code := o.Read(&o.Sections[section])
	for at := (place{section, 0}); at.offset+instructionSize <= uint64(len(code)); at.offset += instructionSize {
		instruction := code[at.offset:][:instructionSize]
		opcode, constant := Opcode(instruction[0]), uint64(int32(o.Order.Uint32(instruction[4:])))
		if opcode != WideLoad && opcode != Call {
			continue
		}
		var reference *Reference
		target := at
		if i, ok := slices.BinarySearchFunc(o.References, at, func(r Reference, p place) int { return r.place().compare(p) }); ok {
			reference = &o.References[i]
			reference.Opcode, target = opcode, place{reference.Symbol.Section, reference.Symbol.Value}
		}
		switch caller, _ := o.functionAt(at); {
		case caller == nil:
		case opcode == WideLoad:
			if reference != nil && o.InCode(reference.Symbol) {
				o.link(caller, place{target.section, target.offset + constant})
			}
		case !callsFunction(instruction, o.Order):
		case reference != nil && target.section == gabi.SHN_UNDEF:
			if !kfuncs[string(reference.Symbol.Name)] {
				caller.extern = cmp.Or(caller.extern, reference)
			}
		case reference != nil && reference.Symbol.Type == gabi.STT_FUNC && o.Loader != mapdef.Libbpf:
			o.link(caller, target)
		default:
			o.link(caller, place{target.section, target.offset + (constant+1)*instructionSize})
		}
	}
}

// callsFunction reports whether a call is of a function of the object, and not of a helper.
func callsFunction(instruction []byte, order parse.Order) bool {
	const pseudoCall = 1 // BPF_PSEUDO_CALL, as the source register
	if order == parse.BigEndian {
		return instruction[1]&0xf == pseudoCall
	}
	return instruction[1]>>4 == pseudoCall
}

// link notes a call. libbpf takes one into the middle of a function for one of its start.
func (o *Object) link(caller *Function, target place) {
	if callee, starts := o.functionAt(target); callee == nil || !starts && o.Loader != mapdef.Libbpf {
		caller.strays = true
	} else if o.Hold(2 * uint64(unsafe.Sizeof(callee))) {
		caller.callees = append(caller.callees, callee)
	}
}

func (o *Object) readInfo() {
	eachRecord(o, o.Ext.Funcs, func(section gabi.SectionIndex, r btf.FuncInfo) {
		if f, starts := o.functionAt(place{section, uint64(r.Instruction)}); starts {
			f.HasInfo, f.Type = true, r.Type
		}
	})
	eachRecord(o, o.Ext.Lines, func(section gabi.SectionIndex, r btf.LineInfo) {
		if f, starts := o.functionAt(place{section, uint64(r.Instruction)}); starts {
			f.HasLine = true
		}
	})
	eachRecord(o, o.Ext.Relocations, func(section gabi.SectionIndex, r btf.Relocation) {
		if f, _ := o.functionAt(place{section, uint64(r.Instruction)}); f != nil && r.Kind == btf.TypeLocalID {
			f.LocalTypes = append(f.LocalTypes, r.Type)
		}
	})
}

func eachRecord[R btf.ExtRecord](o *Object, part btf.ExtPart[R], use func(gabi.SectionIndex, R)) {
	for _, block := range part.Blocks {
		section, _ := o.SectionNamed(objfile.Name(o.Spec, block.Section))
		for _, r := range block.Records {
			use(section, r)
		}
	}
}
