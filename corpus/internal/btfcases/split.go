package btfcases

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const tDevice = tChar + 1

// The section that marks a module, and that of its distilled base.
const thisModule, distilledSection = ".gnu.linkonce.this_module", ".BTF.base"

// kernel returns a base with a struct of the given size.
func kernel(deviceSize uint32) *builder {
	b := start()
	b.Struct("device", deviceSize, b.Member("number", tInt, 0))
	return b
}

// driver returns split BTF that embeds the base's struct, and what edit makes of it.
func driver(base *builder, edit func(b *builder)) []byte {
	b := base.Split()
	private := b.Struct("private", 16, b.Member("parent", tDevice, 0), b.Member("owner", b.Ptr(tDevice), 8))
	b.Func("probe", b.Proto(tInt, b.Param("state", b.Ptr(private))), btf.Static)
	b.Enum("mode", 4, "POLLED", "INTERRUPT")
	edit(b)
	return b.Encode()
}

func unchanged(*builder) {}

func split(s *cases.Suite) {
	base := kernel(8)
	on := base.Encode()
	s.Valid("split", "ids and name offsets go on from those of the base", driver(base, unchanged)).OnBase(on)
	s.Valid("split-without-strings", "split BTF takes all its names from the base", func() []byte {
		b := base.Split()
		b.Add(btf.Record{Kind: btf.KindFwd, Name: base.Record(tDevice).Name})
		return b.Encode()
	}()).OnBase(on)
	s.Valid("split-empty", "a module with neither types nor strings of its own", base.Split().Encode()).OnBase(on)
	s.Valid("stand-alone-given-base", "BTF that is not split ignores a base", with(func(b *builder) { b.Fwd("device") })).OnBase(on)
	s.Valid("split-one-name-inside-string", "a single name inside a string is no sign of a wrong base",
		driver(base, func(b *builder) { b.Record(b.Fwd("subdevice")).Name += 3 })).OnBase(on)
	s.Invalid("split-one-name-outside", "a single name out of range is a fault of its own",
		driver(base, func(b *builder) { b.Record(b.Fwd("f")).Name = 1000 }), "btf.name-offset").OnBase(on)
	s.Invalid("split-id-past-last", "an id is one past the last of both", driver(base, func(b *builder) { b.Ptr(b.Next() + 1) }), "btf.type-id").OnBase(on)
	s.Invalid("split-member-too-large", "a struct of the base does not fit where it is embedded",
		driver(base, func(b *builder) { b.Struct("small", 7, b.Member("d", tDevice, 0)) }), "btf.member-bounds").OnBase(on)
	s.Valid("split-holds-base-and-later", "a struct holds types of the base, one under a typedef, and a later one of its own", driver(base, func(b *builder) {
		embedded := b.Typedef("device_t", tDevice)
		b.Struct("outer", 12, b.Member("device", embedded, 0), b.Member("count", tInt, 8), b.Member("inner", b.Next()+1, 12))
		b.Struct("inner", 0)
	})).OnBase(on)

	declaring := kernel(8)
	pointer := declaring.Ptr(tDevice)
	named, unnamed := declaring.Proto(tInt, declaring.Param("n", tInt)), declaring.Proto(tInt, declaring.Param("", tInt))
	onDeclaring := func(name, description string, add func(b *builder), warnings ...rule.ID) {
		b := declaring.Split()
		add(b)
		s.Valid(name, description, b.Encode(), warnings...).OnBase(declaring.Encode())
	}
	onDeclaring("split-pointer-to-base-pointer", "chains of pointers go on in the base, at once and after a qualifier", func(b *builder) {
		b.Ptr(pointer)
		b.Ptr(b.Const(pointer))
	})
	onDeclaring("split-func-of-base-proto", "a FUNC has a prototype of the base", func(b *builder) { b.Func("f", named, btf.Static) })
	onDeclaring("split-func-of-base-proto-unnamed", "a FUNC has a prototype of the base whose parameter is unnamed",
		func(b *builder) { b.Func("f", unnamed, btf.Static) }, "btf.param-unnamed")
	onDeclaring("split-func-of-first-proto-unnamed", "a FUNC's prototype is the first type after the base, and its parameter is unnamed",
		func(b *builder) { b.Func("f", b.Proto(tLong, b.Param("", tInt)), btf.Static) }, "btf.param-unnamed")

	few, gained := base.Split(), kernel(8)
	few.Fwd("one")
	few.Fwd("two")
	gained.AddName("new")
	shifted := gained.Split()
	shifted.Fwd("one")
	shifted.Fwd("two")
	s.Invalid("base-for-few-names", "the base has gained a string, and the module's two names each still start one", few.Encode(), "btf.wrong-base").OnBase(gained.Encode())
	s.Invalid("base-for-few-names-lost", "the base has lost a string, and only one of the module's two names shows it", func() []byte {
		for range 8 {
			shifted.Add(btf.Record{Kind: btf.KindFwd, Name: base.Record(tDevice).Name})
		}
		return shifted.Encode()
	}(), "btf.wrong-base").OnBase(on)
	nameless := func(ids ...btf.TypeID) []byte {
		b := base.Split()
		for _, id := range ids {
			b.Const(id)
		}
		return b.Encode()
	}
	s.Invalid("split-nameless-one-id-outside", "a single id out of range is a fault of its own", nameless(tInt, 100), "btf.type-id").OnBase(on)
	s.Invalid("base-for-no-names", "the module has no names, but two of its ids are out of range", nameless(100, 101), "btf.wrong-base").OnBase(on)
	s.Valid("split-string-unused", "the module's only string is no name", func() []byte {
		b := base.Split()
		b.AddName("unused")
		b.Add(btf.Record{Kind: btf.KindFwd, Name: base.Record(tDevice).Name})
		return b.Encode()
	}()).OnBase(on)

	longer := kernel(8)
	longer.AddName("ab")
	s.Invalid("base-of-next-release", "the base has gained a string, so all offsets are in range but shifted",
		driver(base, unchanged), "btf.wrong-base").OnBase(longer.Encode())
	s.Invalid("base-far-smaller", "the base is so small that all the module's names are out of range", func() []byte {
		large := kernel(8)
		large.Strings = append(large.Strings, make([]byte, 1000)...)
		return driver(large, unchanged)
	}(), "btf.wrong-base").OnBase(on)

	big := kernel(8)
	big.Order = parse.BigEndian
	s.Valid("split-big-endian", "split BTF and its base are both big-endian", driver(big, unchanged)).OnBase(big.Encode())
	s.Invalid("base-of-other-order", "the base has the other byte order", driver(big, unchanged), "btf.wrong-base").OnBase(on)
	s.Invalid("base-big-endian", "only the base is big-endian", driver(base, unchanged), "btf.wrong-base").OnBase(big.Encode())

	described := kernel(8)
	describe(described, btf.KindLayout{Fixed: 4})
	s.Valid("split-uses-base-layout", "an unknown kind is described by the layout section of the base",
		driver(described, func(b *builder) { b.Add(btf.Record{Kind: 20, Words: []uint32{7}}) }), "btf.skipped-kind").OnBase(described.Encode())
}

