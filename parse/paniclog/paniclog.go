// Package paniclog reads and writes what XNU leaves behind when it panics: the whole
// panic buffer, and the extensible paniclog ("ext log") at its end, in which drivers
// record their state. A [Registry] plays the kernel's part in writing them.
//
// All is little-endian and packed. A [Buffer] is a header, and the sections that it
// points to by u32 offset and u32 length:
//
//	embedded  "KNUF", u32 crc, u32 version, u64 flags, panic log, stackshot, other log
//	          version 2: u64 x86 state; later, char os[32], char macos[32]
//	          version 4: char boot session[37], u64 roots installed
//	          version 5: ext log
//	          version 6: initiator
//	macOS     "DEED", u32 crc, u32 version, u32 unused, u64 flags, panic log
//	          version 2: stackshot, other log
//	          version 3: u64 roots installed
//
// The CRC-32 runs from the version to the end of the buffer, whose size nothing records.
//
// An [ExtLog] has no magic, checksum or length:
//
//	log    u32 version, u32 count, then the entries
//	entry  uuid, u32 flags (version 2 on), data id and its NUL, u32 length, data
//
// When the entries do not all fit, the kernel leaves the rest of the region zero, and
// the count too high.
package paniclog

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	headerSource = "XNU, osfmk/kern/debug.h"
	extSource    = "XNU, osfmk/kern/ext_paniclog.c, ext_paniclog_write_panicdata"
)

// Rules returns the rules under which this package refuses a buffer or an ext log.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{
		badMagic, headerVersion, shortHeader, sectionBounds,
		extSize, extVersion, extCount, entryBounds, dataID, extLeftover, missingEntries,
	})
}

var (
	badMagic = &rule.Rule{
		ID: "paniclog.magic", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "A panic buffer starts with \"KNUF\" or \"DEED\", and a bare ext log with its version.",
		Why:     "The magic says which of two headers follows, and the CRC does not cover it.",
		Hint:    "the start is damaged, or this is no panic buffer; a .panic or .ips report is text made from one",
	}
	headerVersion = &rule.Rule{
		ID: "paniclog.header-version", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "The header's version is at least 1.",
		Why:     "The version says which fields the header has.",
		Hint:    "the header was never filled in, or was zeroed",
	}
	shortHeader = &rule.Rule{
		ID: "paniclog.short-header", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "The file holds the whole header of its version.",
		Why:     "Without it, no section can be found.",
		Hint:    "the copy was cut short",
	}
	sectionBounds = &rule.Rule{
		ID: "paniclog.section-bounds", Severity: rule.Error, Fatal: true, Source: headerSource,
		Summary: "Each section that is not empty ends inside the file.",
		Why:     "Part of the section is lost, and a reader that trusts the header reads past the buffer.",
		Hint:    "the copy was cut short, or the header is damaged; save the whole panic region, since the ext log lies at its very end",
	}
	extSize = &rule.Rule{
		ID: "paniclog.ext-size", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "An ext log has between 8 and 32,768 bytes.",
		Why:     "It starts with two 32-bit numbers, and the kernel cuts it off at MAX_EXT_PANICLOG_SIZE.",
		Hint:    "take exactly eph_ext_paniclog_len bytes from eph_ext_paniclog_offset",
	}
	extVersion = &rule.Rule{
		ID: "paniclog.ext-version", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "An ext log has the version 1 or 2.",
		Why:     "The layout of an entry changes with the version, so no other can be read.",
		Hint:    "the offset of the log is wrong, or it is from a kernel after xnu-11417",
	}
	extCount = &rule.Rule{
		ID: "paniclog.ext-count", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "An ext log counts at least one entry.",
		Why:     "With no active handle, the kernel writes no log at all.",
		Hint:    "leave the log's offset and length 0 instead",
	}
	entryBounds = &rule.Rule{
		ID: "paniclog.entry-bounds", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "Each entry ends inside the ext log.",
		Why:     "The kernel writes an entry whole or not at all, even when it cuts the log off.",
		Hint:    "the copy was cut short, a length is damaged, or the entries have the layout of the other version",
	}
	dataID = &rule.Rule{
		ID: "paniclog.data-id", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "A data id ends with a NUL within 32 bytes.",
		Why:     "The NUL is the only way to the length of the data.",
		Hint:    "a data id has at most 31 bytes; or an earlier length is wrong, and this is no entry",
	}
	extLeftover = &rule.Rule{
		ID: "paniclog.ext-leftover", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "An ext log ends with the last entry that it counts.",
		Why:     "The kernel sizes the region to fit, so what is left over is data that readers miss.",
		Hint:    "the count or a length is too low; a data id is not padded to 32 bytes",
	}
	missingEntries = &rule.Rule{
		ID: "paniclog.missing-entries", Severity: rule.Error, Fatal: true, Source: extSource,
		Summary: "An ext log holds as many entries as it counts, unless the kernel had to cut it off.",
		Why:     "A reader that trusts the count reads past the log.",
		Hint:    "the copy was cut short; a log that was cut off right at the end of an entry can be told from that only in its whole buffer",
	}
)
