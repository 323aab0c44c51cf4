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
// The parser holds headers and notes, and of memory only a few bytes. It reads in ascending order, so
// a pipe gives what a file gives. Only if something lies ahead of the program
// headers is that part of a pipe kept, in a temporary file if it is large.
package core

import (
	gabi "debug/elf"
	"iter"
	"math"
	"math/bits"
	"slices"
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
	// Probes are a few bytes of the memory that NT_AUXV points to, in the order of the
	// file. There are none of memory that precedes the notes, which a pipe has passed.
	Probes []Probe
	// Second is the offset of another core's ELF header, or 0. One is looked for only in
	// a file that is longer than its headers say: at their end, and in the 16 MiB that
	// follow them and the notes.
	Second int64
	// Images are in the order of the file. They are read only under [Options.Images].
	Images []Image

	held     []rule.Excerpt // the bytes that were read, by ascending offset
	tableCut bool           // some program headers, or their number, lie past the end
}

// A Probe is the start of what an entry of NT_AUXV points to.
type Probe struct {
	Tag, Addr uint64
	rule.Excerpt
}

// An Image is a program or a library whose ELF header starts a PT_LOAD.
type Image struct {
	Addr uint64
	// BuildID is nil unless its note is among the first 64 KiB of that load's bytes.
	BuildID []byte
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

// UnwrittenHeaders returns how many program headers at the end of the table are all zeros.
func (f *File) UnwrittenHeaders() (n int) {
	for _, p := range slices.Backward(f.Segments) {
		if p != (elf.Prog{Header: p.Header}) {
			break
		}
		n++
	}
	return n
}

// note returns the first note that has the owner and the type, or nil.
func (f *File) note(owner string, noteType gabi.NType) *Note {
	for i := range f.Notes {
		if n := &f.Notes[i]; n.Is(owner, noteType) {
			return n
		}
	}
	return nil
}

// SectionTableSize returns the size of the section table, or the largest number if
// that overflows.
func (f *File) SectionTableSize() uint64 {
	if high, size := bits.Mul64(f.Sections, uint64(f.Shentsize)); high == 0 {
		return size
	}
	return math.MaxUint64
}

// Quote gives an excerpt to each finding that lies in the headers, the notes or a probe.
// It changes found and returns it.
func (f *File) Quote(found []rule.Finding) []rule.Finding {
	for i := range found {
		after := sort.Search(len(f.held), func(k int) bool { return f.held[k].Offset > found[i].Offset })
		if after > 0 {
			findings.Quote(f.held[after-1].Offset, f.held[after-1].Bytes, found[i:i+1])
		}
	}
	for _, p := range f.Probes {
		findings.Quote(p.Offset, p.Bytes, found)
	}
	return found
}