// inELF returns an ELF file with the given sections.
func inELF(class gabi.Class, fileType gabi.Type, sections ...elf.DraftSection) []byte {
	machine := gabi.EM_X86_64
	if class == gabi.ELFCLASS32 {
		machine = gabi.EM_386
	}
	return elf.Draft{Layout: elf.Layout{Class: class}, Type: fileType, Machine: machine, Sections: sections}.Encode()
}

// module returns a kernel module with the given BTF, and a distilled base unless that is nil.
func module(data, distilled []byte) []byte {
	sections := []elf.DraftSection{{Name: thisModule, Data: make([]byte, 8)}, {Name: btf.SectionName, Data: data}}
	if distilled != nil {
		sections = append(sections, elf.DraftSection{Name: distilledSection, Data: distilled})
	}
	return inELF(gabi.ELFCLASS64, gabi.ET_REL, sections...)
}

func modules(s *cases.Suite) {
	vmlinux := func(class gabi.Class, data []byte) []byte {
		return inELF(class, gabi.ET_EXEC, elf.DraftSection{Name: btf.SectionName, Data: data})
	}
	smallPointer := btfbuild.New()
	smallPointer.Struct("s", 4, smallPointer.Member("p", smallPointer.Ptr(btf.Void), 0))
	s.Valid("vmlinux-64", "BTF in the .BTF section of a kernel", vmlinux(gabi.ELFCLASS64, with(everyKind)))
	s.Valid("vmlinux-32", "the ELF class says that pointers have 4 bytes", vmlinux(gabi.ELFCLASS32, smallPointer.Encode()))
	s.Invalid("vmlinux-64-small-pointer", "the ELF class says that the pointer does not fit",
		vmlinux(gabi.ELFCLASS64, smallPointer.Encode()), "btf.member-bounds")
	s.Invalid("vmlinux-section-empty", "the .BTF section is empty", vmlinux(gabi.ELFCLASS64, nil), "btf.truncated")
	s.Invalid("vmlinux-section-of-zeros", "the .BTF section was never filled in", vmlinux(gabi.ELFCLASS64, make([]byte, 64)), "btf.magic")
	extern := func(b *builder) { b.Var("elsewhere", tInt, btf.Extern) }
	s.Valid("vmlinux-extern", "no loader resolves an extern of a kernel", vmlinux(gabi.ELFCLASS64, with(extern)), "btf.unfinished")
	s.Valid("vmlinux-with-module-section", "a linked file is no module, whatever sections it has", inELF(gabi.ELFCLASS64, gabi.ET_EXEC,
		elf.DraftSection{Name: thisModule, Data: make([]byte, 8)}, elf.DraftSection{Name: btf.SectionName, Data: with(unchanged)}))

	base := kernel(8)
	sound := module(driver(base, unchanged), nil)
	s.Valid("module", "split BTF in a kernel module", sound).OnBase(base.Encode())
	s.Valid("module-signed", "a signature follows the module's ELF data", cases.Extend(sound, []byte("~Module signature appended~\n")...)).OnBase(base.Encode())
	s.Valid("module-extern", "no loader resolves an extern of a module", module(driver(base, extern), nil), "btf.unfinished").OnBase(base.Encode())
	s.Valid("module-strings-start-with-nul", "a module is split even if its strings do not look it", func() []byte {
		b := base.Split()
		b.Strings = []byte{0}
		b.Typedef("device_t", tDevice)
		return module(b.Encode(), nil)
	}()).OnBase(base.Encode())
	distilledBases(s)
	bigEndianKernels(s)
	loadedModules(s)
}

