package kdumpcases

import (
	"math"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func bitmaps(s *cases.Suite) {
	sound := dump()
	areas := areasOf(sound)
	flip := func(data []byte, bitmap rule.Span, frames ...int64) []byte {
		data = slices.Clone(data)
		for _, frame := range frames {
			data[bitmap.Offset+frame/8] ^= 1 << (frame % 8)
		}
		return data
	}
	blocks := func(n uint32) []byte { return withHeader(sound, func(h *kdump.Header) { h.BitmapBlocks = n }) }
	full := dump(func(d *kdump.Draft) { d.Frames, d.Pages[len(d.Pages)-1].Frame = 8*block, 8*block-1 })
	s.Valid("bitmap-full", "the last bit of the bitmaps is that of a dumped page", full)
	s.Valid("bitmap-two-blocks-each", "one frame more needs another block in each bitmap", dump(func(d *kdump.Draft) { d.Frames = 8*block + 1 }))
	s.Invalid("bitmap-one-bit-short", "there is one frame more than the bitmaps have bits", withSubHeader(full, func(h *kdump.SubHeader) { h.Frames++ }), "kdump.bitmap-size")
	s.Invalid("bitmap-odd-blocks", "three blocks cannot be halved", blocks(3), "kdump.bitmap-size")
	s.Invalid("bitmap-no-blocks", "the bitmaps have no room", blocks(0), "kdump.bitmap-size")
	s.Invalid("bitmap-size-wraps", "the bitmaps' size is right only modulo 2^32", blocks(1<<20+2), "kdump.truncated")
	s.Invalid("bitmap-phantom", "a dumped page does not exist", flip(sound, areas.Existing, 70), "kdump.phantom-page")
	s.Invalid("bitmap-phantoms", "two dumped pages do not exist", flip(sound, areas.Existing, 1, 99), "kdump.phantom-page")
	s.Valid("bitmap-bit-past-frames", "the first bit past the last frame is set", flip(sound, areas.Dumped, 100), "kdump.frame-count")
	s.Invalid("bitmap-bit-lost", "a bit of the second bitmap is cleared, which moves all pages after it", flip(sound, areas.Dumped, 2), "kdump.page-count")
	s.Invalid("bitmap-bit-lost-raw", "a bit is cleared where the second page starts two blocks into the data",
		flip(dump(packedWith(0), func(d *kdump.Draft) { d.Pages[1].Data = noise() }), areas.Dumped, 70), "kdump.page-count")
	spare := withDescriptor(dump(func(d *kdump.Draft) { d.Pages = d.Pages[:2] }), firstZero, func(d *kdump.Descriptor) { *d = kdump.Descriptor{} })
	s.Valid("bitmap-spare-descriptor", "there is room for one descriptor more than the bitmap marks, and it is zero", flip(spare, areas.Dumped, 2), "kdump.unclaimed-bytes")
	s.Invalid("bitmap-bit-gained", "a page that was left out is marked as dumped", flip(sound, areas.Dumped, 3), "kdump.page-count")
	s.Invalid("bitmap-empty", "the file is zeros from the second bitmap on",
		cases.Overwrite(sound, areas.Dumped.Offset, string(make([]byte, len(sound)))), "kdump.no-pages")
}

func descriptors(s *cases.Suite) {
	sound := dump()
	areas := areasOf(sound)
	with := func(index int, change func(*kdump.Descriptor)) []byte { return withDescriptor(sound, index, change) }
	s.Valid("level-0", "zero pages are packed like any other, and nothing is shared", dump(atLevel0))
	s.Valid("level-0-raw", "nothing is packed or shared, as without any flag", dump(atLevel0, packedWith(0)))
	s.Valid("zero-page-unused", "no page is zero, but the shared one is there", dump(func(d *kdump.Draft) { d.Pages = d.Pages[:1] }))
	s.Valid("zero-page-first", "the first descriptor is that of the shared page", dump(func(d *kdump.Draft) { d.Pages = d.Pages[1:] }))
	s.Valid("zero-pages-many", "the descriptors take more than a block, and all are those of the shared page", dump(func(d *kdump.Draft) {
		for d.Pages, d.Frames = nil, 0; d.Frames < 200; d.Frames++ {
			d.Pages = append(d.Pages, kdump.DraftPage{Frame: d.Frames, Data: make([]byte, block)})
		}
	}))
	s.Invalid("zero-page-changed", "the last byte of the shared page is not zero", cases.Flip(sound, areas.Data.Offset+block-1), "kdump.zero-page")
	s.Valid("descriptor-page-flags", "the last field of a descriptor is set", with(raw, func(d *kdump.Descriptor) { d.PageFlags = 1 << 63 }))
	s.Invalid("descriptor-zero", "the last descriptor was never written", with(lastPacked, func(d *kdump.Descriptor) { *d = kdump.Descriptor{} }), "kdump.unwritten")
	s.Invalid("descriptors-zero", "no descriptor was written",
		cases.Overwrite(sound, areas.Descriptors.Offset, string(make([]byte, stored*descriptorSize))), "kdump.unwritten")

	packing := func(flags kdump.Flags) func(*kdump.Descriptor) {
		return func(d *kdump.Descriptor) { d.Packing = flags }
	}
	s.Invalid("flags-other-packing", "a page claims a packing that the header does not name", with(middlePacked, packing(kdump.LZO)), "kdump.page-flags")
	s.Invalid("flags-two-packings", "a page claims both packings that the header names",
		withDescriptor(dump(packedWith(kdump.Zlib|kdump.LZO)), middlePacked, packing(kdump.Zlib|kdump.LZO)), "kdump.page-flags")
	s.Invalid("flags-no-packing", "a page has a flag of the status that is no packing",
		withDescriptor(dump(packedWith(kdump.Zlib|kdump.NoVmemmap)), middlePacked, packing(kdump.NoVmemmap)), "kdump.page-flags")
	s.Invalid("size-raw-short", "a raw page lacks one byte", with(raw, func(d *kdump.Descriptor) { d.Size-- }), "kdump.stored-size")
	s.Invalid("size-raw-long", "a raw page has one byte too many", with(raw, func(d *kdump.Descriptor) { d.Size++ }), "kdump.stored-size")
	s.Invalid("size-packed-0", "a packed page has no bytes", with(middlePacked, func(d *kdump.Descriptor) { d.Size = 0 }), "kdump.stored-size")
	s.Invalid("size-packed-block", "a packed page takes a whole block", with(raw, packing(kdump.Zlib)), "kdump.stored-size")
	s.Invalid("size-negative", "a size of -1", with(middlePacked, func(d *kdump.Descriptor) { d.Size = math.MaxUint32 }), "kdump.stored-size")

	offset := func(index int, change func(uint64) uint64) []byte {
		return with(index, func(d *kdump.Descriptor) { d.Offset = change(d.Offset) })
	}
	const id = "kdump.page-offset"
	s.Invalid("offset-in-page-before", "a raw page starts in the last byte of the one before it", offset(raw, func(at uint64) uint64 { return at - 1 }), id)
	s.Invalid("offset-0", "a descriptor has a size, but no offset", offset(raw, func(uint64) uint64 { return 0 }), id)
	s.Invalid("offset-in-zero-page", "a zero page is one byte off", offset(secondZero, func(at uint64) uint64 { return at + 1 }), id)
	s.Invalid("offset-far-ahead", "one offset has a high bit set, and those after it are right", offset(raw, func(at uint64) uint64 { return at | 1<<32 }), id)
	s.Invalid("offset-first-far-ahead", "the first offset is too high by whole descriptors", offset(firstPacked, func(at uint64) uint64 { return at + descriptorSize<<20 }), id)
	s.Invalid("offset-wraps", "the last offset plus its size wraps 64 bits", offset(lastPacked, func(uint64) uint64 { return math.MaxUint64 }), id)
	at := func(offset int64) func(*kdump.Descriptor) {
		return func(d *kdump.Descriptor) { d.Offset = uint64(offset) }
	}
	s.Invalid("offset-first-at-table", "the first offset is that of the descriptors", with(firstPacked, at(areas.Descriptors.Offset)), id)
	s.Invalid("offset-only-far-ahead", "the only page lies at 4 PiB, after room for whole descriptors",
		withDescriptor(dump(func(d *kdump.Draft) { d.Pages = d.Pages[:1] }), firstPacked, at(1<<52)), id)
	s.Invalid("offset-zero-page-far-ahead", "the offset of a zero page has a high bit set", with(firstZero, at(areas.Data.Offset|1<<32)), id)
	s.Invalid("offset-packed-at-zero-page", "a packed page has the offset of the shared one", with(middlePacked, at(areas.Data.Offset)), id)
	s.Invalid("offset-nothing-shared", "a raw page has the offset of the first, which is packed", withDescriptor(dump(atLevel0), raw, at(areas.Data.Offset)), id)
	_, pages := modelOf(sound)
	s.Invalid("offset-of-next-page", "a raw page has the offset of the page after it, from which it would pass the end", with(raw, at(int64(pages[middlePacked].Offset))), id)
	last := pages[lastPacked].Offset
	s.Valid("gap-between-pages", "a byte lies between the last two pages",
		slices.Insert(offset(lastPacked, func(at uint64) uint64 { return at + 1 }), int(last), 0), "kdump.unclaimed-bytes")
	s.Valid("trailing-byte", "one byte follows the last page", cases.Extend(sound, 0), "kdump.unclaimed-bytes")
}

func packings(s *cases.Suite) {
	const id = "kdump.page-data"
	for _, packing := range []kdump.Flags{kdump.Zlib, kdump.LZO, kdump.Snappy, kdump.Zstd} {
		name, sound := packing.String(), dump(packedWith(packing))
		holding := func(size int) []byte {
			return dump(packedWith(packing), func(d *kdump.Draft) { d.Pages[0].Data = prose("no whole page", size) })
		}
		lastSize := func(by int) func(*kdump.Descriptor) {
			return func(d *kdump.Descriptor) { d.Size = uint32(int(d.Size) + by) }
		}
		if packing != kdump.Zlib {
			s.Valid(name, "pages that are packed with "+name, sound)
		}
		s.Invalid(name+"-short", "a page unpacks to one byte less than a block", holding(block-1), id)
		s.Invalid(name+"-long", "a page unpacks to one byte more than a block", holding(block+1), id)
		s.Invalid(name+"-bomb", "a page unpacks to sixteen blocks", holding(16*block), id)
		s.Invalid(name+"-stream-cut", "the last page's stream lacks its last byte", cases.Cut(withDescriptor(sound, lastPacked, lastSize(-1)), 1), id)
		s.Invalid(name+"-byte-after-stream", "a byte follows the last page's stream", cases.Extend(withDescriptor(sound, lastPacked, lastSize(1)), 0xff), id)
	}
	sound := dump()
	_, pages := modelOf(sound)
	s.Invalid("zlib-checksum", "the last byte of an Adler-32 is changed", cases.Flip(sound, int64(len(sound)-1)), id)
	s.Invalid("zlib-header", "a page does not start like a zlib stream", cases.Flip(sound, int64(pages[firstPacked].Offset)), id)
	s.Invalid("zlib-zeroed", "the data of the last two pages never reached the disk",
		cases.Overwrite(sound, int64(pages[middlePacked].Offset), string(make([]byte, block))), id)
	s.Invalid("zlib-as-lzo", "a page has the bytes of the one before it, but claims the header's other packing",
		withDescriptor(dump(packedWith(kdump.Zlib|kdump.LZO), func(d *kdump.Draft) { d.Pages[6].Data = d.Pages[5].Data }), lastPacked,
			func(d *kdump.Descriptor) { d.Packing = kdump.LZO }), id)
	summed := withZstdChecksum()
	s.Valid("zstd-with-checksum", "the last page's frame has a checksum", summed)
	s.Invalid("zstd-checksum", "the last byte of that checksum is changed", cases.Flip(summed, int64(len(summed)-1)), id)
	s.Valid("raw-page-changed", "a raw page has no checksum, so a change in it cannot show", cases.Flip(sound, int64(pages[raw].Offset)))
}

// withZstdChecksum returns a dump whose last page has the checksum that makedumpfile leaves out.
func withZstdChecksum() []byte {
	sound := dump(packedWith(kdump.Zstd))
	_, pages := modelOf(sound)
	packer, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(block)) // the options are sound
	frame := packer.EncodeAll(pages[lastPacked].Data, nil)
	return cases.Extend(withDescriptor(sound, lastPacked, func(d *kdump.Descriptor) { d.Size = uint32(len(frame)) })[:pages[lastPacked].Offset], frame...)
}

