// Package kdump reads and writes the compressed kernel dumps of makedumpfile and QEMU,
// of either byte order and word size. A block has the size of a page.
//
//	header       block 0: "KDUMP   ", version, uname, time, status, block size, sizes
//	sub-header   from block 1 on, and after it the ELF notes, with VMCOREINFO among them
//	bitmaps      two of equal size, a bit for each page frame: it exists; it is dumped
//	descriptors  for each dumped page: u64 offset, u32 size, u32 flags, u64 unused
//	data         often a zero page that many descriptors share, then the pages in turn
//	erase list   text that says what makedumpfile was told to blank, if anything
//
// Nothing states the length of the file but the end of its last page.
//
// The parser unpacks every page, on all cores, and holds only the headers and the notes.
// It goes forward, so a pipe gives what a file gives; the bitmaps and the descriptors of
// a pipe are kept meanwhile, in a temporary file if they are large.
package kdump

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const magic = "KDUMP   "

// Detect reports whether data starts like a kdump file.
func Detect(data []byte) bool { return bytes.HasPrefix(data, []byte(magic)) }

// A File is all of a dump but its pages.
type File struct {
	Header
	SubHeader
	Areas Areas
	Notes []core.Note
	// Info is the text of VMCOREINFO, if all of it is there.
	Info []byte
	// NotesWhole is set if all notes could be read, of which there may be none.
	NotesWhole bool
	// Census is nil if the bitmaps could not be read.
	Census *Census
	// Size is the length of the file, or -1 if it was not read to its end.
	Size int64

	held []rule.Excerpt // the headers and the notes
}

// Areas says where the parts of a dump lie, or would if it were whole. Those that it
// does not have, or that could not be placed, are zero.
type Areas struct {
	Header, SubHeader, Notes, Info                rule.Span
	Existing, Dumped, Descriptors, Data, Erasures rule.Span
}

// A Census counts the pages of a dump.
type Census struct {
	// Existing and Dumped count the bits of the two bitmaps.
	Existing, Dumped uint64
	// Stored counts the pages that this file must hold: all that are dumped, unless it is
	// a part of a split dump, or was cut before its second bitmap was finished.
	Stored uint64
	// Zero, Raw and Packed count those of them that are sound.
	Zero, Raw, Packed uint64
	// Faults tallies the others, in the order in which each kind of fault first occurs.
	Faults []Tally

	// Phantoms tallies the pages that are dumped but do not exist, and Excess the bits
	// that are set past the last frame. Their pages have only a Frame, and the byte of
	// the bitmap as At.
	Phantoms, Excess Tally
	// Unclaimed is the first run of bytes among or after the pages that nothing points to.
	Unclaimed rule.Span
}

// A Tally is the first of some pages, and their number.
type Tally struct {
	First Page
	Count uint64
}

func (t *Tally) add(page Page, count uint64) {
	if t.Count == 0 {
		t.First = page
	}
	t.Count += count
}

// Tally returns the pages that have a fault.
func (c *Census) Tally(fault Fault) Tally {
	for _, t := range c.Faults {
		if t.First.Fault == fault {
			return t
		}
	}
	return Tally{}
}

// Lost returns how many pages the file must hold, but does not yield.
func (c *Census) Lost() uint64 {
	return c.Stored - c.Zero - c.Raw - c.Packed - c.Tally(Foreign).Count
}

// A Page is one dumped page of memory.
type Page struct {
	// Frame is the page's physical address divided by the block size.
	Frame uint64
	Descriptor
	// At is where the descriptor lies.
	At rule.Span
	// Data is the page's content. Only [ReadPages] sets it, and only for a sound page.
	Data []byte
	// Fault says why the page cannot be read, and Cause what a Damaged one's decoder said.
	Fault Fault
	Cause error
}

// A Descriptor says where a page is stored, and how.
type Descriptor struct {
	Offset uint64
	Size   uint32
	// Packing is 0 for a raw page.
	Packing Flags
	// PageFlags is a remnant of the older diskdump format.
	PageFlags uint64
}

// A Fault is what keeps a page from being read.
type Fault uint8

// The faults.
const (
	Sound      Fault = iota
	Unwritten        // the descriptor is zero
	Missing          // the data ends past the file
	BadPacking       // the descriptor's flags are neither 0 nor a packing that the header names
	BadSize          // a raw page is not one block, or a packed one is not less
	Misplaced        // the data does not follow that of the pages before it
	Damaged          // the data does not unpack to one block
	Foreign          // the header names the packing, but it is not known here
)

// Quote gives an excerpt to each finding that lies in the headers, in the notes or in
// the descriptor of a fault. It changes found and returns it.
func (f *File) Quote(found []rule.Finding) []rule.Finding {
	for _, e := range f.held {
		findings.Quote(e.Offset, e.Bytes, found)
	}
	if f.Census != nil {
		for _, t := range f.Census.Faults {
			findings.Quote(t.First.At.Offset, f.AppendDescriptor(nil, t.First.Descriptor), found)
		}
	}
	return found
}
