package btfcases

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// coveredCode has instructions that no symbol names, or that two do.
func coveredCode(k linux) {
	ok, refused := loads(), fails(loaderSymbol)
	k.object("program-short", "the last instruction of a section of programs is in no function", func(o *object) { o.symbol("second").Size -= 8 }, ok, ok, ok)
	k.object("text-short", "the last instruction of .text is in no function", func(o *object) { o.routine(".text", "helper"); o.symbol("helper").Size -= 8 }, ok, ok, refused)
	k.object("dead-code", "an instruction that is in no function has relocations", func(o *object) {
		const dead = firstSize + 8
		o.symbol("second").Size -= 8
		o.global("n", 0)
		o.references = []reference{{codeSection, dead, "n"}}
		o.ext.Relocations.Blocks = []btf.ExtBlock[btf.Relocation]{{
			Section: o.ext.Funcs.Blocks[0].Section, Records: []btf.Relocation{{Instruction: dead, Type: tInt, Access: o.AddName("0"), Kind: btf.TypeLocalID}},
		}}
	}, ok, ok)
	k.object("dead-call", "a call is in no function", func(o *object) { o.routine(".text", "helper"); o.call("helper"); o.symbol("first").Size = callAt }, ok)
	unnamed := func(t gabi.SectionType) func(*object) {
		return func(o *object) {
			o.section("xdp", code()[firstSize:])
			o.more[0].Type, o.more[0].Flags = t, gabi.SHF_ALLOC|gabi.SHF_EXECINSTR
		}
	}
	k.object("code-unnamed", "a section of code has no symbol", unnamed(gabi.SHT_PROGBITS), ok, refused, refused)
	k.object("code-empty", ".text is empty, and has no symbol", func(o *object) { o.section(".text", nil); o.more[0].Flags = gabi.SHF_ALLOC | gabi.SHF_EXECINSTR }, ok, ok, ok)
	k.object("code-without-bytes", "an executable section takes no room in the file, and so is no code", unnamed(gabi.SHT_NOBITS), ok, ok)

	alias := func(o *object, name string, t gabi.SymType, offset uint64) {
		s := *o.symbol(name)
		s.Name, s.Type, s.Value, s.Size = []byte("alias"), t, s.Value+offset, s.Size-offset
		o.symbols = append(o.symbols, s)
	}
	k.object("function-alias", "a function of .text has two names", func(o *object) { o.routine(".text", "helper"); alias(o, "helper", gabi.STT_FUNC, 0) }, ok, ok, refused)
	k.object("function-label", "a symbol without a type is at the start of a function of .text", func(o *object) {
		o.routine(".text", "helper")
		alias(o, "helper", gabi.STT_NOTYPE, 0)
	}, nil, nil, ok)
	k.object("function-untyped", "only cilium/ebpf takes a global symbol without a type for a function, as from clang 7", func(o *object) {
		o.routine(".text", "helper")
		o.call("helper")
		o.symbol("helper").Type = gabi.STT_NOTYPE
	}, refused, ok, refused)
	k.object("function-untyped-static", "a static symbol without a type is only a label", func(o *object) {
		o.routine(".text", "helper")
		o.symbol("helper").Type, o.symbol("helper").Bind = gabi.STT_NOTYPE, gabi.STB_LOCAL
	}, nil, refused)
	k.object("program-alias", "a program has two names", func(o *object) { alias(o, "second", gabi.STT_FUNC, 0) }, ok, ok, ok)
}

// statics adds two static functions of 16 bytes to .text, and returns the symbol through
// which code reaches them. The second has no function info.
func (o *object) statics() string {
	o.assemble(".text", "described", btf.Static, tProto, assign(0, 0))
	o.assemble(".text", "bare", btf.Static, tProto, assign(0, 0))
	o.ext.Funcs.Blocks[1].Records = o.ext.Funcs.Blocks[1].Records[:1]
	return o.sectionSymbol(o.symbol("bare").Section)
}

// setConstant sets that of an instruction in the first function.
func (o *object) setConstant(instruction, n uint64) {
	b := cursor.Builder{Order: o.Order, Data: o.code}
	b.Set(instruction+4, 4, n)
}

// callStatic has the first function call the instruction at an offset in [object.statics].
func (o *object) callStatic(offset uint64) {
	o.call(o.statics())
	o.setConstant(callAt, offset/8-1)
}

// linkedCode shows which functions a loader puts into a program.
func linkedCode(k linux) {
	ok, noInfo, noSymbol, uncovered := loads(), fails(loaderInfo), fails(loaderSymbol), loads("btfext.function-uncovered")
	k.object("static-callee-without-info", "the constant of a call picks the static function that has no function info",
		func(o *object) { o.callStatic(16) }, noInfo, noInfo, noInfo)
	k.object("static-callee-big-endian", "in an object for bpfeb, the constant of a call picks the function that has no function info",
		bigEndian(func(o *object) { o.callStatic(16) }), noInfo)
	k.object("call-into-function", "libbpf takes a call into a function for one of its start", func(o *object) { o.callStatic(8) }, uncovered, noSymbol, noSymbol)
	k.object("call-past-symbol", "libbpf adds the constant of a call to a function's symbol, and aya does not", func(o *object) {
		o.statics()
		o.call("described")
		o.setConstant(callAt, 1)
	}, noInfo, fails(loaderReference), uncovered)
	k.object("callback-without-info", "a program takes the address of a static function that has no function info", func(o *object) {
		o.load(o.statics())
		o.setConstant(0, 16)
	}, noInfo, noInfo, noInfo)
	k.object("call-last", "a section ends in a call", func(o *object) {
		o.routine(".text", "helper")
		o.call("helper")
		copy(o.code[firstSize+8:], o.code[callAt:][:8])
		o.references = append(o.references, reference{codeSection, firstSize + 8, "helper"})
	}, ok, ok)

	// callers adds programs that call the function helper. They are the socket filters, which the trial loads in full.
	callers := func(o *object, names ...string) {
		o.moveTo("xdp")
		for _, name := range names {
			o.assemble("socket", name, btf.Global, tProto, callOf("helper"))
		}
	}
	k.object("shared-callee-without-info", "of three programs that call a function without function info, the last two have some", func(o *object) {
		o.routine(".text", "helper")
		callers(o, "bare", "described", "described_too")
		o.ext.Funcs.Blocks = slices.Delete(o.ext.Funcs.Blocks, 1, 2)
		o.ext.Funcs.Blocks[1].Records = o.ext.Funcs.Blocks[1].Records[1:]
	}, noInfo, noInfo)
	k.object("shared-callee-calls-undefined", "two programs call a function that calls an undefined symbol", func(o *object) {
		o.assemble(".text", "helper", btf.Global, tProto, assign(0, 0), callOf(o.undefined("elsewhere")))
		callers(o, "one", "other")
	}, nil, noSymbol)

	k.object("text-suffix-static", "libbpf takes a static function in .text.unlikely for a program", func(o *object) {
		o.assemble(".text.unlikely", "cold", btf.Static, tProto, assign(0, 0))
	}, noSymbol, ok, ok)
	k.object("text-suffix-uncalled", "only libbpf links a function in .text.unlikely, which calls an undefined symbol", func(o *object) {
		o.assemble(".text.unlikely", "cold", btf.Global, tProto, callOf(o.undefined("elsewhere")))
	}, nil, ok, ok)
}
