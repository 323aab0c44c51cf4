package btf

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	headerSource = "Linux, Documentation/bpf/btf.rst, BTF Type and String Encoding"
	layoutSource = "Linux 7.1, include/uapi/linux/btf.h, struct btf_layout"
)

var framingRules = []*rule.Rule{badMagic, badVersion, shortHeader, truncated, overlap, badLayout, cutRecord, unknownKind, unterminated}

var (
	badMagic = &rule.Rule{
		ID: "btf.magic", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "BTF starts with the magic 0xeb9f, in either byte order.",
		Why:     "The magic marks the format and gives the byte order.",
		Hint:    "this is not BTF, or its start was overwritten",
	}
	badVersion = &rule.Rule{
		ID: "btf.version", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "The version is 1.",
		Why:     "No other version exists: the format grows through hdr_len and new kinds.",
		Hint:    "the header is damaged",
	}
	shortHeader = &rule.Rule{
		ID: "btf.header-length", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "hdr_len is at least 24.",
		Why:     "A shorter header cannot say where both sections lie.",
		Hint:    "hdr_len is the size of struct btf_header, with the magic: 24, or 32 with the layout fields",
	}
	truncated = &rule.Rule{
		ID: "btf.truncated", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "The header and its sections lie inside the data.",
		Why:     "What is missing may be any type or name.",
		Hint:    "the file is incomplete; or else its offsets count from the start of the header, not from its end",
	}
	overlap = &rule.Rule{
		ID: "btf.section-overlap", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "The type, layout and string sections do not overlap.",
		Why:     "The same bytes cannot be both records and names.",
		Hint:    "a section grew, and the offset of the next was not moved",
	}
	badLayout = &rule.Rule{
		ID: "btf.layout", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "The layout section is whole entries, and gives an unknown kind sizes that are whole words.",
		Why:     "Records are 32-bit words, and a reader passes over an unknown kind by these sizes.",
		Hint:    "an entry is 4 bytes: the size after the record's head, the size of an item, and 16 unused bits",
	}
	cutRecord = &rule.Rule{
		ID: "btf.record-cut", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "Records fill the type section exactly.",
		Why:     "Ids are positions, so a record of the wrong length puts all later ones out of step.",
		Hint:    "type_len or a vlen is wrong, or an earlier record lacks the words that its kind needs",
	}
	unknownKind = &rule.Rule{
		ID: "btf.unknown-kind", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "A record's kind is one of the 19 known, or one that a layout section describes.",
		Why:     "Only the kind tells a record's length, so nothing after it can be read.",
		Hint:    "an earlier record has the wrong length; or a newer producer wrote a new kind, but no layout section",
	}
	unterminated = &rule.Rule{
		ID: "btf.strings-unterminated", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "The string section ends with a NUL.",
		Why:     "A reader of the last name would run out of the section.",
		Hint:    "str_len must count the last name's NUL",
	}
)

// Rules returns the rules under which this package refuses BTF and .BTF.ext.
func Rules() []rule.Rule { return findings.Catalogue(framingRules, extRules) }
