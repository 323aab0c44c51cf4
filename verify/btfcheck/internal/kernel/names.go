package kernel

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// KSYM_NAME_LEN, now and before [LongNames].
const maxName, oldMaxName = 512, 128

var nameDemands = []*demand{nameOffset, nameMissing, nameUnwanted, nameSpelling, nameLength}

var (
	nameOffset = &demand{
		id: "kernel.name-offset", errno: einval, function: "btf_name_offset_valid",
		summary: "A name offset lies in the strings, and below 2^24.",
		why:     "There is no name beyond them.",
		hint:    "the strings were cut or rebuilt without the records; in a module, the base is probably the wrong one",
	}
	nameMissing = &demand{
		id: "kernel.name-missing", errno: einval, function: "btf_check_meta",
		summary: "A TYPEDEF, FWD, FUNC, VAR, DATASEC, tag or enumerator has a name, and a name offset other than 0 is not of an empty string.",
		why:     "These are found by name, and only offset 0 stands for none.",
		hint:    "give it a name, or the offset 0 where none is needed; gcc 12 writes a FUNC without one for each function pointer",
	}
	nameUnwanted = &demand{
		id: "kernel.name-unwanted", errno: einval, function: "btf_check_meta",
		summary: "A PTR, ARRAY, CONST, VOLATILE, RESTRICT or FUNC_PROTO, and the parameter that stands for \"...\", has the name offset 0.",
		why:     "C has no way to name these.",
		hint:    "compilers of Rust and Zig name their pointer types; for Rust, bpf-linker removes those names",
	}
	nameSpelling = &demand{
		id: "kernel.name-character", errno: einval, function: "btf_name_valid_identifier",
		summary: "A name is letters, digits, _ and . and does not start with a digit. From Linux 6.9 a DATASEC's need only be printable.",
		why:     "The kernel prints names as C. Its letters are those of Latin-1, so UTF-8 fails.",
		hint:    "rename it: compilers let $ and UTF-8 through, and generics bring < and >, which bpf-linker escapes for Rust",
	}
	nameLength = &demand{
		id: "kernel.name-length", errno: einval, function: "btf_name_valid_identifier",
		summary: "A name has at most 512 bytes, or 128 before Linux 6.1. Tags and the names of INT and FLOAT are exempt.",
		why:     "That is the longest name of a kernel symbol.",
		hint:    "shorten it; mangled and generic names are the usual cause",
	}
)

// naming says what a name must be like.
type naming uint8

const (
	anyName naming = iota
	noName
	tagText
	identifier
	optionalIdentifier
	sectionName
)

func namingOf(kind btf.Kind) naming {
	switch kind {
	case btf.KindInt, btf.KindFloat:
		return anyName
	case btf.KindDeclTag, btf.KindTypeTag:
		return tagText
	case btf.KindTypedef, btf.KindFwd, btf.KindFunc, btf.KindVar:
		return identifier
	case btf.KindStruct, btf.KindUnion, btf.KindEnum, btf.KindEnum64:
		return optionalIdentifier
	case btf.KindDatasec:
		return sectionName
	}
	return noName
}

func (l *loader) checkName(at place, offset btf.NameOffset, want naming) *rule.Finding {
	switch {
	case offset > maxNameOffset || !l.spec.HasName(offset):
		section, first := l.spec.Strings()
		return l.refuse(nameOffset, at, "the name offset is %s, but the last that can be used is %s",
			text.Number(offset), text.Number(min(first+uint64(len(section))-1, maxNameOffset)))
	case want == anyName, offset == 0 && (want == noName || want == optionalIdentifier):
		return nil
	case want == noName:
		return l.refuse(nameUnwanted, at, "it has the name %s at offset %d, but must have none", l.name(offset), offset)
	case offset == 0:
		return l.refuse(nameMissing, at, "it has no name")
	case len(l.spec.Name(offset, 1)) == 0:
		return l.refuse(nameMissing, at, "its name, at offset %d, is empty", offset)
	case want == tagText:
		return nil
	}
	return l.spelling(at, offset, want == sectionName)
}

func (l *loader) spelling(at place, offset btf.NameOffset, ofSection bool) *rule.Finding {
	most := oldMaxName
	if l.version.Has(LongNames) {
		most = maxName
	}
	name, printable := l.spec.Name(offset, most+1), ofSection && l.version.Has(SectionNames)
	if len(name) > most {
		return l.refuse(nameLength, at, "the name is longer than %s", text.Bytes(most))
	}
	for i, c := range name {
		switch {
		case isIdentifierStart(c), i > 0 && '0' <= c && c <= '9', printable && isPrintable(c):
		case ofSection && isPrintable(c):
			f := l.refuse(nameSpelling, at, "byte %d of the name is %s, which a section's name may have only from Linux %s on",
				i, text.Name{c}, SectionNames.Since())
			return hinted(f, "name the section with letters, digits, _ and . alone")
		default:
			return l.refuse(nameSpelling, at, "byte %d of the name is %s, which is not allowed there", i, text.Name{c})
		}
	}
	return nil
}

// The kernel's classes of characters, in lib/ctype.c, are those of Latin-1.

func isIdentifierStart(c byte) bool {
	const times, divide = 0xd7, 0xf7
	return (c|0x20)-'a' < 26 || c == '_' || c == '.' || c >= 0xc0 && c != times && c != divide
}

func isPrintable(c byte) bool { return ' ' <= c && c <= '~' || c >= 0xa0 }
