package libinfocheck

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var headerRules = []*rule.Rule{emptySection, unknownVersion, secondGlobal, noGlobal, lostName, repeatedLibrary}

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
		Why:     "That header describes the whole image, so readers take the records of both for the image's.",
		Hint:    "a library has lost its LIBNAME record, or two images were linked together",
	}
	noGlobal = &rule.Rule{
		ID: "libinfo.no-global", Severity: rule.Warning, Source: source,
		Summary: "A linked image has the header without a LIBNAME that describes it as a whole.",
		Why:     "The build makes one for every image, and it says which Unikraft that is.",
		Hint:    "the image was built without CONFIG_LIBUKLIBID_INFO from prebuilt libraries, or the linker dropped the header",
	}
	lostName = &rule.Rule{
		ID: "libinfo.lost-name", Severity: rule.Warning, Source: source,
		Summary: "A header with COMPILEOPTS, which the build gives to libraries alone, has a LIBNAME.",
		Why:     "Without it, readers take the library's records for those of the whole image.",
		Hint:    "the type of the header's first record is probably damaged: LIBNAME is 1",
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
			if slices.ContainsFunc(h.Records, func(r libinfo.Record) bool { return r.Type == libinfo.CompileOpts }) {
				c.place(c.Report(lostName, h.Span, "it has a library's COMPILEOPTS, but no LIBNAME"), i)
			}
		case repeated:
			c.place(c.Report(repeatedLibrary, h.Span, "header %d names the same library", earlier), i)
		default:
			libraries[string(name)] = i
		}
	}
	// A header of an unknown version may be the global one.
	unknown := slices.ContainsFunc(c.section.Headers, func(h libinfo.Header) bool { return h.Version != libinfo.Version1 })
	if c.linked && global < 0 && len(libraries) > 0 && !unknown {
		c.Report(noGlobal, rule.Span{}, "the image has headers for %s, but none for itself", text.Count(len(libraries), "library"))
	}
}