func distilledBases(s *cases.Suite) {
	// A module that embeds the struct, on a distilled base to which more is added.
	outOfTree := func(more func(b *builder)) []byte {
		distilled := start()
		distilled.Struct("device", 8)
		more(distilled)
		return module(driver(distilled, unchanged), distilled.Encode())
	}
	kernelWith := func(more func(b *builder)) []byte {
		b := kernel(8)
		more(b)
		return b.Encode()
	}
	sound := outOfTree(unchanged)
	s.Valid("distilled", "a module with .BTF.base needs no other base", sound)
	s.Invalid("distilled-has-pointer", "a distilled base holds a PTR", outOfTree(func(b *builder) { b.Ptr(tInt) }), "btf.distilled-kind")
	s.Invalid("distilled-has-enum64", "a distilled base holds an ENUM64", outOfTree(func(b *builder) { b.Enum64("e", 8) }), "btf.distilled-kind")
	s.Invalid("distilled-anonymous", "a distilled base holds a struct without a name", outOfTree(func(b *builder) { b.Struct("", 4) }), "btf.distilled-kind")
	s.Invalid("distilled-cut", "the distilled base lacks its last byte", module(driver(kernel(8), unchanged), cases.Cut(kernel(8).Encode(), 1)), "btf.truncated")
	s.Invalid("distilled-name-outside", "a type of the distilled base has a name out of range",
		outOfTree(func(b *builder) { b.Record(tLong).Name = 1000 }), "btf.name-offset")
	s.Invalid("distilled-unfit-not-sought", "types that have no place in a distilled base are not looked for in the kernel", outOfTree(func(b *builder) {
		b.Typedef("word_t", tInt)
		b.Enum64("e", 8)
		b.Struct("", 4)
	}), "btf.distilled-kind").OnBase(kernelWith(unchanged))
	s.Valid("distilled-name-shared", "the module takes a name from the distilled base that a type there has",
		module(driver(kernel(8), func(b *builder) { b.Add(btf.Record{Kind: btf.KindFwd, Name: start().Record(tLong).Name}) }), kernelWith(unchanged)))
	s.Valid("distilled-outside-module", ".BTF.base makes .BTF split, even if nothing else shows it", func() []byte {
		b := start().Split()
		b.Strings = []byte{0}
		b.Typedef("word_t", tInt)
		return inELF(gabi.ELFCLASS64, gabi.ET_REL,
			elf.DraftSection{Name: btf.SectionName, Data: b.Encode()}, elf.DraftSection{Name: distilledSection, Data: with(unchanged)})
	}())

	s.Valid("relocates", "the kernel has the distilled types, under other ids and among others", sound).OnBase(func() []byte {
		b := btfbuild.New()
		b.Int("char", 1, btf.Char)
		b.Struct("device", 8, b.Member("id", b.Int("long", 8, btf.Signed), 0))
		b.Ptr(b.Int("int", 4, btf.Signed))
		return b.Encode()
	}())
	s.Invalid("relocation-embedded-grew", "a struct that the module embeds has grown", sound, "btf.relocation").OnBase(kernel(12).Encode())
	s.Invalid("relocation-embedded-last-grew", "the struct that has grown is the last member of the module's last type", func() []byte {
		distilled := start()
		distilled.Struct("device", 8)
		b := distilled.Split()
		b.Struct("private", 16, b.Member("number", tLong, 0), b.Member("parent", tDevice, 8))
		return module(b.Encode(), distilled.Encode())
	}(), "btf.relocation").OnBase(kernel(12).Encode())
	s.Invalid("relocation-int-encoding", "an INT has another encoding", sound, "btf.relocation").
		OnBase(kernelWith(func(b *builder) { b.Record(tChar).Int.Encoding = btf.Signed }))
	s.Invalid("relocation-int-size", "an INT has another size", sound, "btf.relocation").
		OnBase(kernelWith(func(b *builder) { b.Record(tChar).Size = 2 }))
	s.Invalid("relocation-int-to-enum", "an INT has become an enum of its size", outOfTree(func(b *builder) { b.Int("state", 4, 0) }), "btf.relocation").
		OnBase(kernelWith(everyKind))
	s.Invalid("relocation-ambiguous", "two structs have the name and the size", sound, "btf.relocation").
		OnBase(kernelWith(func(b *builder) { b.Struct("device", 8) }))
	s.Valid("relocation-size-decides", "two structs have the name, but only one the size", sound).
		OnBase(kernelWith(func(b *builder) { b.Struct("device", 4) }))

	pointsToBus := outOfTree(func(b *builder) { b.Struct("bus", 16) })
	s.Valid("relocation-pointee-grew", "a struct that the module does not embed may grow", pointsToBus).
		OnBase(kernelWith(func(b *builder) { b.Struct("bus", 24) }))
	s.Invalid("relocation-type-gone", "the kernel has no type of the name", pointsToBus, "btf.relocation").OnBase(kernelWith(unchanged))
	forward := func(name string, union bool) func(*builder) {
		return func(b *builder) { b.Record(b.Fwd(name)).Flag = union }
	}
	s.Invalid("relocation-forward-to-union", "Linux matches a FWD with no union that lacks bitfields", outOfTree(forward("either", true)), "btf.relocation").
		OnBase(kernelWith(everyKind))
	s.Valid("relocation-forward", "a FWD matches a FWD of its sort", outOfTree(forward("bus", true))).OnBase(kernelWith(forward("bus", true)))
	s.Valid("relocation-struct-to-forward", "a struct that the module does not embed matches a FWD", pointsToBus).OnBase(kernelWith(forward("bus", false)))
	s.Invalid("relocation-embedded-then-forward", "once an embedded struct has its match, Linux takes a later FWD for a second one", sound, "btf.relocation").
		OnBase(kernelWith(forward("device", false)))
	s.Invalid("relocation-forward-to-enum", "a FWD does not match an enum that is only declared", outOfTree(forward("bus", false)), "btf.relocation").
		OnBase(kernelWith(func(b *builder) { b.Enum("bus", 0) }))
	s.Valid("relocation-embedded-forward", "a FWD matches a struct of any size, even if the module embeds it", func() []byte {
		distilled := start()
		distilled.Fwd("device")
		return module(driver(distilled, unchanged), distilled.Encode())
	}(), "btf.sizeless").OnBase(kernelWith(unchanged))
	s.Invalid("distilled-name-of-no-type", "the module takes a name from the distilled base that no type there has", func() []byte {
		distilled := start()
		distilled.Struct("device", 8)
		name := distilled.AddName("loose")
		return module(driver(distilled, func(b *builder) { b.Add(btf.Record{Kind: btf.KindFwd, Name: name}) }), distilled.Encode())
	}(), "btf.distilled-name")
	s.Valid("relocation-other-kinds", "a FWD matches a struct, an ENUM an ENUM64, and a FLOAT its like", outOfTree(func(b *builder) {
		b.Fwd("device")
		b.Enum("mask", 8)
		b.Float("double", 8)
	})).OnBase(kernelWith(everyKind))
}
