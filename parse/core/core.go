// Package core reads and writes ELF core dumps, of either class and byte order.
//
//	ELF header       e_type is ET_CORE
//	program headers  a PT_LOAD for each mapping, and usually one PT_NOTE
//	notes            u32 namesz, u32 descsz, u32 type, name, payload
//	memory           the first p_filesz bytes of each PT_LOAD
//
// Producers put the last three in any order. All pad a note's name and payload to 4
// bytes, whatever the class and p_align say. From 65,535 program headers on, e_phnum
// is PN_XNUM and the count is sh_info of section header 0.
//
// The parser holds headers and notes, never memory. It reads in ascending order, so
// a pipe gives what a file gives. Only if something lies ahead of the program
// headers is that part of a pipe kept, in a temporary file if it is large.
package core

import (
	gabi "debug/elf"
	"iter"
	"math"
	"math/bits"
	"sort"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// pnXNum in e_phnum says that the count is in section header 0.
const pnXNum = 0xffff

// A File is all of a core but its memory.
type File struct {
	elf.Header
	Segments []elf.Prog
	// Notes are those of all PT_NOTE segments, in the order of the file.
	Notes []Note
	// Sections is the number of section headers, extended numbering included.
	Sections uint64
	// Size is the length of the file, or -1 if it was not read to its end.
	Size int64
	// Partial is set if some program headers or notes could not be read.
	Partial bool

	held []rule.Excerpt // the bytes that were read, by ascending offset
}

// Detect reports whether data starts like an ELF core.
func Detect(data []byte) bool {
	const typeOffset = gabi.EI_NIDENT
	if !elf.HasMagic(data) || len(data) < typeOffset+2 {
		return false
	}
	// Either byte order will do, so that a damaged EI_DATA is reported as a core's.
	first, second := gabi.Type(data[typeOffset]), gabi.Type(data[typeOffset+1])
	return min(first, second) == 0 && max(first, second) == gabi.ET_CORE
}

// Loads yields the PT_LOAD segments with their indexes.
func (f *File) Loads() iter.Seq2[int, *elf.Prog] {
	return func(yield func(int, *elf.Prog) bool) {
		for i := range f.Segments {
			if p := &f.Segments[i]; p.Type == gabi.PT_LOAD && !yield(i, p) {
				return
			}
		}
	}
}

// Allocated reports whether a PT_NOTE frames a part of the dumped memory, as Zircon's
// do for build IDs. The one of a system dump has a p_memsz, but no address.
func Allocated(p *elf.Prog) bool { return p.Vaddr != 0 && p.Memsz != 0 }

// Missing returns how many of a segment's bytes lie past the end of the file.
func (f *File) Missing(p *elf.Prog) uint64 {
	if f.Size < 0 {
		return 0
	}
	return p.Filesz - min(p.Filesz, uint64(f.Size)-min(p.Offset, uint64(f.Size)))
}

// SectionTableSize returns the size of the section table, or the largest number if
// that overflows.
func (f *File) SectionTableSize() uint64 {
	if high, size := bits.Mul64(f.Sections, uint64(f.Shentsize)); high == 0 {
		return size
	}
	return math.MaxUint64
}

// Quote gives an excerpt to each finding that lies in the headers or the notes. It
// changes found and returns it.
func (f *File) Quote(found []rule.Finding) []rule.Finding {
	for i := range found {
		after := sort.Search(len(f.held), func(k int) bool { return f.held[k].Offset > found[i].Offset })
		if after > 0 {
			findings.Quote(f.held[after-1].Offset, f.held[after-1].Bytes, found[i:i+1])
		}
	}
	return found
}
