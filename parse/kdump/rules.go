package kdump

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const source = "makedumpfile, IMPLEMENTATION and diskdump_mod.h"

var (
	badMagic = &rule.Rule{
		ID: "kdump.magic", Severity: rule.Error, Fatal: true, Source: source,
		Summary: `A kdump file starts with "KDUMP" and three spaces.`,
		Why:     "Readers take nothing else for one.",
		Hint:    "the file is in another format, or its start is damaged",
	}
	blockSize = &rule.Rule{
		ID: "kdump.block-size", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The block size is a power of two from 4 KiB to 256 KiB.",
		Why:     "It is the size of a page, and all else is found by it, even the byte order and the word size.",
		Hint:    "the header is damaged",
	}
	subHeader = &rule.Rule{
		ID: "kdump.sub-header", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "There is a sub-header, its blocks hold the notes and VMCOREINFO, and the range of a split dump's part does not end before it starts.",
		Why:     "Readers find the registers, the kernel's symbols and a part's pages through it.",
		Hint:    "the header or the sub-header is damaged",
	}
	bitmapSize = &rule.Rule{
		ID: "kdump.bitmap-size", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The bitmaps take an even number of blocks, and each has a bit for every page frame.",
		Why:     "The second starts halfway, and the descriptors start where it ends.",
		Hint:    "the number of blocks or of frames is damaged",
	}
	truncated = &rule.Rule{
		ID: "kdump.truncated", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The headers, the bitmaps, the descriptors, every page and the erase list lie inside the file.",
		Why:     "Nothing marks a dump that was cut, and crash opens it without a word.",
		Hint:    "the dump or its copy was interrupted: check the free space, and whether a watchdog reset the rescue kernel",
	}
	unwritten = &rule.Rule{
		ID: "kdump.unwritten", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "No descriptor of a dumped page is zero.",
		Why:     "Such a page is lost, even if its data was written.",
		Hint:    "makedumpfile was stopped, or the machine was reset before the disk had everything",
	}
	pageCount = &rule.Rule{
		ID: "kdump.page-count", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "There are as many descriptors as the second bitmap marks pages.",
		Why:     "Readers find a page's descriptor by counting bits, so after a wrong bit every page appears at another address.",
		Hint:    "the second bitmap is damaged",
	}
	zeroPage = &rule.Rule{
		ID: "kdump.zero-page", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The data that several pages share is all zeros.",
		Why:     "It stands for every page of zeros in the dump.",
		Hint:    "the file was changed after it was written",
	}
)

// Rules returns the rules under which this package refuses a dump, beyond those of
// package core about notes.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{badMagic, blockSize, subHeader, bitmapSize, truncated, unwritten, pageCount, zeroPage})
}
