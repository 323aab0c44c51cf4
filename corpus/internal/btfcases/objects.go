package btfcases

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// An object is a BPF program as a compiler leaves it.
type object struct {
	*builder
	ext     btf.Ext
	symbols []elf.Symbol
	code    []byte
	program string // the name of the code's section
	// more are the sections after the usual ones.
	more       []elf.DraftSection
	references []reference
	// editExt changes .BTF.ext once it is encoded.
	editExt func([]byte) []byte
}

// The sections of an object, and the types that its code uses.
const (
	codeSection gabi.SectionIndex = iota + 1
	dataSection
	_ // .BTF
	extSection

	tPacket = tChar + 2 // struct { int length; char address[6]; char payload[]; }, after the first array
	tKind   = tChar + 4
	tProto  = tChar + 5
	tFirst  = tChar + 6
)

// firstSize is the size of the first function, and so the offset of the second.
const firstSize = 32

// code returns two functions that return 0. The first starts with a load of 16 bytes.
func code() []byte {
	wideLoad, zero, exit := []byte{0x18, 15: 0}, []byte{0xb7, 7: 0}, []byte{0x95, 7: 0}
	return slices.Concat(wideLoad, zero, exit, zero, exit)
}

// compiled returns an object with two functions, and what edit makes of it.
func compiled(edit func(o *object)) []byte {
	o := &object{builder: start(), code: code(), program: "socket", editExt: slices.Clone[[]byte]}
	address := o.Array(tChar, tInt, 6)
	o.Struct("packet", 12, o.Member("length", tInt, 0), o.Member("address", address, 4), o.Member("payload", o.Next()+1, 10))
	o.Array(tChar, tInt, 0)
	o.Enum("kind", 4, "DATA", "ACK")
	o.Proto(tInt)

	section, file, line := o.AddName(o.program), o.AddName("filter.c"), o.AddName("return 0;")
	o.ext.Funcs.Blocks = []btf.ExtBlock[btf.FuncInfo]{{Section: section, Records: []btf.FuncInfo{
		{Type: o.function("first", 0, firstSize)}, {Instruction: firstSize, Type: o.function("second", firstSize, 16)},
	}}}
	o.ext.Lines.Blocks = []btf.ExtBlock[btf.LineInfo]{{Section: section, Records: []btf.LineInfo{
		{File: file, Text: line, Line: 3}, {Instruction: 16, File: file, Text: line, Line: 4}, {Instruction: firstSize, File: file, Text: line, Line: 9},
	}}}
	edit(o)
	return o.encode()
}

func (o *object) function(name string, offset, size uint64) btf.TypeID {
	o.symbols = append(o.symbols, elf.Symbol{Name: []byte(name), Value: offset, Size: size, Bind: gabi.STB_GLOBAL, Type: gabi.STT_FUNC, Section: codeSection})
	return o.Func(name, tProto, btf.Global)
}

// global adds an int in .data, whose offset only its symbol knows.
func (o *object) global(name string, offset uint64) btf.Entry {
	o.symbols = append(o.symbols, elf.Symbol{Name: []byte(name), Value: offset, Size: 4, Bind: gabi.STB_GLOBAL, Type: gabi.STT_OBJECT, Section: dataSection})
	return btf.Entry{Var: o.Var(name, tInt, btf.Global), Size: 4}
}

// undefined adds the symbol of a weak extern, and returns its name.
func (o *object) undefined(name string) string {
	o.symbols = append(o.symbols, elf.Symbol{Name: []byte(name), Bind: gabi.STB_WEAK})
	return name
}

func globals(o *object) { o.Datasec(".data", 0, o.global("later", 4), o.global("earlier", 0)) }

func externs(o *object) {
	o.Datasec(".kconfig", 0, btf.Entry{Var: o.Var(o.undefined("LINUX_KERNEL_VERSION"), tInt, btf.Extern), Size: 4})
	o.Datasec(".ksyms", 0,
		btf.Entry{Var: o.Var(o.undefined("some_symbol"), o.Const(btf.Void), btf.Extern), Size: 1},
		btf.Entry{Var: o.Func(o.undefined("some_kfunc"), o.Proto(tInt, o.Param("", tInt)), btf.Extern)})
}

func objects(s *cases.Suite) {
	sound := compiled(func(*object) {})
	s.Valid("object", "a compiler's object with function and line info", sound)
	s.Valid("object-big-endian", "an object for bpfeb", compiled(func(o *object) { o.Order, o.ext.Order = parse.BigEndian, parse.BigEndian }))
	s.Valid("object-globals", "a loader has yet to fill in a section's size and its variables' offsets", compiled(globals))
	s.Valid("object-externs", "a loader has yet to resolve the externs of .kconfig and .ksyms", compiled(externs))
	s.Valid("object-globals-in-sized-section", "a section has its size, but a loader has yet to place its variables",
		compiled(func(o *object) { o.Datasec(".data", 8, o.global("later", 4), o.global("earlier", 0)) }))

	// An object whose BTF is split off after the starting types.
	base := start()
	describe(base, btf.KindLayout{})
	s.Invalid("object-split", ".BTF.ext is judged, since the base's layout section lets all of .BTF be read", compiled(func(o *object) {
		o.funcs().Records[0].Type = o.Add(btf.Record{Kind: 20})
		o.Types, o.Strings = o.Types[len(base.Types):], o.Strings[len(base.Strings):]
	}), "btfext.func-type", "btf.skipped-kind").OnBase(base.Encode())

	k, noExt := linux{s, "6.12"}, func(o *object) { o.editExt = func([]byte) []byte { return nil } }
	k.object("ext-of-no-bytes", ".BTF.ext is empty, which is not the same as missing", noExt, loads("btfext.truncated"), fails(loaderBTF), fails(loaderBTF))
	k.object("ext-of-no-bytes-needed", ".BTF.ext is empty in an object with a map",
		func(o *object) { noExt(o); withMap(uintField("type", hashMap))(o) }, fails(loaderBTF))

	// The symbol table is the last section but one, and the section table ends the file.
	const headerSize, sizeField, linkField = 64, 32, 40
	twoSections := compiled(func(o *object) { o.routine(".text", "helper") })
	s.Invalid("object-code-past-end", "the first of two sections of code ends outside the file",
		cases.Set(twoSections, parse.LittleEndian, rule.Span{Offset: int64(len(twoSections)) - 7*headerSize}.Field(sizeField, 8), 1<<20), "elf.truncated")
	symbols := rule.Span{Offset: int64(len(sound)) - 2*headerSize}
	s.Invalid("object-symbols-cut", "the symbol table ends inside a symbol",
		cases.Set(sound, parse.LittleEndian, symbols.Field(sizeField, 8), 3*24-1), "elf.symbol-table")
	s.Invalid("object-symbol-names-missing", "the symbols' names are in a section one past the last",
		cases.Set(sound, parse.LittleEndian, symbols.Field(linkField, 4), 7), "elf.symbol-table")
}
