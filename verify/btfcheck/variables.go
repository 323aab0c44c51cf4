package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
)

var variableRules = []*rule.Rule{badLinkage, unfinished, entryKind, entryBounds, entryOrder, entrySize}

const datasecSource = specSource + ", BTF_KIND_DATASEC"

var (
	badLinkage = &rule.Rule{
		ID: "btf.linkage", Severity: rule.Warning, Source: specSource + ", BTF_KIND_FUNC and BTF_KIND_VAR",
		Summary: "The linkage of a FUNC or VAR is 0 (static), 1 (global) or 2 (extern).",
		Why:     "No other has a meaning, and Linux refuses it.",
		Hint:    "a FUNC's vlen is its linkage, not the number of its parameters",
	}
	unfinished = &rule.Rule{
		ID: "btf.unfinished", Severity: rule.Warning, Source: "libbpf, src/libbpf.c, btf_fixup_datasec and bpf_object__collect_externs",
		Summary: "Outside a compiler's object file, no DATASEC has the size 0 and nothing is extern.",
		Why:     "A loader fills those in from the ELF file. Without that file nothing can, and Linux refuses them.",
		Hint:    "this BTF was probably cut out of an object file: check that file instead",
	}
	entryKind = &rule.Rule{
		ID: "btf.entry-kind", Severity: rule.Error, Source: datasecSource, Hint: renumbered,
		Summary: "An entry of a DATASEC is a VAR, or an extern FUNC.",
		Why:     "Readers take the entry's name and type from that record.",
	}
	entryBounds = &rule.Rule{
		ID: "btf.entry-bounds", Severity: rule.Error, Source: datasecSource,
		Summary: "An entry lies inside its DATASEC, if that has a size.",
		Why:     "A reader of the variable would read past the section.",
		Hint:    "an entry's offset counts bytes from the start of the section, and is not an address",
	}
	entryOrder = &rule.Rule{
		ID: "btf.entry-order", Severity: rule.Warning, Source: kernelSource + ", btf_datasec_check_meta",
		Summary: "The entries of a DATASEC ascend and do not overlap.",
		Why:     "Linux refuses them otherwise.",
		Hint:    "sort the entries by offset, and leave out symbols that are aliases of others",
	}
	entrySize = &rule.Rule{
		ID: "btf.entry-size", Severity: rule.Warning, Source: kernelSource + ", btf_datasec_resolve",
		Summary: "An entry of a DATASEC is not empty, and is as large as its variable's type.",
		Why:     "A reader of the variable would read into the next, and Linux refuses an empty entry.",
		Hint:    "the symbol's size and the variable's type disagree, or the variable takes no space",
	}
)

// linkage checks the linkage in a word, and reports whether it is extern.
func (c *checker) linkage(at btfsite.Site, w btf.Word, linkage btf.Linkage) (extern bool) {
	switch {
	case linkage > btf.Extern:
		c.Report(badLinkage, at.Word(w), "the linkage is %d, not 0, 1 or 2", linkage).Where("%s", at)
	case linkage == btf.Extern && !c.source.unfinished:
		c.Report(unfinished, at.Word(w), "it is still extern").Where("%s", at)
	}
	return linkage == btf.Extern
}

func (c *checker) variable(at btfsite.Site, t btf.Type) {
	if extern := c.linkage(at, btf.DetailWord, t.Linkage()); extern {
		c.typeAt(at, btf.SizeWord, t.Target()) // a symbol of the kernel may be declared void
	} else {
		c.valueAt(at, btf.SizeWord, t.Target())
	}
}

func (c *checker) datasec(section btfsite.Site, t btf.Type) {
	const varWord, offsetWord, sizeWord btf.Word = 0, 1, 2
	placed := t.Size() != 0
	if !placed && !c.source.unfinished {
		c.Report(unfinished, section.Word(btf.SizeWord), "its size is still 0").Where("%s", section)
	}
	var previousEnd uint64
	for i := range t.Vlen() {
		e, at := t.Entry(i), section.Item(i)
		end := uint64(e.Offset) + uint64(e.Size)
		if placed && end > uint64(t.Size()) {
			c.Report(entryBounds, at.Word(offsetWord), "it takes %s from byte %s on, but the section has only %s",
				text.Bytes(e.Size), text.Number(e.Offset), text.Number(t.Size())).Where("%s", at)
			continue
		}
		if placed && !c.source.unfinished && uint64(e.Offset) < previousEnd {
			c.Report(entryOrder, at.Word(offsetWord), "it starts at byte %s, but the one before it goes on to byte %s",
				text.Number(e.Offset), text.Number(previousEnd)).Where("%s", at)
		}
		previousEnd = end

		switch v := c.spec.Type(e.Var); {
		case !c.exists(at, varWord, e.Var):
		case (v.Kind() == btf.KindVar || v.Kind() == btf.KindFunc) && v.Linkage() == btf.Extern:
		case v.Kind() != btf.KindVar:
			c.Report(entryKind, at.Word(varWord), "it is %s, not a VAR", c.site(e.Var)).Where("%s", at)
		case e.Size == 0:
			c.Report(entrySize, at.Word(sizeWord), "its size is 0").Where("%s", at)
		default:
			if s := c.shape(v.Target()); e.Size < s.size && (!s.is(guessed) || e.Size < s.size/2) {
				c.Report(entrySize, at.Word(sizeWord), "it has %s, but its variable's type takes %s", text.Bytes(e.Size), text.Number(s.size)).Where("%s", at)
			}
		}
	}
}
