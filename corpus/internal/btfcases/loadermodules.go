package btfcases

import (
	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// loadedModules are judged as by the module loader.
func loadedModules(s *cases.Suite) {
	add := func(version, name, description string, data []byte, base *builder, f *fate) {
		if c := (linux{s, version}).fated(name, description, data, f); base != nil {
			c.OnBase(base.Encode())
		}
	}
	tagged := kernel(8)
	tagged.DeclTag("tag", tDevice, btf.WholeTarget)
	onTagged := module(driver(tagged, unchanged), nil)
	add("5.16", "module", "the kernel takes the base, and the module on it", onTagged, tagged, loads())
	add("5.15", "module-base-too-new", "the kernel would refuse the base as its own BTF", onTagged, tagged, fails("kernel.base"))

	base, longer := kernel(8), kernel(8)
	longer.AddName("ab")
	inTree := func(edit func(*builder)) []byte { return module(driver(base, edit), nil) }
	dollar := func(b *builder) { b.Fwd("a$b") }
	add("6.12", "module-dollar", "the module loader judges each record", inTree(dollar), base, fails(nameCharacter))
	add("5.10", "module-dollar", "the module loader reads no BTF yet", inTree(dollar), base, loads("btf.name-spelling"))
	add("6.12", "module-id-past-last", "the module loader does not follow a pointer", inTree(func(b *builder) { b.Ptr(1000) }), base, loads("btf.type-id"))
	add("6.12", "module-empty", "the module loader passes over an empty section", module(nil, nil), base, loads("btf.truncated"))
	add("6.12", "module-wrong-base", "the shifted names are still identifiers, so it goes unnoticed", inTree(unchanged), longer, loads("btf.wrong-base"))
	add("6.12", "module-wrong-base-refused", "the cause is given, not the first name that it shifts", module(driver(longer, unchanged), nil), start(), fails("btf.wrong-base"))

	outOfTree := func(inBase, inModule func(*builder)) []byte {
		distilled := start()
		distilled.Struct("device", 8)
		inBase(distilled)
		return module(driver(distilled, inModule), distilled.Encode())
	}
	sound := outOfTree(unchanged, unchanged)
	add("6.11", "module-distilled", "the module loader moves the module from its .BTF.base", sound, base, loads())
	add("6.10", "module-distilled", "the module loader ignores .BTF.base", sound, base, fails("kernel.name-missing"))
	add("6.12", "module-distilled-alone", "without a base, both sections are still judged", sound, nil, loads())
	add("6.12", "module-distilled-dollar", "the module loader judges each record of .BTF.base", outOfTree(dollar, unchanged), nil, fails(nameCharacter))
	add("6.12", "module-distilled-grown", "a struct that the module embeds has grown", sound, kernel(12), fails("btf.relocation"))
	var loose btf.NameOffset
	add("6.12", "module-distilled-name", "the module takes a name from .BTF.base that no type there has", outOfTree(
		func(b *builder) { loose = b.AddName("loose") },
		func(b *builder) { b.Add(btf.Record{Kind: btf.KindFwd, Name: loose}) },
	), base, fails("btf.distilled-name"))
}
