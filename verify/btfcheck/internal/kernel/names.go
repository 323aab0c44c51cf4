package kernel

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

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
		summary: "A name is letters, digits, _ and . and does not start with a digit. From Linux 6.9 a DATASEC's need only be printable; before 6.4, only it and a VAR may have a dot.",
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

// isPlain reports whether a name is sound on every release, as most are, or rightly absent.
func (l *loader) isPlain(offset btf.NameOffset, want spelling.Naming) bool {
	return offset <= maxNameOffset && l.names.Plainly(offset, want)
}

// checkName checks a name that is not plain.
func (l *loader) checkName(at place, offset btf.NameOffset, want spelling.Naming) *rule.Finding {
	switch {
	case offset > maxNameOffset || !l.spec.HasName(offset):
		section, first := l.spec.Strings()
		return l.refuse(nameOffset, at, "the name offset is %s, but the last that can be used is %s",
			text.Number(offset), text.Number(min(first+uint64(len(section))-1, maxNameOffset)))
	case want == spelling.AnyName:
		return nil
	case want == spelling.NoName:
		return l.refuse(nameUnwanted, at, "it has the name %s at offset %d, but must have none", l.name(offset), offset)
	case offset == 0:
		return l.refuse(nameMissing, at, "it has no name")
	case len(l.spec.Name(offset, 1)) == 0:
		return l.refuse(nameMissing, at, "its name, at offset %d, is empty", offset)
	case want == spelling.TagText:
		return nil
	}
	return l.checkSpelling(at, l.spec.Name(offset, spelling.MaxName+1), want)
}

func (l *loader) checkSpelling(at place, name []byte, want spelling.Naming) *rule.Finding {
	if len(name) > spelling.OldMaxName && l.isNew(LongNames) {
		l.unless(LongNames, l.refuse(nameLength, at, "the name is longer than %s", text.Bytes(spelling.OldMaxName)))
	}
	if len(name) > spelling.MaxName {
		return l.refuse(nameLength, at, "the name is longer than %s", text.Bytes(spelling.MaxName))
	}
	for i, c := range name {
		switch {
		case c == '.' && want != spelling.VariableName && want != spelling.SectionName:
			if l.isNew(DottedNames) {
				f := l.refuse(nameSpelling, at, "byte %d of the name is a dot, which is allowed here only from Linux %s on", i, DottedNames.arrival())
				l.unless(DottedNames, hinted(f, "compilers name their copies of a function so, as in f.isra.0 or f.llvm.1"))
			}
		case spelling.IsLetter(c), i > 0 && spelling.IsIdentifierByte(c):
		case want != spelling.SectionName || !spelling.IsPrintable(c):
			return l.refuse(nameSpelling, at, "byte %d of the name is %s, which is not allowed there", i, text.Name{c})
		case l.isNew(SectionNames):
			f := l.refuse(nameSpelling, at, "byte %d of the name is %s, which a section's name may have only from Linux %s on", i, text.Name{c}, SectionNames.arrival())
			l.unless(SectionNames, hinted(f, "name the section with letters, digits, _ and . alone"))
		}
	}
	return nil
}