func splits(s *cases.Suite) {
	part := func(start, end uint64) func(*kdump.Draft) {
		return func(d *kdump.Draft) { d.Split, d.Start, d.End = 1, start, end }
	}
	second, empty := dump(part(64, 100)), dump(part(100, 100))
	s.Valid("split-first", "a part has descriptors for its own pages, and room for all", dump(part(0, 64)))
	s.Valid("split-second", "the descriptors of a later part start the table too", second)
	s.Valid("split-inside-a-byte", "a part's range starts and ends inside bytes of the bitmap", dump(part(2, 71)))
	s.Valid("split-version-2", "the range is in the narrow fields alone", dump(part(64, 100), inVersion(2)))
	s.Valid("split-empty", "a part has no frames, and holds only the zero page", empty)
	s.Valid("split-empty-level-0", "an empty part ends with the bitmaps", dump(part(100, 100), atLevel0))
	s.Invalid("split-reversed", "a part ends one frame before it starts", withSubHeader(second, func(h *kdump.SubHeader) { h.End = 63 }), "kdump.sub-header")
	s.Valid("split-range-unused", "a whole dump has a range that ends before it starts", withSubHeader(dump(), func(h *kdump.SubHeader) { h.Start = 1 }))
	s.Invalid("split-range-too-long", "a part claims one dumped page more than it has", withSubHeader(second, func(h *kdump.SubHeader) { h.Start = 63 }), "kdump.unwritten")
	s.Invalid("split-empty-cut", "the zero page of an empty part lacks its last byte", cases.Cut(empty, 1), "kdump.truncated")
}

