package btfcases

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// Values of enum bpf_map_type.
const (
	hashMap     = 1
	progArray   = 3
	arrayOfMaps = 12
	hashOfMaps  = 13
	arenaMap    = 33
)

// A mapField is a member of the struct that defines a map.
type mapField struct {
	name string
	t    func(*object) btf.TypeID
}

// uintField is __uint.
func uintField(name string, n uint32) mapField {
	return mapField{name, func(o *object) btf.TypeID { return o.Ptr(o.Array(tInt, tInt, n)) }}
}

// typeField is __type.
func typeField(name string, t btf.TypeID) mapField {
	return mapField{name, func(o *object) btf.TypeID { return o.Ptr(t) }}
}

// arrayField is __array.
func arrayField(held func(*object) btf.TypeID) mapField {
	return mapField{"values", func(o *object) btf.TypeID { return o.Array(o.Ptr(held(o)), tInt, 0) }}
}

func definition(fields ...mapField) func(*object) btf.TypeID {
	return func(o *object) btf.TypeID {
		var members []btf.Member
		for i, f := range fields {
			members = append(members, o.Member(f.name, f.t(o), 8*uint32(i)))
		}
		return o.Struct("", 8*uint32(len(fields)), members...)
	}
}

// withMap returns an edit that adds the map "table". The last field of a map that holds
// others is its first slot.
func withMap(fields ...mapField) func(*object) {
	return func(o *object) { o.variable(".maps", "table", definition(fields...)(o), 8*uint32(len(fields))) }
}

// secondMap adds a map to the section that withMap has just added.
func (o *object) secondMap(name string, fields ...mapField) {
	section, content, size := o.Next()-1, &o.more[len(o.more)-1].Data, 8*uint32(len(fields))
	entry := btf.Entry{Var: o.Var(name, definition(fields...)(o), btf.Global), Size: size}
	o.Record(section).Entries = append(o.Record(section).Entries, entry)
	symbol := *o.symbol("table")
	symbol.Name, symbol.Value, symbol.Size = []byte(name), uint64(len(*content)), uint64(size)
	o.symbols, *content = append(o.symbols, symbol), append(*content, make([]byte, size)...)
}

