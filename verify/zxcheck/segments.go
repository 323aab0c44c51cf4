package zxcheck

import (
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

const smallestPage = 4096

var segmentRules = []*rule.Rule{badHeader, sections, noteSegment, loadOrder, pageSize, loadAlignment, buildIDSegment, mapsMismatch, permissions}

var (
	badHeader = &rule.Rule{
		ID: "zircon.header", Severity: rule.Error, Fatal: true, Source: formatSource + ", Core file format",
		Summary: "A Zircon core is little-endian ELF64 with an e_ehsize of 64.",
		Why:     "Fuchsia runs on nothing else, so its records have no other layout.",
		Hint:    "the writer is not Fuchsia's, or the ELF header is damaged",
	}
	sections = &rule.Rule{
		ID: "zircon.sections", Severity: rule.Warning, Source: formatSource + ", Core file format",
		Summary: "A Zircon core has no section header but the one that holds the count of 65,535 segments or more.",
		Why:     "Fuchsia's writer makes no others and its reader ignores them, but other tools may go by them in place of the segments.",
		Hint:    "a tool such as objcopy rewrote the core",
	}
	noteSegment = &rule.Rule{
		ID: "zircon.note-segment", Severity: rule.Error, Source: formatSource + ", Note segments",
		Summary: "A Zircon core has one non-allocated PT_NOTE, ahead of all loads in the table and in the file.",
		Why:     "A streaming reader must have all notes before the memory passes.",
		Hint:    "a tool rewrote the core in the layout of another system",
	}
	loadOrder = &rule.Rule{
		ID: "zircon.load-order", Severity: rule.Error, Source: formatSource + ", Memory segments",
		Summary: "The PT_LOADs of a Zircon core ascend by address.",
		Why:     "Fuchsia's reader refuses the core otherwise, if it is to read memory.",
		Hint:    "the writer did not sort the mappings",
	}
	pageSize = &rule.Rule{
		ID: "zircon.page-size", Severity: rule.Error, Source: formatSource + ", Memory segments",
		Summary: "All PT_LOADs of a Zircon core have one p_align, the page size, which is at least 4096.",
		Why:     "Readers take the page size from it.",
		Hint:    "a tool rewrote the core in the layout of another system",
	}
	loadAlignment = &rule.Rule{
		ID: "zircon.load-alignment", Severity: rule.Error, Source: formatSource + ", Memory segments",
		Summary: "In a Zircon core, a PT_LOAD's p_vaddr, p_memsz and p_offset are multiples of the page size.",
		Why:     "Mappings are whole pages. If it is to read memory, Fuchsia's reader refuses any other p_vaddr or p_offset, though it takes any p_memsz.",
		Hint:    "only p_filesz may be a part of a page",
	}
	buildIDSegment = &rule.Rule{
		ID: "zircon.build-id-segment", Severity: rule.Error, Source: writerSource,
		Summary: "An allocated PT_NOTE lies within the dumped bytes of a PT_LOAD, at the offset that its address has there.",
		Why:     "It frames a build ID in the process's memory, by which symbols are found.",
		Hint:    "the load was shortened or moved, but not its PT_NOTE",
	}
	mapsMismatch = &rule.Rule{
		ID: "zircon.maps-mismatch", Severity: rule.Error, Source: writerSource,
		Summary: "The PT_LOADs are the mappings of ZX_INFO_PROCESS_MAPS, one for one.",
		Why:     "The writer makes the one from the other, so a difference means that one is damaged.",
		Hint:    "to leave a mapping out of the dump, keep its PT_LOAD and set p_filesz to 0",
	}
	permissions = &rule.Rule{
		ID: "zircon.permissions", Severity: rule.Warning, Source: writerSource,
		Summary: "A PT_LOAD has the permissions of its mapping in ZX_INFO_PROCESS_MAPS.",
		Why:     "Debuggers tell code from data by them.",
		Hint:    "Zircon's read and execute bits are the other way round from ELF's",
	}
)

// header reports whether the records have the known layout.
func (c *coreChecker) header() (known bool) {
	switch fields := c.HeaderFields(); {
	case c.Class != gabi.ELFCLASS64:
		c.Report(badHeader, fields.Class, "the core has Zircon's notes, but is 32-bit")
		return false
	case c.Order != parse.LittleEndian:
		c.Report(badHeader, fields.Data, "the core has Zircon's notes, but is big-endian")
		return false
	case uint64(c.Ehsize) != c.HeaderSize():
		c.Report(badHeader, fields.Ehsize, "e_ehsize is %d, not %d", c.Ehsize, c.HeaderSize())
	}
	const extendedCount = 0xffff // PN_XNUM
	if c.Sections > 1 || (c.Sections == 1 && c.Phnum != extendedCount) {
		c.Report(sections, c.HeaderFields().Shnum, "the core has %s", text.Count(c.Sections, "section header"))
	}
	return true
}

func (c *coreChecker) segment(r *rule.Rule, index int, format string, args ...any) {
	if d := c.Report(r, c.Segments[index].Header, format, args...); d.Listed() {
		d.Where("%s", corenote.SegmentPlace(index, &c.Segments[index]))
	}
}

func (c *coreChecker) segments() {
	main := -1
	for i := range c.Segments {
		switch p := &c.Segments[i]; {
		case p.Type != gabi.PT_NOTE || core.Allocated(p):
		case main >= 0:
			c.segment(noteSegment, i, "it is a second non-allocated PT_NOTE, after segment %d", main)
		default:
			main = i
			c.notesComeFirst(main)
		}
	}
	if main < 0 {
		c.segment(noteSegment, c.Notes[0].Segment, "it has an address and a size in memory, which the PT_NOTE with Zircon's notes must not")
	} else {
		c.buildIDs()
	}
	c.loads()
}

func (c *coreChecker) notesComeFirst(main int) {
	for i, load := range c.Loads() {
		if i < main {
			c.segment(noteSegment, main, "it follows segment %d, a PT_LOAD, in the table", i)
			return
		}
		if load.Filesz > 0 && cursor.End(load.Offset, load.Filesz) <= c.Segments[main].Offset {
			c.segment(noteSegment, main, "it follows the memory of segment %d in the file", i)
			return
		}
	}
}

func (c *coreChecker) loads() {
	var previous, page uint64
	mixed := false
	for i, load := range c.Loads() {
		if load.Vaddr < previous {
			c.segment(loadOrder, i, "the address %#x follows %#x", load.Vaddr, previous)
		}
		previous = load.Vaddr
		switch {
		case mixed, load.Align&(load.Align-1) != 0: // the latter is wrong in any core
		case load.Align < smallestPage:
			mixed = true
			c.segment(pageSize, i, "p_align is %d, less than a page of %d", load.Align, smallestPage)
		case page != 0 && load.Align != page:
			mixed = true
			c.segment(pageSize, i, "p_align is %#x, but that of the loads before it is %#x", load.Align, page)
		default:
			page = load.Align
			c.aligned(i, load)
		}
	}
}

func (c *coreChecker) aligned(i int, load *elf.Prog) {
	const format = "%s is %#x, not a multiple of the page size %#x"
	switch page := load.Align; {
	case load.Vaddr%page != 0:
		c.segment(loadAlignment, i, format, "p_vaddr", load.Vaddr, page)
	case load.Memsz%page != 0:
		c.segment(loadAlignment, i, format, "p_memsz", load.Memsz, page)
	case load.Offset%page != 0:
		c.segment(loadAlignment, i, format, "p_offset", load.Offset, page)
	}
}

func (c *coreChecker) buildIDs() {
	loads := c.process.Segments
	for i := range c.Segments {
		p := &c.Segments[i]
		if p.Type != gabi.PT_NOTE || !core.Allocated(p) {
			continue
		}
		k, found := slices.BinarySearchFunc(loads, p.Vaddr, func(s zxdump.Segment, addr uint64) int { return cmp.Compare(s.Addr, addr) })
		if !found {
			k--
		}
		if k < 0 || !cursor.Fits(p.Vaddr-loads[k].Addr, max(p.Filesz, p.Memsz), loads[k].Dumped) {
			c.segment(buildIDSegment, i, "its %s at %#x are not among the dumped bytes of any PT_LOAD", text.Bytes(max(p.Filesz, p.Memsz)), p.Vaddr)
		} else if want := loads[k].Offset + (p.Vaddr - loads[k].Addr); p.Offset != want {
			c.segment(buildIDSegment, i, "its offset is %#x, but the address %#x is dumped at %#x", p.Offset, p.Vaddr, want)
		}
	}
}

// mappings reports the first difference between the loads and the maps. The rest would be its echo.
func (c *coreChecker) mappings() {
	loads := c.process.Segments
	at := slices.IndexFunc(c.process.Records, func(r zxdump.Record) bool {
		size, _ := zxdump.Topic(r.Type).Size()
		return r.Kind == zxdump.InfoRecord && zxdump.Topic(r.Type).WithVersion(0) == zxdump.TopicProcessMaps && size > 0
	})
	if at < 0 || len(loads) == 0 || c.Failed() {
		return
	}
	record := c.process.Records[at]
	report := func(r *rule.Rule, format string, args ...any) {
		c.Report(r, record.Header, format, args...).Where("%s of %s", record, nameOf(c.process.Records, zxdump.ProcessObject))
	}
	maps, _ := c.process.Maps()
	maps = slices.DeleteFunc(maps, func(r zxdump.Region) bool { return r.Type != zxdump.Mapping })
	slices.SortFunc(maps, func(a, b zxdump.Region) int { return cmp.Or(cmp.Compare(a.Base, b.Base), cmp.Compare(a.Size, b.Size)) })
	for i := range max(len(maps), len(loads)) {
		switch {
		case i == len(maps) || (i < len(loads) && loads[i].Addr < maps[i].Base):
			report(mapsMismatch, "it has no mapping for the PT_LOAD at %#x", loads[i].Addr)
		case i == len(loads) || maps[i].Base < loads[i].Addr:
			report(mapsMismatch, "the mapping %s at %#x has no PT_LOAD", text.Name(maps[i].Name), maps[i].Base)
		case maps[i].Size != loads[i].Size:
			report(mapsMismatch, "the mapping %s at %#x has %#x bytes, but its PT_LOAD %#x", text.Name(maps[i].Name), maps[i].Base, maps[i].Size, loads[i].Size)
		default:
			if flags := maps[i].Flags.ProgFlags(); flags != loads[i].Flags {
				report(permissions, "the mapping %s at %#x is %s, but its PT_LOAD is %s",
					text.Name(maps[i].Name), maps[i].Base, corenote.Permissions(flags), corenote.Permissions(loads[i].Flags))
			}
			continue
		}
		return
	}
}