func cuts(s *cases.Suite) {
	const id = "kdump.truncated"
	sound := dump()
	areas := areasOf(sound)
	_, pages := modelOf(sound)
	s.Invalid("cut-in-header", "the header lacks its last byte", sound[:areas.Header.End()-1], id)
	s.Invalid("cut-after-header", "there is nothing but the header", sound[:areas.Header.End()], id)
	s.Invalid("cut-in-sub-header", "the sub-header lacks its last byte", sound[:areas.SubHeader.End()-1], id)
	s.Invalid("cut-before-notes", "the file ends with the sub-header", sound[:areas.SubHeader.End()], id)
	s.Invalid("cut-in-vmcoreinfo", "VMCOREINFO lacks its last byte", sound[:areas.Info.End()-1], id)
	s.Invalid("cut-in-bitmap", "the second bitmap lacks its last byte", sound[:areas.Dumped.End()-1], id)
	s.Invalid("cut-in-descriptors", "the last descriptor lacks its last byte", sound[:areas.Descriptors.End()-1], id)
	s.Invalid("cut-in-zero-page", "the shared page lacks its last byte", sound[:areas.Data.Offset+block-1], id)
	s.Invalid("cut-between-pages", "the file ends where its last page starts", sound[:pages[lastPacked].Offset], id)
	s.Invalid("cut-last-byte", "the last page lacks its last byte", cases.Cut(sound, 1), id)
	s.Invalid("cut-raw", "a raw page, which nothing needs to read, lacks its last byte", cases.Cut(dump(packedWith(0)), 1), id)
	s.Invalid("cut-version-2", "a cut in a dump that never had notes", cases.Cut(dump(inVersion(2)), 1), id)
	s.Invalid("out-of-space", "the mark, a last descriptor that is zero, and data that is cut, as -L leaves them",
		withDescriptor(dump(packedWith(kdump.Zlib|kdump.Incomplete)), lastPacked, func(d *kdump.Descriptor) { *d = kdump.Descriptor{} })[:pages[middlePacked].Offset],
		id, "kdump.incomplete")
}
