package kdumpcases

import (
	"fmt"
	"math"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func layouts(s *cases.Suite) {
	s.Valid("minimal", "packed, raw, zero and left-out pages, as makedumpfile -c -d 1 lays them out", dump())
	s.Valid("layout-64-big-endian", "the byte order of s390x", dump(laidOut(kdump.LP64, parse.BigEndian)))
	s.Valid("layout-32", "words of 4 bytes and no padding, as on i386", dump(laidOut(kdump.ILP32, parse.LittleEndian)))
	s.Valid("layout-32-big-endian", "words of 4 bytes in the other byte order", dump(laidOut(kdump.ILP32, parse.BigEndian)))
	s.Valid("layout-32-aligned", "the sub-header's file offsets are aligned, as on PowerPC", dump(laidOut(kdump.ILP32Aligned, parse.BigEndian)))
	s.Valid("layout-32-aligned-version-4", "aligned offsets in a version that has no second count of frames",
		dump(laidOut(kdump.ILP32Aligned, parse.LittleEndian), inVersion(4)))
	s.Valid("layout-32-aligned-no-notes", "only the second count of frames shows that offsets are aligned",
		dump(laidOut(kdump.ILP32Aligned, parse.LittleEndian), func(d *kdump.Draft) { d.Notes = nil }), "core.no-notes")
	s.Valid("layout-32-aligned-version-3", "without the alignment VMCOREINFO seems empty, and its PAGESIZE goes unseen",
		dump(laidOut(kdump.ILP32Aligned, parse.LittleEndian), inVersion(3), func(d *kdump.Draft) { d.Notes[1] = infoNote("PAGESIZE=16384\n") }), "kdump.page-size")
	s.Valid("layout-32-time64", "a 32-bit machine whose time_t makes the header that of a 64-bit one", dump(laidOut(kdump.ILP32Time64, parse.LittleEndian)))
	s.Valid("layout-32-frames-like-a-block", "the number of frames is a page size, and lies where 64 bits have the block size",
		dump(laidOut(kdump.ILP32, parse.LittleEndian), func(d *kdump.Draft) { d.Frames = block }))
	s.Valid("qemu", "no uname, no time and no VMCOREINFO, as from dump-guest-memory", dump(func(d *kdump.Draft) {
		d.Uname, d.Seconds, d.Notes = kdump.Uname{Machine: "Unknown"}, 0, []core.Note{processor(), core.NewNote("QEMU", 0, make([]byte, 440))}
	}))
	for version := uint32(1); version < kdump.Newest; version++ {
		s.Valid(fmt.Sprint("version-", version), "the shorter sub-header of an older makedumpfile", dump(inVersion(version)))
	}
}

func header(s *cases.Suite) {
	sound := dump()
	with := func(change func(*kdump.Header)) []byte { return withHeader(sound, change) }
	sized := func(size int) []byte {
		return dump(func(d *kdump.Draft) {
			d.BlockSize, d.Level, d.Notes, d.Pages = uint32(size), 0, d.Notes[:1], []kdump.DraftPage{{Data: prose("a large page", size)}}
		})
	}
	s.Invalid("header-magic", "the magic lacks its last space", cases.Overwrite(sound, 7, "\x00"), "kdump.magic").Force()
	s.Valid("version-0", "a version from before there was a dump level", dump(inVersion(0), atLevel0), "kdump.version")
	s.Valid("version-7", "a version that a later makedumpfile may write", dump(inVersion(kdump.Newest+1)), "kdump.version")
	s.Valid("header-uname-unterminated", "a name fills its 65 bytes", with(func(h *kdump.Header) { h.Node = fmt.Sprintf("%065d", 1) }))
	s.Valid("header-unused-fields", "the fields that only diskdump used are set", with(func(h *kdump.Header) { h.Unused = [4]uint32{1, 2, 3, 4} }))
	s.Valid("status-no-vmemmap", "the flag of makedumpfile -e", dump(packedWith(kdump.Zlib|kdump.NoVmemmap)))
	s.Valid("status-unknown", "the first flag that has no meaning", dump(packedWith(kdump.Zlib|kdump.Zstd<<1)), "kdump.unknown-status")
	s.Invalid("status-incomplete", "makedumpfile's mark on a dump that looks whole", dump(packedWith(kdump.Zlib|kdump.Incomplete)), "kdump.incomplete")
	s.Valid("block-64k", "the pages of ppc64, and QEMU's blocks for arm64", sized(64<<10))
	s.Valid("block-256k", "the largest page that Linux has", sized(256<<10))
	s.Invalid("block-512k", "the block is twice the largest page", with(func(h *kdump.Header) { h.BlockSize = 512 << 10 }), "kdump.block-size")
	s.Invalid("block-2k", "the block is half the smallest page", with(func(h *kdump.Header) { h.BlockSize = block / 2 }), "kdump.block-size")
	s.Invalid("block-0", "a block size by which a reader would divide", with(func(h *kdump.Header) { h.BlockSize = 0 }), "kdump.block-size")
	s.Invalid("block-4097", "the block size is no power of two", with(func(h *kdump.Header) { h.BlockSize++ }), "kdump.block-size")
	s.Valid("frames-differ", "the header counts one frame more than the sub-header", with(func(h *kdump.Header) { h.NarrowFrames++ }), "kdump.frame-count")
}

func subHeader(s *cases.Suite) {
	sound := dump()
	with := func(change func(*kdump.SubHeader)) []byte { return withSubHeader(sound, change) }
	areas := areasOf(sound)
	const id = "kdump.sub-header"
	s.Valid("sub-header-two-blocks", "the notes of many processors need a second block",
		dump(func(d *kdump.Draft) { d.Notes = append(d.Notes, core.NewNote("LINUX", 0x202, make([]byte, block))) }))
	s.Valid("sub-header-negative-base", "the physical base is negative, as under KASLR", with(func(h *kdump.SubHeader) { h.PhysBase = math.MaxUint64 - 0xfffff }))
	s.Invalid("sub-header-no-blocks", "the header gives the sub-header no room", withHeader(sound, func(h *kdump.Header) { h.SubHeaderBlocks = 0 }), id)
	s.Invalid("sub-header-blocks-negative", "the number of its blocks is -1",
		withHeader(sound, func(h *kdump.Header) { h.SubHeaderBlocks = math.MaxUint32 }), "kdump.truncated")
	room := uint64(areas.Existing.Offset - areas.Notes.Offset)
	s.Valid("notes-fill-their-blocks", "zeros follow the notes, up to the bitmaps", with(func(h *kdump.SubHeader) { h.NotesAt.Size = room }))
	s.Invalid("notes-in-bitmap", "the notes end one byte into the bitmaps", with(func(h *kdump.SubHeader) { h.NotesAt.Size = room + 1 }), id)
	s.Invalid("notes-in-sub-header", "the notes start in the sub-header's last byte", with(func(h *kdump.SubHeader) { h.NotesAt.Offset-- }), id)
	s.Invalid("notes-size-wraps", "the notes' offset plus their size wraps 64 bits", with(func(h *kdump.SubHeader) { h.NotesAt.Size = math.MaxUint64 - 8 }), id)
	s.Invalid("vmcoreinfo-in-header", "VMCOREINFO has a size, but no offset", with(func(h *kdump.SubHeader) { h.InfoAt.Offset = 0 }), id)

	erased := dump(func(d *kdump.Draft) { d.Erasures = []byte("erase modules size 16\n") })
	s.Valid("erase-list", "the list of what was blanked follows the last page", erased)
	s.Valid("erase-list-empty", "an erase list without bytes has an offset that no dump reaches", with(func(h *kdump.SubHeader) { h.ErasuresAt.Offset = 1 << 62 }))
	s.Invalid("erase-list-in-page", "the erase list starts in the last byte of the last page",
		withSubHeader(erased, func(h *kdump.SubHeader) { h.ErasuresAt.Offset-- }), "kdump.erase-list")
	s.Invalid("erase-list-cut", "the erase list lacks its last byte", cases.Cut(erased, 1), "kdump.truncated")
	s.Invalid("erase-list-wraps", "the erase list's end wraps 64 bits", withSubHeader(erased, func(h *kdump.SubHeader) { h.ErasuresAt.Size = math.MaxUint64 }), id)
}

func notes(s *cases.Suite) {
	with := func(notes ...core.Note) func(*kdump.Draft) { return func(d *kdump.Draft) { d.Notes = notes } }
	saying := func(text string) []byte { return dump(with(processor(), infoNote(text))) }
	sound := dump()
	first := areasOf(sound).Notes
	s.Valid("notes-none", "a version that has room for notes has none", dump(with()), "core.no-notes")
	s.Valid("notes-none-version-4", "the first version that has room for notes has none", dump(with(), inVersion(4)), "core.no-notes")
	s.Valid("note-unknown-name", "a driver added a note of its own", dump(with(processor(), core.NewNote("ACME", 1, nil))), "core.unknown-note")
	s.Invalid("note-past-end", "a payload ends past the notes, but VMCOREINFO is whole",
		cases.Set(sound, parse.LittleEndian, rule.Span{Offset: first.Offset + 4, Length: 4}, block), "core.note-bounds")
	s.Valid("vmcoreinfo-zero-padded", "zeros follow the last line", saying(info+"\x00\x00\x00\x00\x00"))
	s.Valid("vmcoreinfo-last-line-open", "the last line has no end, and an empty value", saying(info+"KEY="))
	s.Valid("vmcoreinfo-no-equals", "a line is only a key", saying(info+"SYMBOL(_stext)\n"), "core.vmcoreinfo-line")
	s.Valid("vmcoreinfo-version-3-no-key", "a line has no key, in VMCOREINFO that is in no note",
		dump(with(infoNote("=1\n"+info)), inVersion(3)), "core.vmcoreinfo-line")
	s.Valid("vmcoreinfo-after-notes", "a line is only a key, in VMCOREINFO that follows the notes",
		withSubHeader(saying("KEY\n"), func(h *kdump.SubHeader) {
			h.NotesAt.Size = uint64(len(core.EncodeNotes(parse.LittleEndian, processor())))
		}), "core.vmcoreinfo-line")
	s.Valid("vmcoreinfo-no-page-size", "VMCOREINFO does not state the page size", saying("OSRELEASE=6.1.0\n"))
	s.Valid("vmcoreinfo-other-page-size", "PAGESIZE is not the block size", saying("PAGESIZE=16384\n"), "kdump.page-size")
}
