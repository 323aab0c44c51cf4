package btfcases

import (
	"math"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func names(s *cases.Suite) {
	named := func(name string) []byte { return with(func(b *builder) { b.Typedef(name, tInt) }) }
	namedAt := func(offset func(size btf.NameOffset) btf.NameOffset) []byte {
		return with(func(b *builder) {
			b.Add(btf.Record{Kind: btf.KindTypedef, Target: tInt, Name: offset(btf.NameOffset(len(b.Strings)))})
		})
	}
	const outside btf.NameOffset = 1000

	s.Valid("name-inside-string", "a name is the tail of another, as a linker that merges strings leaves it",
		namedAt(func(size btf.NameOffset) btf.NameOffset { return size - 3 }))
	s.Valid("name-is-last-nul", "a name is the very last byte, and so is empty",
		namedAt(func(size btf.NameOffset) btf.NameOffset { return size - 1 }), "btf.name-spelling")
	s.Invalid("name-past-strings", "a name starts just after the strings",
		namedAt(func(size btf.NameOffset) btf.NameOffset { return size }), "btf.name-offset")
	s.Invalid("name-offset-wraps", "a name offset that is -1 as a signed number",
		namedAt(func(btf.NameOffset) btf.NameOffset { return math.MaxUint32 }), "btf.name-offset")
	s.Invalid("member-name-outside", "a member's name is out of range",
		with(func(b *builder) { b.Struct("s", 4, btf.Member{Name: outside, Type: tInt}) }), "btf.name-offset")
	s.Invalid("enumerator-name-outside", "an enumerator's name is out of range",
		with(func(b *builder) { b.Record(b.Enum64("e", 8, "A", "B")).Enumerators[1].Name = outside }), "btf.name-offset")
	s.Invalid("param-name-outside", "a parameter's name is out of range",
		with(func(b *builder) { b.Proto(tInt, btf.Param{Name: outside, Type: tInt}) }), "btf.name-offset")

	s.Valid("anonymous-types", "an INT, struct, member and enum may all lack a name", with(func(b *builder) {
		b.Struct("", 4, b.Member("", b.Enum("", 4, "A"), 0), b.Member("", b.Int("", 1, 0), 0))
	}))
	s.Valid("typedef-unnamed", "a typedef has no name", named(""), "btf.name-missing")
	s.Valid("enumerator-unnamed", "an enumerator has no name", with(func(b *builder) { b.Enum("e", 4, "") }), "btf.name-missing")
	s.Valid("tag-unnamed", "a type tag has no text", with(func(b *builder) { b.TypeTag("", tInt) }), "btf.name-missing")
	s.Valid("pointer-named", "a pointer has a name, as from rustc",
		with(func(b *builder) { b.Refer(btf.KindPtr, "*const u8", tChar) }), "btf.name-unexpected")

	s.Valid("name-with-dots", "a function that the compiler has cloned", named(".probe.isra.0"))
	s.Valid("name-in-latin-1", "a lone byte 0xe9 is a letter to Linux", named("caf\xe9"))
	s.Valid("name-in-utf-8", "the same letter in UTF-8 is not", named("café"), "btf.name-spelling")
	s.Valid("name-with-dollar", "a character that C compilers allow", named("sys$call"), "btf.name-spelling")
	s.Valid("name-of-generic", "a Rust type's name", named("MaybeUninit<u8>"), "btf.name-spelling")
	s.Valid("name-digit-first", "a name starts with a digit", named("3d"), "btf.name-spelling")
	s.Valid("name-with-escapes", "a name that would drive a terminal", named("a\x1b[2J\n::error::b"), "btf.name-spelling")
	s.Valid("name-of-512", "the longest name that Linux takes", named(strings.Repeat("n", 512)))
	s.Valid("name-of-513", "a name that is one byte too long", named(strings.Repeat("n", 513)), "btf.name-spelling")
	s.Valid("name-after-odd-prefix", "a name is the sound tail of a string that is no identifier", with(func(b *builder) {
		b.Add(btf.Record{Kind: btf.KindTypedef, Target: tInt, Name: b.AddName("signed char") + btf.NameOffset(len("signed "))})
	}))
	s.Valid("free-names", "the names of an INT and a FLOAT, and a tag's text, can be anything", with(func(b *builder) {
		b.Int("unsigned __int128", 16, 0)
		b.TypeTag("address_space(1) "+strings.Repeat("…", 200), b.Float("long double", 16))
	}))
	section := func(name string) []byte { return with(func(b *builder) { b.Datasec(name, 4) }) }
	s.Valid("section-name-printable", "a section's name need not be an identifier", section("?.struct_ops/x ~\xa0"))
	s.Valid("section-name-of-512", "the longest name of a section that Linux takes", section(strings.Repeat("xdp/", 128)))
	s.Valid("section-name-with-delete", "a section's name has a byte that is not printable", section(".data\x7f"), "btf.name-spelling")
}
