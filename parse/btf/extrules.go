package btf

import "github.com/dumpcheck/dumpcheck/parse/rule"

const extSource = "Linux, Documentation/bpf/btf.rst, .BTF.ext section"

var extRules = []*rule.Rule{extMagic, extVersion, extShortHeader, extTruncated, extOverlap, extRecordSize, extCutBlock}

var (
	extMagic = &rule.Rule{
		ID: "btfext.magic", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: ".BTF.ext starts with the magic 0xeb9f, in either byte order.",
		Why:     "The magic marks the format and gives the byte order.",
		Hint:    "the section holds something else, or its start was overwritten",
	}
	extVersion = &rule.Rule{
		ID: "btfext.version", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "The version of .BTF.ext is 1.",
		Why:     "No other version exists: the format grows through hdr_len and the sizes of records.",
		Hint:    "the header is damaged",
	}
	extShortHeader = &rule.Rule{
		ID: "btfext.header-length", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "The hdr_len of .BTF.ext is at least 24.",
		Why:     "A shorter header cannot say where the function and line info lie.",
		Hint:    "hdr_len counts the magic too: it is 24, or 32 with the fields for CO-RE",
	}
	extTruncated = &rule.Rule{
		ID: "btfext.truncated", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "The header of .BTF.ext and its parts lie inside the section.",
		Why:     "libbpf otherwise goes on without any of it, and so without CO-RE relocations.",
		Hint:    "the section is incomplete; or else its offsets count from the start of the header, not from its end",
	}
	extOverlap = &rule.Rule{
		ID: "btfext.overlap", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "The function, line and CO-RE info do not overlap.",
		Why:     "The same bytes cannot be records of two sorts.",
		Hint:    "a part grew, and the offset of the next was not moved",
	}
	extRecordSize = &rule.Rule{
		ID: "btfext.record-size", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "A part starts with the size of its records: a multiple of 4, and at least 8 for function info or 16 for the others.",
		Why:     "A smaller record lacks fields.",
		Hint:    "the part's offset is wrong, or the producer left the size out",
	}
	extCutBlock = &rule.Rule{
		ID: "btfext.block-cut", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "Blocks fill a part of .BTF.ext exactly.",
		Why:     "A block of the wrong length puts all later ones out of step.",
		Hint:    "a count, the size of a record or the part's length is wrong; the length includes the 4 bytes of that size",
	}
)
