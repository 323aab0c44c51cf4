package btfcases

import (
	"bytes"
	"math"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A linux adds cases of the kernel profile. Real kernels have been asked about each:
// after a change, run ci/kernel-verdicts -record.
type linux struct {
	suite   *cases.Suite
	version string
}

func (k linux) takes(name, description string, data []byte, warnings ...rule.ID) {
	k.suite.Valid("linux-"+k.version+"-"+name, description, data, warnings...).OnKernel(k.version)
}

func (k linux) refuses(name, description string, data []byte, rules ...rule.ID) *cases.Case {
	return k.suite.Invalid("linux-"+k.version+"-"+name, description, data, rules...).OnKernel(k.version)
}

func kernelProfile(s *cases.Suite) {
	k := linux{s, "6.12"}
	kernelHeaders(k)
	kernelRecords(k)
	kernelNames(k)
	kernelSections(k)
	kernelWalks(k)
	kernelReferences(k)
	kernelMembers(k)
	kernelFields(k)
	kernelKptrs(k)
	kernelCollections(k)
	loadedObjects(k)
	kernelReleases(s)
	kernelLayouts(s)

	old := linux{s, "6.1"}
	old.takes("every-kind", "all 19 kinds are known", with(everyKind))
	old.refuses("section-name-printable", "a section's name must still be an identifier", with(func(b *builder) { b.Datasec("?.struct_ops", 1) }), "kernel.name-character")
	old.takes("two-locks", "special fields are not yet examined", holder(lock, lock))
}

func kernelHeaders(k linux) {
	const mostBytes, mostTypes = 16 << 20, 1<<20 - 2
	sound := with(unchanged)
	set := func(offset, length int64, value uint64) []byte {
		return cases.Set(sound, parse.LittleEndian, rule.Span{Offset: offset, Length: length}, value)
	}
	k.takes("every-kind", "all 19 kinds are known", with(everyKind))
	k.takes("largest", "the file has exactly 16 MiB", btfgen.Bulk(1, mostBytes))
	k.refuses("too-large", "the file has one byte more than 16 MiB", btfgen.Bulk(1, mostBytes+1), "kernel.too-large")
	k.takes("most-types", "there are 1,048,574 types", btfgen.Bulk(mostTypes, 0))
	k.refuses("too-many-types", "there are 1,048,575 types", btfgen.Bulk(mostTypes+1, 0), "kernel.too-many-types")
	k.refuses("header-cut", "the file ends inside the header", sound[:23], "kernel.header-cut")
	k.refuses("preamble-cut", "the file ends inside hdr_len", sound[:7], "kernel.header-cut")
	k.refuses("header-only", "nothing follows the header", sound[:24], "kernel.no-types")
	k.refuses("header-length-0", "hdr_len leaves out even the magic", set(4, 4, 0), "kernel.magic")
	k.refuses("header-length-2", "hdr_len leaves out the version", set(4, 4, 2), "kernel.version")
	k.refuses("preamble-only", "the file ends after hdr_len, which is read all the same", set(4, 4, 2)[:8], "kernel.version")
	k.refuses("magic", "the magic is off by one", set(0, 2, 0xeb9e), "kernel.magic").Force()
	k.refuses("header-length-huge", "hdr_len is 2^32-1", set(4, 4, math.MaxUint32), "kernel.header-cut")
	k.takes("header-odd", "the header has 25 bytes, so that no record is aligned", with(func(b *builder) { b.HeaderTail = []byte{0} }))
	k.takes("header-extended", "the layout section's fields are there, but zero", with(func(b *builder) { b.Extended = true }))
	k.refuses("header-tail", "a byte after the known fields is not zero", with(func(b *builder) { b.HeaderTail = []byte{0, 0, 0, 1} }), "kernel.header-tail")
	k.refuses("layout-section", "the layout section is newer than the kernel", with(func(b *builder) { describe(b) }), "kernel.header-tail")
	k.refuses("big-endian", "the byte order is not the kernel's", with(func(b *builder) { b.Order = parse.BigEndian }), "kernel.magic")
	k.refuses("magic-swapped-header-tail", "a header's tail is refused before its swapped magic",
		cases.Set(set(4, 4, 28), parse.BigEndian, rule.Span{Length: 2}, 0xeb9f), "kernel.header-tail")
	k.refuses("version-2", "the version is 2", set(2, 1, 2), "kernel.version")
	k.refuses("header-flags", "a flag is set in the header", set(3, 1, 1), "kernel.header-flags")
	k.refuses("trailing-byte", "a byte follows the strings", cases.Extend(sound, 0), "kernel.sections")
	k.refuses("gap", "a gap precedes the strings", with(func(b *builder) {
		b.Placement = []btf.Placement{{Section: btf.TypeSection}, {Section: btf.StringSection, Gap: []byte{0}}}
	}), "kernel.sections")
	k.refuses("overlap", "the strings start inside the types", set(16, 4, 4), "kernel.sections")
	k.refuses("section-wraps", "the end of the strings wraps in 32 bits", set(20, 4, math.MaxUint32), "kernel.sections")
	k.refuses("strings-first", "the strings come before the types", with(func(b *builder) {
		b.AddName("x")
		b.Placement = []btf.Placement{{Section: btf.StringSection}, {Section: btf.TypeSection}}
	}), "kernel.strings-last")
	k.refuses("strings-unterminated", "the last string has no NUL", with(func(b *builder) { b.Strings = append(b.Strings, 'x') }), "kernel.strings")
	k.refuses("strings-empty", "there are no strings at all", with(func(b *builder) { b.Strings = nil }), "kernel.strings")
	k.refuses("split", "split BTF is never taken", driver(kernel(8), unchanged), "kernel.strings")
	k.refuses("no-types", "there are strings, but no types", with(func(b *builder) { b.Types = nil }), "kernel.no-types")
}

func kernelRecords(k linux) {
	integer := func(size uint32, n btf.Int) []byte {
		return with(func(b *builder) { b.Add(btf.Record{Kind: btf.KindInt, Size: size, Int: n}) })
	}
	enumerators := func(n int) []byte {
		return with(func(b *builder) {
			e := b.Record(b.Enum("e", 4, "SAME"))
			for len(e.Enumerators) < n {
				e.Enumerators = append(e.Enumerators, e.Enumerators[0])
			}
		})
	}
	sound := with(func(b *builder) { b.Struct("s", 4) })
	lastInfo := rule.Span{Offset: int64(bytes.Index(sound, []byte("\x00int\x00")) - 8), Length: 4}

	k.refuses("record-cut", "vlen promises a member that is not there", cases.Set(sound, parse.LittleEndian, lastInfo, 4<<24|1), "kernel.record-cut")
	k.refuses("record-head-cut", "the types end with 11 spare bytes", cases.Set(with(func(b *builder) {
		b.Placement = []btf.Placement{{Section: btf.TypeSection}, {Section: btf.StringSection, Gap: make([]byte, 11)}}
	}), parse.LittleEndian, btf.TypeSection.Fields().Field(4, 4), 3*16+11), "kernel.record-cut")
	k.takes("vlen-65535", "an enum has 65,535 enumerators", enumerators(1<<16-1))
	k.refuses("vlen-65536", "vlen needs a reserved bit", enumerators(1<<16), "kernel.info-bits")
	k.refuses("kind-20", "the kind is one past the last", with(func(b *builder) { b.Add(btf.Record{Kind: 20}) }), "kernel.unknown-kind")
	k.refuses("kind-0", "a record is of the kind of void", with(func(b *builder) { b.Add(btf.Record{}) }), "kernel.unknown-kind")
	k.refuses("attribute-tag", "kind_flag on a TYPE_TAG is newer than the kernel",
		with(func(b *builder) { b.Record(b.TypeTag("address_space(1)", tInt)).Flag = true }), "kernel.too-new")
	k.refuses("pointer-flag", "a PTR has kind_flag", with(func(b *builder) { b.Record(b.Ptr(tInt)).Flag = true }), "kernel.unused-field")
	k.refuses("pointer-vlen", "a PTR has a vlen", with(func(b *builder) { b.Record(b.Ptr(tInt)).Vlen = 1 }), "kernel.unused-field")
	k.refuses("fwd-size", "a FWD has a third word, as from gcc 12", with(func(b *builder) { b.Record(b.Fwd("f")).Size = 6 }), "kernel.unused-field")
	k.refuses("array-third-word", "an ARRAY has a third word", with(func(b *builder) { b.Record(b.Array(tInt, tInt, 1)).Size = 4 }), "kernel.unused-field")
	k.refuses("prototype-flag", "the second FUNC_PROTO has kind_flag", with(func(b *builder) {
		b.Proto(tInt)
		b.Record(b.Proto(tInt)).Flag = true
	}), "kernel.unused-field")
	k.refuses("id-past-last", "a PTR refers to the id after its own", with(func(b *builder) { b.Ptr(b.Next() + 1) }), "kernel.type-id")
	k.refuses("id-21-bits", "an id needs 21 bits", with(func(b *builder) { b.Ptr(1 << 20) }), "kernel.type-id")

	k.takes("int-128", "an INT has 128 bits", integer(16, btf.Int{Bits: 128}))
	k.refuses("int-129", "an INT ends at bit 129", integer(32, btf.Int{Bits: 128, Offset: 1}), "kernel.int-bits")
	k.refuses("int-past-size", "an INT of one byte has 9 bits", integer(1, btf.Int{Bits: 9}), "kernel.int-bits")
	k.takes("int-size-huge", "an INT's size is free, even where 8 times it wraps", integer(1<<29, btf.Int{Bits: 8}))
	k.refuses("int-top-bits", "a reserved bit of an INT's word is set", integer(1, btf.Int{Bits: 8, Encoding: 0x10}), "kernel.int-bits")
	k.refuses("int-encoding-15", "an INT has all 4 bits of the encoding", integer(1, btf.Int{Bits: 8, Encoding: 0x0f}), "kernel.int-encoding")
	k.refuses("int-signed-char", "char is both signed and char, as from gcc 12", integer(1, btf.Int{Bits: 8, Encoding: btf.Signed | btf.Char}), "kernel.int-encoding")
	k.takes("enum-signed", "an ENUM is signed", with(func(b *builder) { b.Record(b.Enum("e", 4, "A")).Flag = true }))
	k.takes("enum64-of-one-byte", "an ENUM64 may be small, and have no enumerators", with(func(b *builder) { b.Enum64("e", 1) }))
	k.takes("enum-2-bytes", "an enum has 2 bytes", with(func(b *builder) { b.Enum("e", 2, "A") }))
	k.refuses("enum-16-bytes", "an enum has 16 bytes", with(func(b *builder) { b.Enum("e", 16) }), "kernel.size")
	k.takes("float-12-bytes", "a FLOAT has the size of i386's long double", with(func(b *builder) { b.Float("long double", 12) }))
	k.refuses("float-10-bytes", "a FLOAT has 10 bytes", with(func(b *builder) { b.Float("f80", 10) }), "kernel.size")
	k.takes("float-2-and-16-bytes", "FLOATs have the least and the greatest size", with(func(b *builder) {
		b.Float("_Float16", 2)
		b.Float("_Float128", 16)
	}))
	k.refuses("float-0-bytes", "a FLOAT has no bytes", with(func(b *builder) { b.Float("f0", 0) }), "kernel.size")
	k.refuses("float-20-bytes", "a FLOAT has 20 bytes", with(func(b *builder) { b.Float("f160", 20) }), "kernel.size")
	k.refuses("func-extern", "a FUNC is extern", with(func(b *builder) { b.Func("f", b.Proto(tInt), btf.Extern) }), "kernel.linkage")
	k.refuses("var-linkage-3", "a VAR's linkage is unknown", with(func(b *builder) { b.Var("v", tInt, 3) }), "kernel.linkage")
}

func kernelNames(k linux) {
	fwd := func(name string) []byte { return with(func(b *builder) { b.Fwd(name) }) }
	lastByte := func(past btf.NameOffset) []byte {
		return with(func(b *builder) { b.Record(tInt).Name = btf.NameOffset(len(b.Strings)) - 1 + past })
	}
	k.takes("name-at-last-byte", "an INT's name is the last NUL", lastByte(0))
	k.refuses("name-past-strings", "a name is one past the strings", lastByte(1), "kernel.name-offset")
	k.takes("name-inside-string", "a name is the tail of another", with(func(b *builder) { b.Record(b.Fwd("subdevice")).Name += 3 }))
	k.refuses("name-missing", "a FWD has no name", fwd(""), "kernel.name-missing")
	k.refuses("name-empty", "a struct's name is an empty string that is not at offset 0",
		with(func(b *builder) { b.Record(b.Struct("s", 0)).Name++ }), "kernel.name-missing")
	k.refuses("pointer-named", "a PTR has a name, as from rustc", with(func(b *builder) { b.Refer(btf.KindPtr, "ptr", tInt) }), "kernel.name-unwanted")
	k.refuses("prototype-named", "the second FUNC_PROTO has a name", with(func(b *builder) {
		b.Proto(tInt)
		b.Refer(btf.KindFuncProto, "callback", tInt)
	}), "kernel.name-unwanted")
	k.refuses("variadic-named", `the parameter that stands for "..." has a name`,
		with(func(b *builder) { b.Proto(tInt, b.Param("rest", btf.Void)) }), "kernel.name-unwanted")
	k.takes("name-dot", "an identifier starts with a dot", fwd(".L1"))
	k.takes("name-latin-1", "an identifier has a letter of Latin-1", fwd("caf\xe9"))
	k.refuses("name-utf-8", "an identifier has a letter in UTF-8", fwd("café"), "kernel.name-character")
	k.refuses("name-dollar", "an identifier has a dollar sign", fwd("a$b"), "kernel.name-character")
	k.refuses("name-digit-first", "an identifier starts with a digit", fwd("1st"), "kernel.name-character")
	k.refuses("member-name-dash", "a member's name has a dash", with(func(b *builder) { b.Struct("s", 4, b.Member("a-b", tInt, 0)) }), "kernel.name-character")
	k.refuses("parameter-name-dash", "a parameter of the result's type has a dash in its name",
		with(func(b *builder) { b.Proto(tInt, b.Param("a-b", tInt)) }), "kernel.name-character")
	k.refuses("enumerator-unnamed", "an enumerator has no name", with(func(b *builder) { b.Enum("e", 4, "") }), "kernel.name-missing")
	k.takes("name-512", "an identifier has 512 bytes", fwd(strings.Repeat("n", 512)))
	k.refuses("name-513", "an identifier has 513 bytes", fwd(strings.Repeat("n", 513)), "kernel.name-length")
	k.takes("tag-long", "a tag's text has any length and any byte", with(func(b *builder) { b.TypeTag(strings.Repeat("<\n>", 200), tInt) }))
	k.takes("section-name-printable", "a section's name need only be printable", with(func(b *builder) { b.Datasec("?.struct_ops", 1) }))
	k.refuses("section-name-tab", "a section's name has a tab", with(func(b *builder) { b.Datasec(".a\tb", 1) }), "kernel.name-character")
}

func kernelSections(k linux) {
	// section places an int at each pair of offset and size.
	section := func(size uint32, places ...[2]uint32) []byte {
		return with(func(b *builder) {
			var entries []btf.Entry
			for _, place := range places {
				entries = append(entries, btf.Entry{Var: b.Var("v", tInt, btf.Global), Offset: place[0], Size: place[1]})
			}
			b.Datasec(".data", size, entries...)
		})
	}
	k.takes("entries-abut", "two entries fill their section", section(8, [2]uint32{0, 4}, [2]uint32{4, 4}))
	k.refuses("section-unfinished", "a DATASEC still has the size 0 that a compiler gave it", section(0, [2]uint32{0, 4}), "kernel.size")
	k.refuses("entries-overlap", "an entry starts in the last byte of the one before", section(8, [2]uint32{0, 4}, [2]uint32{3, 4}), "kernel.entry-layout")
	k.refuses("entry-past-end", "an entry ends one byte past its section", section(8, [2]uint32{5, 4}), "kernel.entry-layout")
	k.refuses("entry-empty", "an entry has no bytes", section(8, [2]uint32{0, 0}), "kernel.entry-layout")
	k.takes("entry-wraps", "the end of an entry wraps in 32 bits, unnoticed", section(math.MaxUint32, [2]uint32{math.MaxUint32 - 1, 4}), "btf.entry-bounds")
	k.refuses("entry-at-end-wraps", "an entry whose end wraps starts where its section ends",
		section(math.MaxUint32, [2]uint32{math.MaxUint32, 4}), "kernel.entry-layout")
	k.refuses("entries-wrap", "ends that wrap are caught by the sum of the sizes",
		section(math.MaxUint32, [2]uint32{1, math.MaxUint32}, [2]uint32{0, 4}), "kernel.entry-layout")
	k.refuses("entry-too-small", "an entry has 3 bytes for an int", section(8, [2]uint32{0, 3}), "kernel.entry-size")
	k.takes("entry-too-small-unseen", "the same passes if the DATASEC precedes its VAR", with(func(b *builder) {
		b.Datasec(".data", 8, btf.Entry{Var: b.Next() + 1, Size: 3})
		b.Var("v", tInt, btf.Global)
	}), "btf.entry-size")
}
