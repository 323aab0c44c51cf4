package corecheck

import (
	"cmp"
	gabi "debug/elf"
	"iter"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/bulk"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const segmentSource = "System V gABI, Program Header"

const (
	definedFlags = uint32(gabi.PF_R | gabi.PF_W | gabi.PF_X | gabi.PF_MASKOS | gabi.PF_MASKPROC)
	smallestPage = 4 << 10
)

var segmentRules = []*rule.Rule{headerSize, unknownSegment, segmentAlign, loadSize, loadWraps, loadOffset, loadFlags, loadOrder, addressOverlap}

var (
	headerSize = &rule.Rule{
		ID: "core.header-size", Severity: rule.Warning, Source: "System V gABI, ELF Header",
		Summary: "e_ehsize is the size of the ELF header, unless QEMU wrote the dump.",
		Why:     "Most readers ignore the field, but strict ones refuse the file.",
		Hint:    "the producer fills the field in wrongly",
	}
	unknownSegment = &rule.Rule{
		ID: "core.unknown-segment", Severity: rule.Warning, Source: segmentSource,
		Summary: "A segment is a PT_LOAD, a PT_NOTE, unused, or of a type that is reserved for a system or a processor.",
		Why:     "Debuggers skip other segments, so if this was memory it is lost to them.",
		Hint:    "the program header is probably damaged",
	}
	segmentAlign = &rule.Rule{
		ID: "core.segment-align", Severity: rule.Error, Source: segmentSource,
		Summary: "p_align is 0 or a power of two.",
		Why:     "Readers round addresses and offsets by masking with it.",
		Hint:    "the program header is damaged, or was written in the other class's field order",
	}
	loadSize = &rule.Rule{
		ID: "core.load-size", Severity: rule.Error, Source: segmentSource,
		Summary: "A PT_LOAD's p_filesz is at most its p_memsz.",
		Why:     "The bytes beyond the mapping have no address.",
		Hint:    "the producer swapped the two sizes, or left p_memsz unset",
	}
	loadWraps = &rule.Rule{
		ID: "core.load-wraps", Severity: rule.Error, Source: segmentSource,
		Summary: "A PT_LOAD ends within the address space.",
		Why:     "Its end wraps around to a low address, which misleads every look-up.",
		Hint:    "p_vaddr or p_memsz is damaged",
	}
	loadOffset = &rule.Rule{
		ID: "core.load-offset", Severity: rule.Warning, Source: segmentSource,
		Summary: "A PT_LOAD's p_offset and p_vaddr agree modulo p_align, unless NetBSD or OpenBSD wrote the core.",
		Why:     "A reader that maps the segment, or rounds both down, gets other bytes than one that reads it.",
		Hint:    "a producer that does not align its segments should set p_align to 1",
	}
	loadFlags = &rule.Rule{
		ID: "core.load-flags", Severity: rule.Warning, Source: segmentSource,
		Summary: "A PT_LOAD's p_flags are PF_R, PF_W, PF_X, and those that are reserved for a system or a processor.",
		Why:     "Where other bits are set, those three are seldom right, and debuggers tell code from data by them.",
		Hint:    "the producer wrote Linux's VM_* or mmap's PROT_* bits, in which read and execute are swapped",
	}
	loadOrder = &rule.Rule{
		ID: "core.load-order", Severity: rule.Warning, Source: segmentSource,
		Summary: "The PT_LOADs of a process ascend by address, or by size as under Linux's core_sort_vma.",
		Why:     "Readers that search the table by bisection miss memory.",
		Hint:    "a tool that rewrote the core did not sort the program headers",
	}
	addressOverlap = &rule.Rule{
		ID: "core.address-overlap", Severity: rule.Error, Source: segmentSource,
		Summary: "No two PT_LOADs of a process share an address.",
		Why:     "The address then has two contents, and readers differ in which they take.",
		Hint:    "a program header is damaged, or the mappings changed while a live process was dumped",
	}
)

func (c *checker) header() {
	habit := c.producer == core.Zircon || c.producer.IsSystem() || c.unsure() // Zircon has a stricter rule
	if uint64(c.Ehsize) != c.HeaderSize() && !habit {
		c.Report(headerSize, c.HeaderFields().Ehsize, "e_ehsize is %d, but the ELF header of this class takes %d", c.Ehsize, c.HeaderSize())
	}
}

func (c *checker) segments() {
	for i := range c.Segments {
		p := &c.Segments[i]
		switch {
		case p.Type == gabi.PT_NULL: // its other fields have no meaning
			continue
		case p.Type == gabi.PT_LOAD:
			c.load(i, p)
		case p.Type != gabi.PT_NOTE && !reservedType(p.Type):
			c.segment(unknownSegment, i, "the type %#x has no meaning in a core", uint32(p.Type))
		}
		if !validAlign(p.Align) {
			c.segment(segmentAlign, i, "p_align is %#x, which is no power of two", p.Align)
		}
	}
}

func reservedType(t gabi.ProgType) bool { return gabi.PT_LOOS <= t && t <= gabi.PT_HIPROC }

func validAlign(align uint64) bool { return align&(align-1) == 0 }

func (c *checker) load(i int, p *elf.Prog) {
	if p.Filesz > p.Memsz {
		c.segment(loadSize, i, "it has %s in the file, but only %s in memory", text.Bytes(p.Filesz), text.Number(p.Memsz))
	}
	if c.wraps(p) {
		c.segment(loadWraps, i, "%#x bytes at %#x pass the top of the %d-bit address space", p.Memsz, p.Vaddr, 8*c.WordSize())
	}
	if undefined := uint32(p.Flags) &^ definedFlags; undefined != 0 {
		c.segment(loadFlags, i, "p_flags is %#x, of which %#x has no meaning", uint32(p.Flags), undefined)
	}
	align := p.Align
	if c.producer == core.LinuxLike { // qemu-user states the machine's largest page, but packs those of the process
		align = min(align, smallestPage)
	}
	if align > 0 && validAlign(p.Align) && (p.Offset-p.Vaddr)&(align-1) != 0 && c.alignsLoads() && c.Missing(p) < p.Filesz {
		c.segment(loadOffset, i, "the offset %#x and the address %#x differ modulo the alignment %#x", p.Offset, p.Vaddr, p.Align)
	}
}

func (c *checker) wraps(p *elf.Prog) bool {
	top := uint64(math.MaxUint64) >> (64 - 8*c.WordSize())
	if p.Vaddr == top && c.producer.IsSystem() { // kexec-tools' mark for memory without an address
		return false
	}
	return p.Memsz > 0 && p.Memsz-1 > top-p.Vaddr
}

func (c *checker) alignsLoads() bool {
	switch c.producer {
	case core.NetBSD, core.OpenBSD, core.Zircon: // Zircon has a stricter rule
		return false
	}
	return !c.producer.IsSystem() && !c.unsure()
}

// loadsAscend reports each PT_LOAD that starts below the one before it.
func (c *checker) loadsAscend() {
	if c.producer == core.Zircon || c.producer.IsSystem() || c.unsure() || c.sortedBySize() {
		return
	}
	var previous uint64
	for i, load := range c.Loads() {
		if load.Vaddr < previous {
			c.segment(loadOrder, i, "the address %#x follows %#x", load.Vaddr, previous)
		}
		previous = load.Vaddr
	}
}

// sortedBySize reports whether Linux put the small segments first, so that more of
// them survive a cut.
func (c *checker) sortedBySize() bool {
	var previous uint64
	for _, load := range c.Loads() {
		if load.Filesz < previous {
			return false
		}
		previous = load.Filesz
	}
	return c.producer == core.Linux
}

// An extent is a range of addresses or of the file, and the index of its segment.
type extent struct {
	start, end uint64
	segment    int
}

func sortExtents(extents []extent) []extent {
	slices.SortFunc(extents, func(a, b extent) int {
		if a.start != b.start {
			return cmp.Compare(a.start, b.start)
		}
		return cmp.Compare(a.segment, b.segment)
	})
	return extents
}

// overlaps yields an extent that starts inside an earlier one, and that one. An oversized
// extent covers many, which is one defect, and so it is yielded only with the first.
func overlaps(sorted []extent) iter.Seq2[extent, extent] {
	return func(yield func(extent, extent) bool) {
		var highest extent
		blamed := false
		for _, e := range sorted {
			if e.start < highest.end && !blamed {
				if blamed = true; !yield(e, highest) {
					return
				}
			}
			if e.end > highest.end {
				highest, blamed = e, false
			}
		}
	}
}

func (c *checker) loadsByAddress() []extent {
	loads := bulk.Make[extent](len(c.Segments))[:0]
	for i, load := range c.Loads() {
		if load.Memsz > 0 && !c.wraps(load) {
			loads = append(loads, extent{load.Vaddr, cursor.End(load.Vaddr, load.Memsz), i})
		}
	}
	return sortExtents(loads)
}

func (c *checker) addressesAreDisjoint(loads []extent) {
	for load, earlier := range overlaps(loads) {
		c.segment(addressOverlap, load.segment, "it starts at %#x, inside segment %d, which maps %#x-%#x",
			load.start, earlier.segment, earlier.start, earlier.end)
	}
}
