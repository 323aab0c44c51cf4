package libinfocheck

import (
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var headerRules = []*rule.Rule{emptySection, unknownVersion, secondGlobal, repeatedLibrary}

var (
	emptySection = &rule.Rule{
		ID: "libinfo.empty", Severity: rule.Warning, Source: source,
		Summary: "The section holds at least one header.",
		Why:     "The build gives every library a header, so none at all means that they were dropped.",
		Hint:    "check that the linker script keeps .uk_libinfo",
	}
	unknownVersion = &rule.Rule{
		ID: "libinfo.unknown-version", Severity: rule.Warning, Source: source,
		Summary: "A header has layout version 1.",
		Why:     "Other versions are allowed, but their body is skipped and so not checked.",
		Hint:    "the library was probably built with a newer Unikraft",
	}
	secondGlobal = &rule.Rule{
		ID: "libinfo.second-global", Severity: rule.Error, Source: source,
		Summary: "At most one version-1 header lacks a LIBNAME record.",
		Why:     "That header describes the whole image, and readers take only one.",
		Hint:    "a library has lost its LIBNAME record, or two images were linked together",
	}
	repeatedLibrary = &rule.Rule{
		ID: "libinfo.repeated-library", Severity: rule.Warning, Source: source,
		Summary: "No two headers name the same library.",
		Why:     "A look-up by name finds only one of them.",
		Hint:    "the library was probably linked in twice, once prebuilt",
	}
)

func (c *checker) headers() {
	if len(c.section.Headers) == 0 {
		c.Report(emptySection, rule.Span{}, "the section is empty")
	}
	global, libraries := -1, map[string]int{}
	for i := range c.section.Headers {
		h := &c.section.Headers[i]
		name, named := h.Name()
		earlier, repeated := libraries[string(name)]
		switch {
		case h.Version != libinfo.Version1:
			c.place(c.Report(unknownVersion, h.Span.Field(4, 2), "version %d is unknown, so the body is not checked", h.Version), i)
		case !named && global >= 0:
			c.place(c.Report(secondGlobal, h.Span, "it has no LIBNAME, but header %d is the global one already", global), i)
		case !named:
			global = i
		case repeated:
			c.place(c.Report(repeatedLibrary, h.Span, "header %d names the same library", earlier), i)
		default:
			libraries[string(name)] = i
		}
	}
}
