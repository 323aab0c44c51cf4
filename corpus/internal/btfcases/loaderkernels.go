package btfcases

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// oldKernels mark the bounds of what a loader replaces.
func oldKernels(s *cases.Suite) {
	ok, replaced := loads(), loads(downgraded)
	inData := func(size uint32, t func(*object) btf.TypeID) func(*object) {
		return func(o *object) { o.variable(".data.mine", "n", t(o), size) }
	}
	question := func(o *object) { o.variable("?mine", "n", tInt, 4) }

	linux{s, "4.20"}.object("parameter-unnamed", "aya names no parameter of a prototype that it turns into an ENUM",
		func(o *object) { o.Proto(tInt, o.Param("", tInt)) }, nil, nil, fails(downgraded, "kernel.name-missing"))

	k := linux{s, "5.1"}
	k.object("globals", "aya places no variables in a section that it turns into a STRUCT", globals, replaced, nil, replaced)
	k.object("section-question", `only libbpf replaces the "?" in the name of such a STRUCT`, question, replaced, nil, fails(downgraded, nameCharacter))
	k.object("variable-dollar", "a variable's name becomes a member's", func(o *object) { o.variable(".data.mine", "a$b", tInt, 4) }, fails(downgraded, nameCharacter))
	k.object("entry-void", "a DATASEC that becomes a STRUCT lists void", func(o *object) { o.Datasec(".data", 8, btf.Entry{Size: 4}) },
		fails(loaderSection, downgraded, "kernel.sizeless"))
	k.object("kfunc", "the VAR that libbpf adds for a kfunc is replaced too", kfunc, replaced)

	staticFunctions(linux{s, "5.4"})

	k = linux{s, "5.10"}
	k.object("section-slash", `only aya replaces the "/" in a section's name`, func(o *object) { o.variable("mine/own", "n", tInt, 4) }, fails(nameCharacter), nil, ok)
	k.object("declaration-tag", "cilium/ebpf replaces a DECL_TAG", func(o *object) { o.DeclTag("tag", tFirst, btf.WholeTarget) }, nil, replaced)
	k.object("type-tag", "cilium/ebpf replaces a TYPE_TAG", inData(8, func(o *object) btf.TypeID { return o.Ptr(o.TypeTag("user", tInt)) }), nil, replaced)
	k.object("enum", "cilium/ebpf keeps an ENUM of 4 bytes", inData(4, func(*object) btf.TypeID { return tKind }), nil, ok)
	k.object("enum-wide", "cilium/ebpf makes an ENUM64 of an ENUM of 8 bytes, and then replaces it", inData(8, func(o *object) btf.TypeID { return o.Enum("e", 8, "A") }), ok, replaced)
	k.object("enum64-narrow", "cilium/ebpf makes an ENUM of an ENUM64 of 4 bytes", inData(4, func(o *object) btf.TypeID { return o.Enum64("e", 4, "A") }), replaced, ok)
	k.object("enum64-unused", "cilium/ebpf need not replace what nothing uses", func(o *object) { o.Enum64("e", 8, "A") }, replaced, ok)
	k.object("function-flag", "libbpf clears the flag of an ENUM, but not of a FUNC", func(o *object) { o.Record(tFirst).Flag = true }, fails("kernel.unused-field"))
	k.object("enum-question", `libbpf replaces the "?" of a DATASEC, but not of an ENUM`, func(o *object) { o.Enum("?e", 4, "A") }, fails(nameCharacter))

	linux{s, "6.2.0"}.object("typedef-after-pointer", "cilium/ebpf puts a variable's typedef first, for a kernel that would not resolve it after a pointer", func(o *object) {
		pointer := o.Var("p", o.Ptr(tInt), btf.Static)
		number := o.Var("n", o.Typedef("number", tLong), btf.Static)
		o.label("p", o.section(".data.mine", make([]byte, 16)), gabi.STB_LOCAL, gabi.STT_OBJECT)
		o.Datasec(".data.mine", 16, btf.Entry{Var: pointer, Size: 8}, btf.Entry{Var: number, Offset: 8, Size: 8})
	}, nil, ok)

	k = linux{s, "6.12"}
	k.object("enum-signed", "a signed ENUM stays one", func(o *object) { o.Record(tKind).Flag = true }, ok)
	k.object("section-question", `the "?" of a section's name stays`, question, ok, nil, ok)

	k = linux{s, "7.1"}
	k.object("layout", "libbpf hands over a layout section that it does not know", func(o *object) { describe(o.builder) }, ok)
	k.object("layout-and-kfunc", "libbpf loses the layout section when it adds a VAR for a kfunc", func(o *object) { describe(o.builder); kfunc(o) }, fails("kernel.sections"))
}

// staticFunctions are judged by a kernel that knows no others, so that each other one shows.
func staticFunctions(k linux) {
	ok, replaced := loads(), loads(downgraded)
	// beside makes the FUNCs of the programs static, and adds a global function.
	beside := func(section, name string, edit func(o *object)) func(*object) {
		return func(o *object) {
			o.Record(tFirst).Linkage, o.Record(tFirst+1).Linkage = btf.Static, btf.Static
			o.routine(section, name)
			edit(o)
		}
	}
	hidden := func(section string, bind gabi.SymBind, t gabi.SymType) func(*object) {
		return beside(section, "helper", func(o *object) {
			s := o.symbol("helper")
			s.Bind, s.Type, s.Visibility = bind, t, gabi.STV_HIDDEN
		})
	}
	k.object("memcpy", "aya has made memcpy static already", beside(".text", "memcpy", func(*object) {}), replaced, nil, ok)
	k.object("global-variable", "a VAR stays global on a kernel without global functions", func(o *object) {
		o.Record(tFirst).Linkage, o.Record(tFirst+1).Linkage = btf.Static, btf.Static
		o.Datasec(".data", 0, o.global("n", 0))
	}, ok)
	k.object("hidden-function", "libbpf has made a hidden function static already", hidden(".text", gabi.STB_GLOBAL, gabi.STT_FUNC), ok, nil, replaced)
	k.object("hidden-program", "a hidden program is still global", hidden("xdp", gabi.STB_GLOBAL, gabi.STT_FUNC), replaced)
	k.object("hidden-local", "a FUNC is still global if its hidden symbol is local", hidden(".text", gabi.STB_LOCAL, gabi.STT_FUNC), replaced)
	k.object("hidden-untyped", "a FUNC is still global if its hidden symbol has no type", hidden(".text", gabi.STB_GLOBAL, gabi.STT_NOTYPE), replaced)
	k.object("hidden-extern", "a FUNC is still extern if its symbol is hidden", func(o *object) {
		hidden(".text", gabi.STB_GLOBAL, gabi.STT_FUNC)(o)
		o.Record(o.Next() - 1).Linkage = btf.Extern
	}, replaced, nil, fails("kernel.linkage"))
}