func loadedMaps(k linux) {
	ok, refused := loads(), fails(loaderMap)
	hash, most, key, value := uintField("type", hashMap), uintField("max_entries", 4), typeField("key", tInt), typeField("value", tLong)
	plain := func(more ...mapField) func(*object) {
		return withMap(append([]mapField{hash, most, key, value}, more...)...)
	}
	enum := func(name string) mapField {
		return mapField{name, func(o *object) btf.TypeID { return o.Enum("", 4, "ZERO") }}
	}
	k.object("map", "a map has the fields that all loaders know", plain(uintField("map_flags", 1), uintField("pinning", 0)), ok, ok, ok)
	k.object("map-sizes", "a map gives sizes and no types", withMap(hash, most, uintField("key_size", 4), uintField("value_size", 8)), ok, ok, ok)
	k.object("map-typo", "a field is misspelt", withMap(hash, uintField("max_entires", 4), key, value), refused, refused, loads(loaderMap))
	k.object("map-without-type", "a map has no type", withMap(most, key, value), refused, ok, ok)
	k.object("map-key-twice", "key and key_size agree", plain(uintField("key_size", 4)), ok, refused, ok)
	k.object("map-keys-differ", "key and key_size differ", plain(uintField("key_size", 8)), refused, nil, ok)
	k.object("map-key-direct", "the key is no pointer", withMap(hash, most, mapField{"key", func(*object) btf.TypeID { return tInt }}, value), refused, refused, refused)
	k.object("map-value-void", "the value is void", withMap(hash, most, key, typeField("value", btf.Void)), refused, ok, refused)
	k.object("map-value-forward", "the value is only declared", withMap(hash, most, key,
		mapField{"value", func(o *object) btf.TypeID { return o.Ptr(o.Fwd("opaque")) }}), refused, refused, refused)
	k.object("map-value-pointers", "the value is an array of pointers", withMap(hash, most, key,
		mapField{"value", func(o *object) btf.TypeID { return o.Ptr(o.Array(o.Ptr(tInt), tInt, 2)) }}), ok, ok, ok)
	k.object("map-value-dollar", "the value has a name that the kernel refuses", withMap(hash, most, key,
		mapField{"value", func(o *object) btf.TypeID { return o.Ptr(o.Typedef("a$b", tInt)) }}), nil, fails(nameCharacter))
	k.object("map-number-typedef", "a number is behind a typedef",
		plain(mapField{"map_flags", func(o *object) btf.TypeID { return o.Typedef("flags", uintField("", 0).t(o)) }}), ok, refused, refused)
	k.object("map-number-enum", "a number is an enum", plain(enum("map_flags")), refused, ok, refused)
	k.object("map-extra", "map_extra is an enum, as __ulong makes it", plain(enum("map_extra")), ok, ok, ok)
	k.object("map-numa", "a map names a NUMA node", plain(uintField("numa_node", 0)), ok, refused, ok)
	k.object("map-pinning", "the pinning is one past the last", plain(uintField("pinning", 2)), refused, ok, ok)
	k.object("map-pinned", "a map is pinned by its name", plain(uintField("pinning", 1)), ok, ok, ok)
	direct := func(name string, t btf.TypeID) mapField { return mapField{name, func(*object) btf.TypeID { return t }} }
	k.object("map-type-zero", "a map has the type 0", withMap(uintField("type", 0), most, key, value), refused, ok, ok)
	k.object("map-type-direct", "the type is a plain int", withMap(direct("type", tInt), most, key, value), refused, refused, refused)
	k.object("map-number-pointer", "a number is a pointer to no array", plain(typeField("map_flags", tInt)), refused, refused, refused)
	k.object("map-number-struct", "a number is a struct", plain(mapField{"map_flags", func(o *object) btf.TypeID {
		return o.Struct("flags", 4, o.Member("all", tInt, 0))
	}}), refused, refused, refused)
	k.object("map-number-enum-empty", "a number is an enum without values",
		plain(mapField{"map_flags", func(o *object) btf.TypeID { return o.Enum("", 4) }}), refused, refused)
	k.object("map-extra-direct", "map_extra is a plain long", plain(direct("map_extra", tLong)), refused, refused, ok)
	k.object("map-extra-of-two", "map_extra is an enum of two values", plain(direct("map_extra", tKind)), refused, ok, ok)
	k.object("map-size-twice", "key_size comes twice", withMap(hash, most, uintField("key_size", 4), uintField("key_size", 4), value), ok, refused, ok)
	k.object("map-key-empty-sized", "key_size follows a key of no bytes", withMap(hash, most,
		mapField{"key", func(o *object) btf.TypeID { return o.Ptr(o.Struct("empty", 0)) }}, uintField("key_size", 4), value), ok, refused, ok)
	k.object("map-typedef", "the entry of .maps is a TYPEDEF of the definition, not a VAR", func(o *object) {
		plain()(o)
		o.Record(o.Next() - 2).Kind = btf.KindTypedef
	}, nil, refused)
	k.object("maps-empty", ".maps is empty, and has no DATASEC", func(o *object) { o.section(".maps", nil) }, refused, ok, fails(loaderSymbol))
	k.object("map-int", "a map is no struct", func(o *object) { o.variable(".maps", "table", tInt, 4) }, refused, refused, refused)
	k.object("map-undescribed", ".maps has no DATASEC", func(o *object) { plain()(o); o.Types = o.Types[:len(o.Types)-1] }, refused, refused, ok)
	k.object("map-without-var", "a symbol in .maps is not in its DATASEC", func(o *object) {
		plain()(o)
		section := o.Next() - 1
		o.secondMap("other", hash, most, key, value)
		o.Record(section).Entries = o.Record(section).Entries[:1]
	}, ok, refused, ok)
	k.object("map-renamed", "a map's symbol has another name", func(o *object) { plain()(o); o.symbol("table").Name = []byte("other") },
		fails(loaderSymbol), fails(loaderSymbol), fails(loaderSymbol))
	k.object("map-initialised", "a map's bytes are not all zero", func(o *object) { plain()(o); o.more[0].Data[0] = 1 }, ok, refused, ok)
	used := func(edit func(o *object)) func(*object) {
		return func(o *object) { plain()(o); edit(o); o.load("table") }
	}
	k.object("map-weak", "code uses a weak map", used(func(o *object) { o.symbol("table").Bind = gabi.STB_WEAK }), ok, fails(loaderReference), ok)
	k.object("map-hidden", "code uses a hidden map", used(func(o *object) { o.symbol("table").Visibility = gabi.STV_HIDDEN }), refused, ok, ok)
	k.object("map-named-as-hidden", "a hidden function has the name of a map, which stays global", func(o *object) {
		o.routine(".text", "table")
		o.symbol("table").Visibility = gabi.STV_HIDDEN
		plain()(o)
	}, ok)
	k.object("map-internal", "code uses a map of internal visibility", used(func(o *object) { o.symbol("table").Visibility = gabi.STV_INTERNAL }), refused, ok, ok)
	labelled := func(name string, t gabi.SymType) func(*object) {
		return func(o *object) { plain()(o); o.label(name, o.symbol("table").Section, gabi.STB_LOCAL, t) }
	}
	k.object("map-label-unnamed", "a symbol in .maps has no name", labelled("", gabi.STT_NOTYPE), ok, ok, ok)
	k.object("map-label-function", "a symbol in .maps is of a function", labelled("stray", gabi.STT_FUNC), ok, ok, ok)
	old := func(size uint32) func(*object) {
		return func(o *object) { o.variable("maps", "table", o.Array(tChar, tInt, size), size) }
	}
	k.object("map-old", "a map is a struct bpf_map_def", old(20), refused, ok, ok)
	k.object("map-old-used", "code uses a struct bpf_map_def", func(o *object) { old(20)(o); o.load("table") }, nil, ok, ok)
	k.object("map-old-section-symbol", "aya takes the symbol of the section maps for a map", func(o *object) {
		old(20)(o)
		o.sectionSymbol(o.symbol("table").Section)
	}, nil, ok, refused)
	k.object("map-old-short", "a map is shorter than a struct bpf_map_def", old(19), nil, refused, refused)

	arena := []mapField{uintField("type", arenaMap), most}
	inArena := func(o *object) { o.variable(".addr_space.1", "n", tInt, 4); o.load("n") }
	k.object("arena", "code uses a variable in an arena", func(o *object) { withMap(arena...)(o); inArena(o) }, ok, fails(loaderReference))
	k.object("arena-missing", "no arena holds the variable", func(o *object) { plain()(o); inArena(o) }, fails(loaderMap, loaderReference))
	k.object("arena-elsewhere-used", "code beside an arena uses a variable in a section that is not loaded", func(o *object) {
		withMap(arena...)(o)
		o.variable("mine", "n", tInt, 4)
		o.load("n")
	}, fails(loaderReference))
	k.object("arena-empty", "an arena's section is empty, and there is no arena", func(o *object) { plain()(o); o.section(".addr_space.1", nil) }, ok)
	k.object("arena-without-maps", "libbpf seeks no arena for an unused variable if there is no .maps", func(o *object) { o.variable(".addr_space.1", "n", tInt, 4) }, ok)
	k.object("arenas", "there are two arenas", func(o *object) { withMap(arena...)(o); o.secondMap("other", arena...) }, refused)
	mapsThatHold(k, []mapField{hash, most, key, value})
}

