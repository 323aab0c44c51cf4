package btfcases

import (
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A reference is a relocation.
type reference struct {
	from   gabi.SectionIndex
	offset uint64
	symbol string
}

// callAt is where the first function can be made to call another.
const callAt = 16

// encode lays the object out, with a table of relocations for each section that has some.
func (o *object) encode() []byte {
	const relocationSize, headerSize, linkField, infoField, entrySizeField = 16, 64, 40, 44, 56
	draft := elf.Draft{
		Layout: elf.Layout{Class: gabi.ELFCLASS64, Order: o.Order}, Type: gabi.ET_REL, Machine: gabi.EM_BPF, Symbols: o.symbols,
		Sections: append([]elf.DraftSection{
			{Name: o.program, Flags: gabi.SHF_ALLOC | gabi.SHF_EXECINSTR, Data: o.code},
			{Name: ".data", Flags: gabi.SHF_ALLOC | gabi.SHF_WRITE, Data: make([]byte, 8)},
			{Name: btf.SectionName, Data: o.Encode()},
			{Name: btf.ExtSectionName, Data: o.editExt(o.ext.Encode())},
		}, o.more...),
	}
	slices.SortStableFunc(o.symbols, func(a, b elf.Symbol) int { return cmp.Compare(min(a.Bind, 1), min(b.Bind, 1)) })
	var about []gabi.SectionIndex
	first := len(draft.Sections)
	for _, r := range o.references {
		if !slices.Contains(about, r.from) {
			about = append(about, r.from)
			draft.Sections = append(draft.Sections, elf.DraftSection{Name: ".rel" + draft.Sections[r.from-1].Name, Type: gabi.SHT_REL})
		}
		table, kind := &draft.Sections[first+slices.Index(about, r.from)], uint64(1) // R_BPF_64_64
		if r.from == codeSection && r.offset == callAt {
			kind = 10 // R_BPF_64_32
		}
		b := cursor.Builder{Order: o.Order, Data: table.Data}
		b.U64(r.offset)
		b.U64(uint64(o.symbolIndex(r.symbol)+1)<<32 | kind)
		table.Data = b.Data
	}
	data := draft.Encode()
	for i, section := range about { // only the tables of symbols and of names follow
		header := rule.Span{Offset: int64(len(data) - (2+len(about)-i)*headerSize)}
		data = cases.Set(data, o.Order, header.Field(linkField, 4), uint64(len(draft.Sections)+1))
		data = cases.Set(data, o.Order, header.Field(infoField, 4), uint64(section))
		data = cases.Set(data, o.Order, header.Field(entrySizeField, 8), relocationSize)
	}
	return data
}

func (o *object) symbolIndex(name string) int {
	return slices.IndexFunc(o.symbols, func(s elf.Symbol) bool { return string(s.Name) == name })
}

func (o *object) symbol(name string) *elf.Symbol { return &o.symbols[o.symbolIndex(name)] }

// strip takes a symbol out.
func (o *object) strip(name string) {
	o.symbols = slices.Delete(o.symbols, o.symbolIndex(name), o.symbolIndex(name)+1)
}

// section adds a section of data.
func (o *object) section(name string, data []byte) gabi.SectionIndex {
	o.more = append(o.more, elf.DraftSection{Name: name, Flags: gabi.SHF_ALLOC | gabi.SHF_WRITE, Data: data})
	return extSection + gabi.SectionIndex(len(o.more))
}

// variable adds a section that holds one global variable.
func (o *object) variable(section, name string, t btf.TypeID, size uint32) {
	index, v := o.section(section, make([]byte, size)), o.Var(name, t, btf.Global)
	o.symbols = append(o.symbols, elf.Symbol{Name: []byte(name), Size: uint64(size), Bind: gabi.STB_GLOBAL, Type: gabi.STT_OBJECT, Section: index})
	o.Datasec(section, 0, btf.Entry{Var: v, Size: size})
}

// routine adds a section that holds one global function, with function info and line info.
func (o *object) routine(section, name string) {
	index, size := o.section(section, code()[firstSize:]), uint64(len(code())-firstSize)
	o.more[len(o.more)-1].Flags = gabi.SHF_ALLOC | gabi.SHF_EXECINSTR
	at, line := o.AddName(section), o.ext.Lines.Blocks[0].Records[0]
	o.ext.Funcs.Blocks = append(o.ext.Funcs.Blocks, btf.ExtBlock[btf.FuncInfo]{Section: at, Records: []btf.FuncInfo{{Type: o.function(name, 0, size)}}})
	o.ext.Lines.Blocks = append(o.ext.Lines.Blocks, btf.ExtBlock[btf.LineInfo]{Section: at, Records: []btf.LineInfo{line}})
	o.symbol(name).Section = index
}

// moveTo gives the section of the two programs another name.
func (o *object) moveTo(section string) {
	name := o.AddName(section)
	o.program, o.ext.Funcs.Blocks[0].Section, o.ext.Lines.Blocks[0].Section = section, name, name
}

// load has the first function load the address of a symbol.
func (o *object) load(symbol string) {
	o.references = append(o.references, reference{codeSection, 0, symbol})
}

// call has the first function call a symbol.
func (o *object) call(symbol string) {
	registers := byte(0x10) // BPF_PSEUDO_CALL as the source
	if o.Order == parse.BigEndian {
		registers >>= 4
	}
	copy(o.code[callAt:], []byte{0x85, registers, 0, 0, 0xff, 0xff, 0xff, 0xff})
	o.references = append(o.references, reference{codeSection, callAt, symbol})
}
