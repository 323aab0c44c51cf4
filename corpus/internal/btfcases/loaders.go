package btfcases

import (
	"bytes"
	gabi "debug/elf"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A fate is what becomes of an object or a module in one loader.
type fate struct {
	valid bool
	rules []rule.ID
}

func loads(warnings ...rule.ID) *fate { return &fate{true, warnings} }
func fails(rules ...rule.ID) *fate    { return &fate{false, rules} }

// fated adds a case with the verdict of a fate.
func (k linux) fated(name, description string, data []byte, f *fate) *cases.Case {
	add := k.suite.Invalid
	if f.valid {
		add = k.suite.Valid
	}
	return add("linux-"+k.version+"-"+name, description, data, f.rules...).OnKernel(k.version)
}

const (
	loaderBTF       rule.ID = "kernel.loader-btf"
	loaderInfo      rule.ID = "kernel.loader-function-info"
	loaderMap       rule.ID = "kernel.loader-map"
	loaderReference rule.ID = "kernel.loader-reference"
	loaderSection   rule.ID = "kernel.loader-section"
	loaderSymbol    rule.ID = "kernel.loader-symbol"
	downgraded      rule.ID = "kernel.downgraded"
	nameCharacter   rule.ID = "kernel.name-character"
)

// object adds a case for each loader that is given a fate: libbpf, cilium/ebpf and aya, in
// that order. "ci/trial loaders" gives these objects to the real ones.
func (k linux) object(name, description string, edit func(*object), fates ...*fate) {
	k.encoded(name, description, compiled(edit), fates...)
}

func (k linux) encoded(name, description string, data []byte, fates ...*fate) {
	for i, f := range fates {
		if loader := []string{"", "cilium", "aya"}[i]; f != nil {
			k.fated(strings.TrimSuffix("object-"+name+"-"+loader, "-"), description, data, f).Through(loader)
		}
	}
}

// loadedObjects are judged as a loader hands them to the kernel.
func loadedObjects(k linux) {
	loadedSections(k)
	byteOrders(k)
	loadedData(k)
	linkedData(k)
	loadedSymbols(k)
	loadedExterns(k)
	loadedCode(k)
	coveredCode(k)
	linkedCode(k)
	loadedTypes(k)
	oldBitfields(k)
	loadedMaps(k)
	downgrades(k.suite)
	oldKernels(k.suite)
}

func loadedSections(k linux) {
	ok, refused := loads(), fails(loaderSection)
	holding := func(name, data string) func(*object) { return func(o *object) { o.section(name, []byte(data)) } }
	k.object("license", "the license is a string", holding("license", "GPL\x00"), ok, ok, ok)
	k.object("license-padded", "more than one NUL ends the license", holding("license", "GPL\x00\x00"), ok, ok, refused)
	k.object("license-empty", "the license is only a NUL", holding("license", "\x00"), ok, ok, refused)
	k.object("license-letter", "the license has one letter", holding("license", "G\x00"), nil, nil, ok)
	k.object("version", "the version has 4 bytes", holding("version", "1234"), ok, ok, ok)
	k.object("version-long", "the version has 5 bytes", holding("version", "12345"), refused, ok, refused)
	k.object("version-short", "the version has 3 bytes", holding("version", "123"), nil, refused)
	k.object("bss-empty", "the assembler has added an empty section", holding(".bss", ""), ok, ok, loads(loaderSection))
	k.object("program-types", "programs are in sections that all loaders know", func(o *object) {
		for i, section := range []string{"xdp", "xdp/devmap", "sk_skb/stream_parser", "cgroup_skb/egress", "cgroup/dev", "kprobe/f"} {
			o.routine(section, "program"+string(rune('a'+i)))
		}
	}, ok, ok, ok)
	k.object("program-tc", "a program is in the section tc", func(o *object) { o.routine("tc", "classify") }, ok, ok, refused)

	operations := func(section string, t func(*object) btf.TypeID) func(*object) {
		return func(o *object) { o.variable(section, "mine", t(o), 16) }
	}
	congestion := func(o *object) btf.TypeID {
		return o.Struct("tcp_congestion_ops", 16, o.Member("name", o.Array(tChar, tInt, 16), 0))
	}
	k.object("struct-ops", "operations are in .struct_ops", operations(".struct_ops", congestion), ok, refused)
	k.object("struct-ops-link", "operations are in .struct_ops.link", operations(".struct_ops.link", congestion), ok, ok)
	k.object("struct-ops-array", "what is in .struct_ops.link is no struct",
		operations(".struct_ops.link", func(o *object) btf.TypeID { return o.Array(tChar, tInt, 16) }), refused, refused, ok)
	k.object("struct-ops-undescribed", ".struct_ops.link has no DATASEC", holding(".struct_ops.link", "1234"), refused, refused)
	k.object("struct-ops-twice", "two sections of one name have no DATASEC", func(o *object) {
		o.section(".struct_ops", make([]byte, 4))
		o.section(".struct_ops", make([]byte, 4))
	}, refused)
	k.object("struct-ops-empty", ".struct_ops is empty", holding(".struct_ops", ""), ok, ok)
	k.object("struct-ops-link-empty", ".struct_ops.link is empty", holding(".struct_ops.link", ""), ok, ok)
	k.object("struct-ops-anonymous", "the struct of operations has no name", operations(".struct_ops.link", func(o *object) btf.TypeID {
		o.Record(congestion(o)).Name = 0
		return o.Next() - 1
	}), refused, ok)
	k.object("struct-ops-points-elsewhere", "operations point into a section that is not loaded", func(o *object) {
		operations(".struct_ops.link", congestion)(o)
		o.variable("other", "n", tInt, 4)
		o.references = []reference{{o.symbol("mine").Section, 0, "n"}}
	}, fails(loaderReference), fails(loaderReference))
	k.object("struct-ops-filled", "an operation is a program", func(o *object) {
		o.moveTo("struct_ops/init")
		o.variable(".struct_ops.link", "mine", o.Struct("tcp_congestion_ops", 8, o.Member("init", o.Ptr(tProto), 0)), 8)
		o.references = []reference{{o.symbol("mine").Section, 0, "second"}}
	}, ok, ok)

	k.object("trailing-bytes", "only libbpf hands over what follows the strings", func(o *object) { o.Trailer = make([]byte, 4) },
		fails("kernel.sections"), loads("btf.gap"), loads("btf.gap"))
	k.object("header-long", "the header has the fields of a layout section, as from bpftool 7.8", func(o *object) { o.Extended = true },
		ok, ok, fails("kernel.header-tail"))
	k.object("header-flags", "the header has a flag", func(o *object) { o.Flags = 1 }, fails("kernel.header-flags"), fails(loaderBTF))
	k.object("kind-unknown", "the BTF cannot be parsed", func(o *object) { o.Add(btf.Record{Kind: 31}) }, fails(loaderBTF, "kernel.unknown-kind"))
	k.object("kind-described", "only the layout section knows a kind, which nothing uses", func(o *object) {
		describe(o.builder, btf.KindLayout{})
		o.Add(btf.Record{Kind: btf.KindEnum64 + 1})
	}, fails(loaderBTF, "kernel.header-tail"), fails(loaderBTF), fails(loaderBTF, "kernel.header-tail"))
	k.object("without-types", "aya hands over no BTF that has only strings", func(o *object) { o.Types, o.ext.Funcs.Blocks = nil, nil },
		fails("kernel.no-types"), nil, loads("btf.no-types"))
	cutExt := func(o *object) { o.editExt = func(data []byte) []byte { return cases.Cut(data, 4) } }
	k.object("ext-cut", ".BTF.ext is cut short, and libbpf can do without", cutExt, loads("btfext.truncated"), fails(loaderBTF), fails(loaderBTF))
	k.object("ext-cut-needed", ".BTF.ext is cut short in an object with a map", func(o *object) { cutExt(o); withMap(uintField("type", hashMap))(o) }, fails(loaderBTF))
	k.object("ext-flags", ".BTF.ext has a flag", func(o *object) { o.ext.Flags = 1 }, nil, fails(loaderBTF), loads("btfext.flags"))

	k.encoded("ext-missing", "there is no .BTF.ext", bytes.Replace(compiled(func(*object) {}), []byte(btf.ExtSectionName), []byte(".omitted"), 1), ok, ok, ok)

	machine := rule.Span{Offset: 18, Length: 2}
	static := compiled(func(o *object) { o.symbol("second").Bind = gabi.STB_LOCAL })
	k.encoded("for-no-machine", "an object that names no machine, as from the first compilers, is held to a loader's demands",
		cases.Set(static, parse.LittleEndian, machine, uint64(gabi.EM_NONE)), fails(loaderSymbol))
	types := elf.DraftSection{Name: btf.SectionName, Data: with(everyKind)}
	k.encoded("wrapper", "an ELF file has BTF and nothing to load", inELF(gabi.ELFCLASS64, gabi.ET_REL, types), ok)
	k.encoded("for-host", "an object for x86-64 is for no loader, and is not held to one's demands",
		inELF(gabi.ELFCLASS64, gabi.ET_REL, types, elf.DraftSection{Name: ".data", Flags: gabi.SHF_ALLOC, Data: make([]byte, 8)}), ok)
}

func loadedData(k linux) {
	ok, noSymbol := loads(), fails(loaderSymbol)
	k.object("globals", "each loader sizes a section and places its variables, but only libbpf sorts them", globals,
		ok, fails("kernel.entry-layout"), fails("kernel.entry-layout"))
	inOrder := func(o *object) { o.Datasec(".data", 0, o.global("earlier", 0), o.global("later", 4)) }
	k.object("globals-in-order", "the variables are in the order of their symbols", inOrder, nil, ok, ok)
	k.object("statics-unplaced", "only cilium/ebpf places static variables, which gcc 12 leaves at 0", func(o *object) {
		inOrder(o)
		for i, name := range []string{"earlier", "later"} {
			o.symbol(name).Bind, o.Record(o.Next()-3+btf.TypeID(i)).Linkage = gabi.STB_LOCAL, btf.Static
		}
	}, fails("kernel.entry-layout"), ok, fails("kernel.entry-layout"))
	k.object("symbol-stripped", "a global variable has lost its symbol", func(o *object) { inOrder(o); o.strip("later") },
		noSymbol, loads(loaderSymbol), noSymbol)
	k.object("symbol-larger", "a variable's symbol is larger than its type, as with a flexible array", func(o *object) {
		o.Datasec(".data", 0, o.global("list", 0))
		o.symbol("list").Size = 8
	}, ok, noSymbol, ok)
	k.object("symbols-stripped", "there is no table of symbols", func(o *object) { inOrder(o); o.symbols = nil }, noSymbol, noSymbol, noSymbol)
	k.object("hidden", "libbpf makes a hidden variable static, but not a hidden program", func(o *object) {
		globals(o)
		o.symbols[1].Visibility, o.symbols[2].Visibility = gabi.STV_HIDDEN, gabi.STV_HIDDEN
	}, ok)
	k.object("section-gone", "a DATASEC has no section", func(o *object) { o.Datasec(".gone", 0, o.global("n", 0)) },
		fails(loaderSection), ok, fails(loaderSection))
	k.object("section-empty", "a DATASEC's section is empty", func(o *object) { o.variable(".data.none", "none", o.Array(tInt, tInt, 0), 0) },
		fails(loaderSection, "kernel.size"), fails("kernel.size"))
	k.object("section-slash", "a section's name has a slash", func(o *object) { o.variable("mine/own", "n", tInt, 4) }, ok, ok, ok)
	k.object("entry-function", "a DATASEC of data lists a function", func(o *object) {
		o.Datasec(".data", 8, btf.Entry{Var: tFirst, Size: 4})
		o.global("n", 4)
	}, fails(loaderSection, "kernel.target"), fails(loaderSection, "kernel.target"))
	k.object("entry-void", "a DATASEC of data lists void", func(o *object) { o.Datasec(".data", 8, btf.Entry{Size: 4}); o.global("n", 4) },
		fails(loaderSection, "kernel.sizeless"), fails(loaderSection, "kernel.sizeless"))
	k.object("section-unused", "a section of data has no symbol left, and nothing refers to it", func(o *object) {
		o.Datasec(".data", 0, o.global("n", 0))
		o.strip("n")
	}, noSymbol, ok, noSymbol)
	k.object("data-gone", "a DATASEC of data has no section, in an object with an undefined symbol", func(o *object) {
		o.Datasec(".data.gone", 0, o.global("n", 0))
		o.undefined("elsewhere")
	}, nil, ok)
	external := func(o *object) {
		entry := o.global("n", 0)
		o.Record(entry.Var).Linkage = btf.Extern
		o.Datasec(".data", 0, entry)
	}
	k.object("extern-in-data", "libbpf seeks no symbol for an extern in .data", func(o *object) { external(o); o.strip("n") },
		fails("kernel.linkage"), nil, noSymbol)
	k.object("extern-in-data-hidden", "an extern in .data stays one, although its symbol is hidden", func(o *object) {
		external(o)
		o.symbol("n").Visibility = gabi.STV_HIDDEN
	}, fails("kernel.linkage"))

	usedIn := func(section string) func(*object) {
		return func(o *object) { o.variable(section, "n", o.Typedef("number", tInt), 4); o.load("n") }
	}
	k.object("data-used", "code uses a variable in .data.mine", usedIn(".data.mine"), ok, ok, ok)
	k.object("data-weak-used", "code uses a weak variable", func(o *object) { usedIn(".data.mine")(o); o.symbol("n").Bind = gabi.STB_WEAK }, ok, ok, ok)
	k.object("data-static-used", "code uses a static variable by its own symbol", func(o *object) {
		usedIn(".data.mine")(o)
		o.symbol("n").Bind, o.Record(o.Next()-2).Linkage = gabi.STB_LOCAL, btf.Static
	}, ok, ok, ok)
	k.object("data-unnamed-used", "code uses a section of data whose variable has no symbol", func(o *object) {
		o.Datasec(".data", 0, o.global("n", 0))
		o.strip("n")
		o.load(o.sectionSymbol(dataSection))
	}, nil, loads(loaderSymbol))
	k.object("data-prefix-used", "code uses a variable in .database", usedIn(".database"), fails(loaderReference), ok)
	k.object("data-elsewhere-used", "code uses a variable in a section that is not loaded", usedIn("mine"), fails(loaderReference), fails(loaderReference))
	k.object("data-points-elsewhere", "data points into a section that is not loaded", func(o *object) {
		o.variable("mine", "n", tInt, 4)
		o.references = []reference{{dataSection, 0, "n"}}
	}, ok, fails(loaderReference))
	k.object("data-points-to-static", "data points to other data through the symbol of its section, as to a string", func(o *object) {
		o.references = []reference{{dataSection, 0, o.sectionSymbol(o.section(".rodata.str1.1", []byte("text\x00")))}}
	}, ok, ok)
	k.object("elsewhere-points-elsewhere", "a section that is not loaded points into itself", func(o *object) {
		o.variable("mine", "n", tLong, 8)
		o.references = []reference{{o.symbol("n").Section, 0, "n"}}
	}, ok, ok)
	k.object("bss-used", "code uses a variable in .bss", func(o *object) { usedIn(".bss")(o); o.more[0].Type = gabi.SHT_NOBITS }, ok, ok, ok)
	k.object("bss-with-bytes-used", "code uses a variable in a .bss that takes room in the file", usedIn(".bss"), fails(loaderReference), ok)
	k.object("data-empty-used", "code uses a symbol in an empty section of data", func(o *object) {
		o.load(o.label("n", o.section(".data.none", nil), gabi.STB_GLOBAL, gabi.STT_OBJECT))
	}, fails(loaderReference))
	k.object("jump-table", "code uses a table in .jumptables", usedIn(".jumptables"), ok, fails(loaderReference))
	k.object("data-common", "code uses a common symbol", func(o *object) {
		o.symbols = append(o.symbols, elf.Symbol{Name: []byte("n"), Size: 4, Bind: gabi.STB_GLOBAL, Type: gabi.STT_OBJECT, Section: gabi.SHN_COMMON})
		o.load("n")
	}, fails(loaderReference), fails(loaderReference))
}

// kfunc has the first function call one of the kernel.
func kfunc(o *object) {
	o.Datasec(".ksyms", 0, btf.Entry{Var: o.Func(o.undefined("some_kfunc"), tProto, btf.Extern)})
	o.call("some_kfunc")
}

func loadedExterns(k linux) {
	ok, refused := loads(), fails(loaderSymbol)
	k.object("externs", "libbpf lays out .kconfig and .ksyms, and makes their externs global", externs, ok)
	extern := func(section, name string, bind gabi.SymBind, size uint32, t func(*object) btf.TypeID) func(*object) {
		return func(o *object) {
			o.Datasec(section, 0, btf.Entry{Var: o.Var(o.undefined(name), t(o), btf.Extern), Size: size})
			o.symbol(name).Bind = bind
			o.load(name)
		}
	}
	option := func(name string, size uint32, t func(*object) btf.TypeID) func(*object) {
		return extern(".kconfig", name, gabi.STB_GLOBAL, size, t)
	}
	integer := func(*object) btf.TypeID { return tInt }
	// beside adds a second option to one that the code uses.
	beside := func(entry func(*object) btf.Entry) func(*object) {
		return func(o *object) {
			option("CONFIG_HZ", 4, integer)(o)
			section, second := o.Next()-1, entry(o)
			o.Record(section).Entries = append(o.Record(section).Entries, second)
		}
	}
	k.object("option", "an option of the kernel's configuration is an int", option("CONFIG_HZ", 4, integer), ok, ok, refused)
	k.object("option-weak", "an option may be missing", extern(".kconfig", "CONFIG_HZ", gabi.STB_WEAK, 4, integer), ok, refused)
	k.object("option-text", "an option is an array of char", option("CONFIG_B", 8, func(o *object) btf.TypeID { return o.Array(tChar, tInt, 8) }), ok, ok)
	k.object("option-text-unsized", "an option is an array of char without a length", beside(func(o *object) btf.Entry {
		return btf.Entry{Var: o.Var(o.undefined("CONFIG_B"), o.Array(tChar, tInt, 0), btf.Extern)}
	}), fails(loaderSymbol, "kernel.entry-layout"))
	k.object("option-numbers", "an option is an array of int", option("CONFIG_HZ", 8, func(o *object) btf.TypeID { return o.Array(tInt, tInt, 2) }), refused, ok)
	k.object("option-tristate", "an option is libbpf's enum", option("CONFIG_A", 4, func(o *object) btf.TypeID { return o.Enum("libbpf_tristate", 4, "NO") }), ok, ok)
	k.object("option-enum", "an option is another enum", option("CONFIG_HZ", 4, func(*object) btf.TypeID { return tKind }), refused, ok)
	k.object("option-pointer", "an option is a pointer", option("CONFIG_HZ", 8, func(o *object) btf.TypeID { return o.Ptr(tInt) }), refused, refused)
	number := func(size uint32, encoding btf.IntEncoding) func(*object) {
		return option("CONFIG_HZ", size, func(o *object) btf.TypeID { return o.Int("number", size, encoding) })
	}
	k.object("option-short", "an option has 2 bytes", number(2, 0), ok, ok)
	k.object("option-long", "an option has 8 bytes", number(8, 0), ok, ok)
	k.object("option-huge", "an option has 16 bytes", number(16, 0), refused)
	k.object("option-bool", "an option is a bool", option("CONFIG_BPF_JIT", 1, func(o *object) btf.TypeID { return o.Int("_Bool", 1, btf.Bool) }), ok, ok)
	k.object("option-bool-wide", "an option is a bool of 4 bytes", number(4, btf.Bool), refused, ok)
	k.object("option-tristate-packed", "libbpf's enum has 1 byte", option("CONFIG_A", 1, func(o *object) btf.TypeID { return o.Enum("libbpf_tristate", 1, "NO") }), refused, ok)
	k.object("option-tristate-wide", "libbpf's enum is an ENUM64", option("CONFIG_A", 8, func(o *object) btf.TypeID { return o.Enum64("libbpf_tristate", 8, "NO") }), ok, ok)
	k.object("option-bools", "an option is an array of bool",
		option("CONFIG_B", 8, func(o *object) btf.TypeID { return o.Array(o.Int("_Bool", 1, btf.Bool), tInt, 8) }), refused, ok)
	k.object("option-enums", "an option is an array of enums of 1 byte",
		option("CONFIG_B", 8, func(o *object) btf.TypeID { return o.Array(o.Enum("packed", 1, "NO"), tInt, 8) }), refused, ok)
	k.object("option-unused", "an option has no symbol", beside(func(o *object) btf.Entry {
		return btf.Entry{Var: o.Var("CONFIG_A", tChar, btf.Extern), Size: 1}
	}), refused, ok)
	k.object("option-void", ".kconfig lists void", func(o *object) { o.Datasec(".kconfig", 0, btf.Entry{Size: 4}) }, nil, fails(loaderSymbol, "kernel.sizeless"))
	k.object("ksym-pointer", ".ksyms lists a PTR", func(o *object) { o.Datasec(".ksyms", 0, btf.Entry{Var: o.Ptr(btf.Void), Size: 8}) }, nil, refused)
	k.object("ksym-void", "a symbol of the kernel has no type", extern(".ksyms", "some_symbol", gabi.STB_WEAK, 1, func(*object) btf.TypeID { return btf.Void }), ok, ok)
	k.object("ksym-typed", "a symbol of the kernel has a type", extern(".ksyms", "some_symbol", gabi.STB_WEAK, 4, integer), ok, refused)
	k.object("kfunc", "code calls a function of the kernel", kfunc, ok, ok, fails(loaderSymbol, "kernel.linkage"))
	k.object("kfuncs", "code calls the second of two functions of the kernel", func(o *object) {
		declared := func(name string) btf.Entry { return btf.Entry{Var: o.Func(o.undefined(name), tProto, btf.Extern)} }
		o.Datasec(".ksyms", 0, declared("some_kfunc"), declared("other_kfunc"))
		o.call("other_kfunc")
	}, ok, ok)
	k.object("kfunc-without-int", "there is no int for libbpf's stand-in of a kfunc", func(o *object) {
		kfunc(o)
		o.Record(tInt).Int.Bits = 16
	}, fails("kernel.sizeless"))
	k.object("kfunc-with-lookalike", "there is no int for the stand-in, but a STRUCT whose fourth word would give an INT 32 bits", func(o *object) {
		kfunc(o)
		o.Record(tInt).Int.Bits, o.Record(tPacket).Members[0].Name = 16, 32
	}, fails("kernel.sizeless"))
	k.object("extern-unused", "an extern has no symbol", func(o *object) { externs(o); o.strip("some_symbol") }, refused)
	k.object("extern-unmarked", "a symbol is undefined but its VAR is not extern, as from gcc 12",
		func(o *object) { o.Var(o.undefined("elsewhere"), tInt, btf.Global) }, refused, ok, ok)
	k.object("extern-undeclared", "code calls an undefined symbol that has no BTF", func(o *object) { o.call(o.undefined("memcpy")) }, refused, refused, refused)
	k.object("extern-elsewhere", "an extern is in a section that libbpf does not resolve", func(o *object) {
		o.Datasec(".other", 0, btf.Entry{Var: o.Var(o.undefined("elsewhere"), tInt, btf.Extern), Size: 4})
	}, fails(loaderSymbol, loaderSection, "kernel.linkage"))
}

func loadedCode(k linux) {
	ok, noInfo, noSymbol := loads(), fails(loaderInfo), fails(loaderSymbol)
	calling := func(edit func(*object)) func(*object) {
		return func(o *object) { o.routine(".text", "helper"); o.call("helper"); edit(o) }
	}
	k.object("call", "a program calls a function, and both have their info", calling(func(*object) {}), ok, ok, ok)
	k.object("call-big-endian", "an object for bpfeb calls a function that has no function info", func(o *object) {
		o.Order, o.ext.Order = parse.BigEndian, parse.BigEndian
		calling(func(o *object) { o.ext.Funcs.Blocks = o.ext.Funcs.Blocks[:1] })(o)
	}, noInfo)
	k.object("callee-without-info", "the function has no function info", calling(func(o *object) { o.ext.Funcs.Blocks = o.ext.Funcs.Blocks[:1] }), noInfo, noInfo, noInfo)
	k.object("callee-without-lines", "the function has no line info", calling(func(o *object) { o.ext.Lines.Blocks = o.ext.Lines.Blocks[:1] }), noInfo, noInfo, noInfo)
	k.object("caller-without-info", "only the function has function info", calling(func(o *object) { o.ext.Funcs.Blocks = o.ext.Funcs.Blocks[1:] }),
		loads("btfext.function-uncovered"), noInfo, noInfo)
	k.object("caller-without-lines", "only the function has line info", calling(func(o *object) { o.ext.Lines.Blocks = o.ext.Lines.Blocks[1:] }),
		loads("btfext.function-uncovered"), noInfo, noInfo)
	k.object("callee-weak", "a program calls a weak function", calling(func(o *object) { o.symbol("helper").Bind = gabi.STB_WEAK }), ok, ok, ok)
	k.object("uncalled-without-info", "a function that nothing calls has no function info", func(o *object) {
		o.routine(".text", "helper")
		o.ext.Funcs.Blocks = o.ext.Funcs.Blocks[:1]
	}, loads("btfext.function-uncovered"), loads("btfext.function-uncovered"), loads("btfext.function-uncovered"))
	k.object("without-lines", "there is function info but no line info", func(o *object) { o.ext.Lines.Blocks = nil }, ok, fails(loaderBTF), ok)
	k.object("without-info", "there is line info but no function info", func(o *object) { o.ext.Funcs.Blocks = nil }, ok, fails(loaderBTF))
	k.object("lines-and-info-apart", "the program has only line info, and the function only function info", calling(func(o *object) {
		o.ext.Funcs.Blocks, o.ext.Lines.Blocks = o.ext.Funcs.Blocks[1:], o.ext.Lines.Blocks[:1]
	}), noInfo)
	k.object("optional-callee-without-info", "libbpf does not link a program that is loaded only on demand", calling(func(o *object) {
		o.moveTo("?socket")
		o.ext.Funcs.Blocks = o.ext.Funcs.Blocks[:1]
	}), loads("btfext.function-uncovered"), noInfo)
	k.object("info-of-struct", "a program's function info gives a STRUCT", func(o *object) { o.ext.Funcs.Blocks[0].Records[0].Type = tPacket }, nil, noInfo, noInfo)
	k.object("callee-stripped", "the function has lost its type of symbol", calling(func(o *object) { o.symbol("helper").Type = gabi.STT_OBJECT }), noSymbol, noSymbol, noSymbol)
	k.object("callee-too-long", "a function's symbol ends outside its section", calling(func(o *object) { o.symbol("helper").Size += 8 }), noSymbol, noSymbol, noSymbol)
	k.object("program-too-long", "the second program's symbol ends outside its section", func(o *object) { o.symbol("second").Size += 8 }, noSymbol, noSymbol)
	k.object("callee-is-program", "a program calls another", func(o *object) { o.call("second") }, fails(loaderReference), ok, ok)
	k.object("program-static", "a program is static", func(o *object) { o.symbol("second").Bind = gabi.STB_LOCAL }, noSymbol, ok, ok)
	callback := func(bind gabi.SymBind) func(*object) {
		return func(o *object) {
			o.moveTo("xdp")
			o.routine(".text", "helper")
			o.load("helper")
			o.symbol("helper").Bind = bind
		}
	}
	k.object("callback", "a program takes the address of a function", callback(gabi.STB_GLOBAL), ok, ok, ok)
	k.object("callback-weak", "a program takes the address of a weak function", callback(gabi.STB_WEAK), ok, fails(loaderReference), ok)
	k.object("reference-from-move", "an instruction that cannot hold an address has a relocation", func(o *object) {
		o.global("n", 0)
		o.references = []reference{{codeSection, firstSize, "n"}}
	}, fails(loaderReference))
	k.object("reference-from-exit", "the last instruction of a function has a relocation", func(o *object) {
		withMap(uintField("type", hashMap))(o)
		o.references = []reference{{codeSection, firstSize + 8, "table"}}
	}, fails(loaderReference))
	k.object("reference-to-nothing", "a relocation has no symbol", func(o *object) { o.load("nothing") }, fails(loaderReference))
}

func loadedTypes(k linux) {
	ok, badName := loads(), fails(nameCharacter)
	inData := func(t func(*object) btf.TypeID) func(*object) {
		return func(o *object) { o.variable(".data.mine", "odd", o.Ptr(t(o)), 8) }
	}
	dollar := func(o *object) btf.TypeID { return o.Struct("s", 4, o.Member("a$b", tInt, 0)) }
	k.object("dollar", "no loader repairs a name, but cilium/ebpf leaves out a type that nothing uses", func(o *object) { o.Fwd("a$b") },
		badName, loads("btf.name-spelling"), badName)
	k.object("dollar-in-data", "a variable reaches the name", inData(dollar), nil, badName)
	relocated := func(kind btf.RelocationKind) func(*object) {
		return func(o *object) {
			o.ext.Relocations.Blocks = []btf.ExtBlock[btf.Relocation]{{
				Section: o.ext.Funcs.Blocks[0].Section, Records: []btf.Relocation{{Type: dollar(o), Access: o.AddName("0"), Kind: kind}},
			}}
		}
	}
	k.object("dollar-relocated", "only a relocation reaches the name", relocated(btf.TypeExists), nil, loads("btf.name-spelling"))
	k.object("dollar-local-id", "a program asks for the local id of the type with the name", relocated(btf.TypeLocalID), nil, badName)
	k.object("pointer-named", "a pointer has a name, as from Rust", inData(func(o *object) btf.TypeID { return o.Refer(btf.KindPtr, "*mut u8", tChar) }),
		fails("kernel.name-unwanted"), loads("btf.name-unexpected"), loads("btf.name-unexpected"))
	k.object("parameter-unnamed", "a program's parameter has no name", func(o *object) { o.Record(tProto).Params = []btf.Param{{Type: tLong}} },
		fails("kernel.parameter-name"), fails("kernel.parameter-name"), loads("btf.param-unnamed"))
	k.object("parameter-last-unnamed", "aya names the last parameter of a prototype, and nothing in the record after it", func(o *object) {
		proto := o.Proto(tInt, o.Param("n", tInt), o.Param("", tInt))
		o.Ptr(proto)
		o.Func("f", proto, btf.Static)
	}, nil, nil, loads("btf.param-unnamed"))
	k.object("parameter-dollar", "aya renames no parameter that has a name", func(o *object) { o.Record(tProto).Params = []btf.Param{o.Param("a$b", tLong)} },
		nil, nil, badName)
	k.object("parameter-variadic", `aya gives no name to "..."`, func(o *object) { o.Proto(tInt, o.Param("n", tInt), btf.Param{}) }, nil, nil, ok)
	k.object("number-in-name", "a name holds what looks like a type's id, which cilium/ebpf changes",
		inData(func(o *object) btf.TypeID { return o.Typedef("the type 1 here", tInt) }), nil, badName)
	k.object("forward-with-size", "a FWD has a third word, as from gcc 12", inData(func(o *object) btf.TypeID {
		o.Record(o.Fwd("opaque")).Size = 1
		return o.Next() - 1
	}), fails("kernel.unused-field"), loads("btf.unused-field"), loads("btf.unused-field"))
	k.object("memcpy", "aya makes the functions static that Rust's compiler adds", func(o *object) { o.routine(".text", "memcpy") }, nil, nil, ok)
	k.object("rewritten", "cilium/ebpf writes tags, enums and old bitfields anew", inData(func(o *object) btf.TypeID {
		narrow := o.Int("narrow", 4, 0)
		o.Record(narrow).Int.Bits = 3
		s := o.Struct("s", 24, o.Member("a", narrow, 0), o.Member("b", o.Enum("wide", 8, "WIDE"), 8), o.Member("c", o.Enum64("small", 4, "SMALL"), 16))
		o.DeclTag("whole", s, btf.WholeTarget)
		o.DeclTag("member", s, 1)
		o.DeclTag("program", tFirst, btf.WholeTarget)
		return s
	}), ok, ok, ok)
	k.object("contains-itself", "a variable reaches a struct that holds itself", inData(func(o *object) btf.TypeID {
		return o.Struct("s", 4, o.Member("self", o.Next(), 0))
	}), nil, fails("kernel.loop"))
	unreadable := fails(loaderBTF)
	k.object("id-past-last", "a program reaches a type that does not exist", func(o *object) { o.Ptr(1000); o.Record(tProto).Target = o.Next() - 1 },
		fails(loaderBTF, "kernel.type-id"), loads(loaderBTF, "btf.type-id"))
	k.object("id-past-last-in-data", "a variable reaches a type that does not exist", inData(func(*object) btf.TypeID { return 1000 }),
		nil, loads(loaderBTF, "btf.type-id"))
	k.object("relocation-past-last", "a relocation is about a type that does not exist", func(o *object) {
		relocated(btf.TypeExists)(o)
		o.Types = o.Types[:len(o.Types)-1]
	}, nil, loads(loaderBTF, "btfext.type-id"))
	k.object("function-of-int", "a FUNC has no prototype", func(o *object) { o.Func("f", tInt, btf.Static) }, fails(loaderBTF, "kernel.target"))
	k.object("prototype-past-last", "a FUNC's prototype is one past the last type", func(o *object) { o.Func("f", o.Next()+1, btf.Static) },
		fails(loaderBTF, "kernel.type-id"))
	k.object("element-past-last", "a variable reaches an array of a type that does not exist", inData(func(o *object) btf.TypeID { return o.Array(1000, tInt, 1) }),
		fails(loaderBTF, "kernel.type-id"), loads(loaderBTF, "btf.type-id"))
	k.object("member-past-last", "a variable reaches a struct whose last member's type does not exist", inData(func(o *object) btf.TypeID {
		o.Record(tPacket).Members[2].Type = 1000
		return tPacket
	}), fails(loaderBTF, "kernel.type-id"), loads(loaderBTF, "btf.type-id"))
	k.object("name-outside", "a type that nothing uses has a name outside the strings", func(o *object) { o.Record(tKind).Name = 1000 }, nil, unreadable)
	k.object("member-name-outside", "a program reaches a member whose name is outside the strings", func(o *object) {
		o.Record(tPacket).Members[0].Name = 1000
		o.Record(tProto).Target = tPacket
	}, nil, unreadable)
	k.object("tag-past-last", "a tag is on a parameter that a program does not have", func(o *object) { o.DeclTag("tag", tFirst, 0) }, nil, unreadable)
	k.object("tag-on-int", "a tag is on an INT", func(o *object) { o.DeclTag("tag", tInt, btf.WholeTarget) }, nil, unreadable)
}

func downgrades(s *cases.Suite) {
	replaced := loads(downgraded)
	linux{s, "5.4"}.object("global-function", "global functions become static", func(*object) {}, replaced, replaced, replaced)
	linux{s, "4.18"}.object("downgraded", "each kind is replaced that the first kernel with BTF lacks", func(o *object) {
		globals(o)
		o.DeclTag("tag", tPacket, 0)
		o.Ptr(o.TypeTag("user", o.Float("double", 8)))
		o.Proto(tInt, o.Param("n", tInt))
		o.Enum64("mask", 8, "ALL")
		o.Record(tKind).Flag = true
	}, replaced)
	linux{s, "4.18"}.object("before-functions", "cilium/ebpf hands no BTF to a kernel that takes none for programs or data", func(o *object) {
		o.variable(".data.mine", "n", tInt, 4)
	}, nil, loads())

	k := linux{s, "5.10"}
	k.object("float", "cilium/ebpf has no stand-in for a FLOAT", func(o *object) { o.variable(".data.mine", "n", o.Float("float", 4), 4) },
		replaced, fails("kernel.too-new"), replaced)
	wide := func(names ...string) func(*object) {
		return func(o *object) {
			o.variable(".data.mine", "n", o.Struct("s", 8, o.Member("e", o.Enum64("e", 8, names...), 0)), 8)
		}
	}
	k.object("enum64-of-eight", "aya's stand-in for an ENUM64 has a byte for each value", wide("A", "B", "C", "D", "E", "F", "G", "H"), replaced, replaced, replaced)
	k.object("enum64-of-nine", "aya's stand-in for an ENUM64 no longer fits", wide("A", "B", "C", "D", "E", "F", "G", "H", "I"),
		nil, nil, fails(downgraded, "kernel.member-outside"))
	k.object("section-question", `only libbpf replaces the "?" of a section's name`, func(o *object) { o.variable("?mine", "n", tInt, 4) }, replaced, loads(), fails(nameCharacter))
	k.object("layout", "only cilium/ebpf leaves the layout section out", func(o *object) { describe(o.builder) }, fails("kernel.header-tail"), loads())
}