func mapsThatHold(k linux, inner []mapField) {
	ok, refused := loads(), fails(loaderMap)
	most, key, maps := uintField("max_entries", 4), typeField("key", tInt), arrayField(definition(inner...))
	programs := arrayField(func(*object) btf.TypeID { return tProto })
	filled := func(symbol string, fields ...mapField) func(*object) {
		return func(o *object) {
			withMap(fields...)(o)
			o.secondMap("other", inner...)
			o.references = []reference{{o.symbol("table").Section, 8 * uint64(len(fields)-1), symbol}}
		}
	}
	array := uintField("type", arrayOfMaps)
	k.object("map-of-maps", "an array of maps is filled with one", filled("other", array, most, key, maps), ok, ok, ok)
	k.object("map-of-programs", "an array of programs is filled with one", filled("second", uintField("type", progArray), most, key, programs), ok, ok, ok)
	k.object("map-of-wrong-sort", "an array of programs is filled with a map", filled("other", uintField("type", progArray), most, key, programs), fails(loaderReference))
	k.object("map-of-maps-long-key", "a hash of maps with long keys is filled", filled("other", uintField("type", hashOfMaps), most, typeField("key", tLong), maps), refused, ok)
	unfit := fails(loaderReference)
	k.object("map-of-maps-hash", "a hash of maps is filled with one", filled("other", uintField("type", hashOfMaps), most, key, maps), ok, ok)
	k.object("map-of-maps-keyless", "an array of maps that gives no key is filled", filled("other", array, most, maps), ok, ok)
	k.object("map-of-maps-with-program", "an array of maps is filled with a program", filled("second", array, most, key, maps), unfit)
	k.object("map-of-functions", "an array of programs is filled with a function of .text", func(o *object) {
		filled("helper", uintField("type", progArray), most, key, programs)(o)
		o.routine(".text", "helper")
	}, unfit)
	k.object("map-filled-without-values", "the last field of an array of programs, which is not values, is filled", filled("second", uintField("type", progArray), most, key), unfit)
	changed := func(edit func(o *object, section *btf.Record)) func(*object) {
		return func(o *object) {
			filled("other", array, most, key, maps)(o)
			edit(o, &o.Types[slices.IndexFunc(o.Types, func(r btf.Record) bool { return r.Kind == btf.KindDatasec })])
		}
	}
	k.object("map-filled-at-start", "the first field of an array of maps is filled", changed(func(o *object, _ *btf.Record) { o.references[0].offset = 0 }), unfit)
	k.object("map-filled-early", "the field before values is filled, in the second map of the section", changed(func(o *object, _ *btf.Record) {
		o.symbol("table").Value, o.symbol("other").Value, o.references[0].offset = 32, 0, 48
	}), unfit)
	k.object("map-filled-with-static", "an array of maps is filled through the symbol of .maps, as with a static map", changed(func(o *object, _ *btf.Record) {
		o.references[0].symbol = o.sectionSymbol(o.symbol("table").Section)
	}), unfit, unfit)
	k.object("map-filled-without-var", "the filled map is not in the DATASEC", changed(func(_ *object, section *btf.Record) { section.Entries = section.Entries[1:] }), unfit)
	k.object("map-filled-undescribed", "a map is filled, but .maps has no DATASEC", changed(func(_ *object, section *btf.Record) {
		*section = btf.Record{Kind: btf.KindPtr}
	}), refused)
	k.object("map-filled-renamed", "the filled map's symbol has another name", changed(func(o *object, _ *btf.Record) { o.symbol("table").Name = []byte("third") }),
		fails(loaderSymbol))
	k.object("map-values-of-four", "the slots are given their 4 bytes", withMap(array, most, key, uintField("value_size", 4), maps), ok, ok)
	k.object("map-values-counted", "values is an array with a length", withMap(array, most, key, mapField{"values", func(o *object) btf.TypeID {
		return o.Array(o.Ptr(definition(inner...)(o)), tInt, 1)
	}}), refused, ok)
	k.object("map-values-not-last", "a field follows values", withMap(array, key, maps, most), refused, refused, ok)
	k.object("map-values-in-hash", "a plain hash has values", withMap(inner[0], most, key, maps), refused, refused)
	k.object("map-values-sized", "the slots are given 8 bytes", withMap(array, most, key, uintField("value_size", 8), maps), refused, refused)
	k.object("map-values-of-programs", "an array of maps is declared to hold programs", withMap(array, most, key, programs), refused, refused)
	k.object("map-inner-pinned", "what a map holds is pinned", withMap(array, most, key, arrayField(definition(inner[0], uintField("pinning", 1)))), refused, refused)
	k.object("map-inner-holds", "an inner map holds maps itself", withMap(array, most, key, arrayField(definition(array, maps))), refused, refused)
}
