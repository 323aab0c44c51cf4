package kcdata

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	layoutSource      = "XNU, osfmk/kern/kcdata.h"
	compressionSource = "XNU, osfmk/kern/kern_cdata.c, kcdata_init_compress"
)

// Rules returns the rules under which this package refuses a buffer.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{
		badMagic, byteOrder, markerSize, truncated, missingEnd, zeroType, strayMarker,
		containerType, containerEnd, unclosed,
		compressedPrefix, compressionType, zlibStream, checksum, compressedLength, inflatedLength,
	})
}

var (
	badMagic = &rule.Rule{
		ID: "kcdata.magic", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "A buffer starts with one of the seven known magics.",
		Why:     "The magic is all that marks a buffer, and says what its items mean.",
		Hint:    "the start is damaged, or something such as a ktrace chunk header comes before the buffer",
	}
	byteOrder = &rule.Rule{
		ID: "kcdata.byte-order", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "A buffer is little-endian.",
		Why:     "No kernel writes the other order, and no reader takes it.",
		Hint:    "the buffer was probably rebuilt from a hex dump of 32-bit words",
	}
	markerSize = &rule.Rule{
		ID: "kcdata.marker-size", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "BEGIN and END have the size 0.",
		Why:     "Readers skip that many bytes after BEGIN, and so lose the first items.",
		Hint:    "the field is no total length, whatever the diagram in libkdd's README says",
	}
	truncated = &rule.Rule{
		ID: "kcdata.truncated", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "Each header and payload lies inside the file, or inside what encloses its buffer.",
		Why:     "The size is the only way to the next item.",
		Hint:    "the buffer was cut short when it was copied, or a size is damaged",
	}
	missingEnd = &rule.Rule{
		ID: "kcdata.missing-end", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "A buffer closes with an END marker.",
		Why:     "Nothing else tells a whole buffer from one that lost its last items.",
		Hint:    "the buffer was cut short, or its producer never called kcdata_write_buffer_end",
	}
	zeroType = &rule.Rule{
		ID: "kcdata.zero-type", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "No item has the type 0.",
		Why:     "That type is reserved as invalid, so that unwritten memory is not taken for items.",
		Hint:    "the producer stopped before it wrote END, or part of the buffer was zeroed",
	}
	strayMarker = &rule.Rule{
		ID: "kcdata.stray-marker", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "No BEGIN stands among the items, and no END among compressed ones.",
		Why:     "Readers disagree on which buffer the items after it belong to.",
		Hint:    "a buffer inside another needs an item of type 0x38 around it; or a second buffer follows a cut one",
	}
	containerType = &rule.Rule{
		ID: "kcdata.container-type", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "A container's begin marker holds the container's 32-bit type.",
		Why:     "Readers would take the type from the next header.",
		Hint:    "the id goes in the flags, and the type in a payload of 16 bytes",
	}
	containerEnd = &rule.Rule{
		ID: "kcdata.container-end", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "A container's end marker has the id of the innermost open container.",
		Why:     "Otherwise items are credited to the wrong task or thread.",
		Hint:    "the producer left a container on an error path without closing it, or an id is damaged",
	}
	unclosed = &rule.Rule{
		ID: "kcdata.container-unclosed", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "Each container is closed before its buffer ends.",
		Why:     "An open container has lost an unknown number of items.",
		Hint:    "the producer probably ran out of space part-way through a task",
	}
	compressedPrefix = &rule.Rule{
		ID: "kcdata.compressed-prefix", Severity: rule.Error, Fatal: true, Source: compressionSource,
		Summary: "A compressed buffer starts with kcd_c_type, kcd_c_totalout, kcd_c_totalin and a stackshot's BEGIN.",
		Why:     "They are the only way to find the stream and its end.",
		Hint:    "the first 224 bytes are damaged; no checksum covers them",
	}
	compressionType = &rule.Rule{
		ID: "kcdata.compression-type", Severity: rule.Error, Fatal: true, Source: compressionSource,
		Summary: "kcd_c_type is 1, for zlib.",
		Why:     "The kernel can write no other.",
		Hint:    "the field is damaged, or the buffer is from a kernel after xnu-11417",
	}
	zlibStream = &rule.Rule{
		ID: "kcdata.zlib", Severity: rule.Error, Fatal: true, Source: compressionSource + "; RFC 1950",
		Summary: "The compressed items are a sound zlib stream.",
		Why:     "Nothing after the fault can be recovered.",
		Hint:    "the stream was damaged or overwritten after the kernel wrote it",
	}
	checksum = &rule.Rule{
		ID: "kcdata.adler32", Severity: rule.Error, Fatal: true, Source: compressionSource + "; RFC 1950",
		Summary: "The zlib stream ends with the Adler-32 of the inflated items.",
		Why:     "It is the only checksum in kcdata. If it fails, any value may be wrong.",
		Hint:    "bytes of the stream were changed after the kernel wrote it",
	}
	compressedLength = &rule.Rule{
		ID: "kcdata.compressed-length", Severity: rule.Error, Fatal: true, Source: compressionSource,
		Summary: "The zlib stream is exactly kcd_c_totalout bytes long.",
		Why:     "Readers cut the stream out by that length, and look for END after it.",
		Hint:    "kcd_c_totalout is the compressed length, with zlib's header and checksum; it is filled in last",
	}
	inflatedLength = &rule.Rule{
		ID: "kcdata.inflated-length", Severity: rule.Error, Fatal: true, Source: compressionSource,
		Summary: "The zlib stream inflates to exactly kcd_c_totalin bytes.",
		Why:     "Readers size their output by that length.",
		Hint:    "kcd_c_totalin is the length of the items alone, without BEGIN and END",
	}
)
