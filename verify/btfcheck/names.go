package btfcheck

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

var nameRules = []*rule.Rule{nameOffset, nameMissing, nameUnexpected, nameSpelling}

var (
	nameOffset = &rule.Rule{
		ID: "btf.name-offset", Severity: rule.Error, Source: specSource + ", String Encoding",
		Summary: "Every name offset lies in the string section.",
		Why:     "A reader would take the name from outside the section.",
		Hint:    "the strings were rewritten but not the offsets; or this is split BTF whose strings start with a NUL",
	}
	nameMissing = &rule.Rule{
		ID: "btf.name-missing", Severity: rule.Warning, Source: specSource,
		Summary: "A TYPEDEF, FWD, FUNC, VAR, DATASEC, tag or enumerator has a name.",
		Why:     "These exist to give a name, and Linux refuses them without one.",
		Hint:    "the producer passed an anonymous declaration on as it was",
	}
	nameUnexpected = &rule.Rule{
		ID: "btf.name-unexpected", Severity: rule.Warning, Source: specSource,
		Summary: "A PTR, ARRAY, qualifier, FUNC_PROTO or final \"...\" has the name offset 0.",
		Why:     "Linux refuses a name there.",
		Hint:    "compilers for languages other than C name pointer types: strip those names before loading",
	}
	nameSpelling = &rule.Rule{
		ID: "btf.name-spelling", Severity: rule.Warning, Source: kernelSource + ", btf_name_valid_identifier",
		Summary: "A name has 1 to 512 letters, digits, '_' and '.', and no digit first; a section's name is printable.",
		Why:     "Linux refuses any other name, though C compilers allow '$' and other languages much more.",
		Hint:    "rename it, or have the linker escape such names",
	}
)

const maxName = spelling.MaxName

// name checks the name of a type or an item.
func (c *checker) name(at btfsite.Site, offset btf.NameOffset, want spelling.Naming) {
	if offset == 0 {
		if want >= spelling.Identifier {
			c.Report(nameMissing, at.Word(btf.NameWord), "it has no name").Where("%s", at)
		}
	} else if want == spelling.NoName || !c.isIdentifier(offset) {
		c.unusualName(at, offset, want)
	}
}

// isIdentifier reports whether an offset is in range and starts an identifier.
func (t *table) isIdentifier(offset btf.NameOffset) bool {
	for t != nil && !t.names.IsIdentifier(offset) {
		t = t.base
	}
	return t != nil
}

func (c *checker) unusualName(at btfsite.Site, offset btf.NameOffset, want spelling.Naming) {
	word := at.Word(btf.NameWord)
	if !c.spec.HasName(offset) {
		strings, first := c.spec.Strings()
		c.Report(nameOffset, word, "the name is at offset %s, but the strings end at %s",
			text.Number(offset), text.Number(first+uint64(len(strings)))).Where("%s", at)
		return
	}
	switch name := c.spec.Name(offset, maxName+1); {
	case want == spelling.AnyName:
	case want == spelling.NoName:
		c.Report(nameUnexpected, word, "it has the name %s, where there should be none", text.Name(name)).Where("%s", at)
	case len(name) == 0:
		c.Report(nameSpelling, word, "the name at offset %d is empty; only offset 0 means no name", offset).Where("%s", at)
	case want == spelling.TagText:
	case len(name) > maxName:
		c.Report(nameSpelling, word, "the name is longer than %d bytes", maxName).Where("%s", at)
	default:
		if i := misspelledAt(name, want); i >= 0 {
			c.Report(nameSpelling, word, "the name has %s at position %d, where Linux does not take it", text.Name(name[i:i+1]), i).Where("%s", at)
		}
	}
}

// misspelledAt returns the position of the first byte that a name must not have, or -1.
func misspelledAt(name []byte, want spelling.Naming) int {
	if want == spelling.SectionName {
		return slices.IndexFunc(name, func(c byte) bool { return !spelling.IsPrintable(c) })
	}
	if !spelling.IsLetter(name[0]) {
		return 0
	}
	return slices.IndexFunc(name, func(c byte) bool { return !spelling.IsIdentifierByte(c) })
}
