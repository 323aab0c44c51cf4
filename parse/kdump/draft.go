package kdump

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
)

// A Draft describes a dump for [Draft.Encode], which fills in the numbers of blocks,
// NarrowFrames and the extents. A zero BlockSize stands for 4 KiB.
type Draft struct {
	Header
	SubHeader
	// Notes may have VMCOREINFO among them, which is all that version 3 keeps of them.
	Notes []core.Note
	// Pages ascend by frame, and lie below Frames. A part of a split dump has those of
	// the other parts too, for its bitmaps.
	Pages    []DraftPage
	Erasures []byte
}

// A DraftPage is a page of a [Draft].
type DraftPage struct {
	Frame uint64
	// Data is packed as the header's status says, if that makes it smaller than a block.
	// It is nil for a page that exists, but is left out.
	Data []byte
}

// Encode lays the dump out in memory, as makedumpfile does.
func (d Draft) Encode() []byte {
	d.BlockSize, d.NarrowFrames = cmp.Or(d.BlockSize, smallestBlock), narrow(d.Frames)
	var b cursor.Builder
	block := uint64(d.BlockSize)
	b.Zeros(block + uint64(len(d.EncodeSubHeader(d.SubHeader))))
	d.placeNotes(&b)
	b.Align(block)
	d.SubHeaderBlocks = uint32(b.Len()/block - 1)

	half := (d.Frames + 8*block - 1) / (8 * block) * block
	bitmaps, dumped := make([]byte, 2*half), uint64(0)
	for _, page := range d.Pages {
		if bitmaps[page.Frame/8] |= 1 << (page.Frame % 8); page.Data != nil {
			bitmaps[half+page.Frame/8] |= 1 << (page.Frame % 8)
			dumped++
		}
	}
	b.Bytes(bitmaps)
	d.BitmapBlocks = uint32(2 * half / block)

	d.placePages(&b, dumped)
	if d.ErasuresAt = (Extent{}); len(d.Erasures) > 0 && d.Version >= withErasures {
		d.ErasuresAt = place(&b, d.Erasures)
	}
	copy(b.Data, d.Header.Encode())
	copy(b.Data[block:], d.EncodeSubHeader(d.SubHeader))
	return b.Data
}

func place(b *cursor.Builder, data []byte) Extent {
	b.Bytes(data)
	return Extent{b.Len() - uint64(len(data)), uint64(len(data))}
}

func (d *Draft) placeNotes(b *cursor.Builder) {
	d.InfoAt, d.NotesAt = Extent{}, Extent{}
	if i := slices.IndexFunc(d.Notes, func(n core.Note) bool { return string(n.Owner()) == corenote.InfoOwner }); i >= 0 {
		switch info := d.Notes[i]; {
		case d.Version == withInfo:
			d.InfoAt = place(b, info.Desc)
		case d.Version >= withNotes:
			ahead := core.EncodeNotes(d.Order, append(d.Notes[:i:i], core.Note{Name: info.Name})...)
			d.InfoAt = Extent{b.Len() + uint64(len(ahead)), uint64(len(info.Desc))}
		}
	}
	if d.Version >= withNotes && len(d.Notes) > 0 {
		d.NotesAt = place(b, core.EncodeNotes(d.Order, d.Notes...))
	}
}

func (d *Draft) placePages(b *cursor.Builder, dumped uint64) {
	var descriptors []byte
	var packer packer
	table, packing := b.Len(), d.Status&packings
	b.Zeros(dumped * descriptorSize)
	start := b.Len()
	shares := d.Level&sharesZeros != 0
	if shares {
		b.Zeros(uint64(d.BlockSize))
	}
	for _, page := range d.Pages {
		if page.Data == nil || d.Split != 0 && (page.Frame < d.Start || page.Frame >= d.End) {
			continue
		}
		descriptor := Descriptor{Offset: start, Size: d.BlockSize}
		if !shares || !cursor.AllZero(page.Data) {
			stored := page.Data
			if packed := packer.pack(packing&-packing, page.Data); packed != nil && len(packed) < int(d.BlockSize) {
				stored, descriptor.Packing = packed, packing&-packing
			}
			descriptor.Offset, descriptor.Size = place(b, stored).Offset, uint32(len(stored))
		}
		descriptors = d.AppendDescriptor(descriptors, descriptor)
	}
	if copy(b.Data[table:], descriptors); b.Len() == start { // so nothing follows a hole
		b.Data = b.Data[:table]
	}
}

// A packer holds the encoders, which cost more to make than a page does to pack.
type packer struct {
	zlib *zlib.Writer
	zstd *zstd.Encoder
}

// pack returns nil for no packing. Nothing can fail, since the options are constant and
// the output is in memory.
func (p *packer) pack(packing Flags, page []byte) []byte {
	switch packing {
	case Zlib:
		var out bytes.Buffer
		if p.zlib == nil {
			p.zlib, _ = zlib.NewWriterLevel(nil, zlib.BestSpeed)
		}
		p.zlib.Reset(&out)
		_, _ = p.zlib.Write(page)
		_ = p.zlib.Close()
		return out.Bytes()
	case LZO:
		return packRuns(page)
	case Snappy:
		return snappy.Encode(nil, page)
	case Zstd:
		if p.zstd == nil {
			p.zstd, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
				zstd.WithEncoderCRC(false), zstd.WithWindowSize(largestBlock))
		}
		return p.zstd.EncodeAll(page, nil)
	}
	return nil
}

// packRuns writes LZO1X that knows only runs of one byte, for want of a library that
// packs. The instructions are those of Linux's Documentation/staging/lzo.rst.
func packRuns(page []byte) (out []byte) {
	const shortestLiteral, shortestRun, literalBits, nearCopy, nearCopyBits, end = 4, 8, 0x0f, 0x20, 0x1f, "\x11\x00\x00"
	instruction := func(code byte, bits, n int) {
		if n <= bits {
			out = append(out, code|byte(n))
			return
		}
		zeros := (n - bits - 1) / 255
		out = append(append(append(out, code), make([]byte, zeros)...), byte(n-bits-255*zeros))
	}
	start := 0 // of the literals
	literals := func(end int) {
		if end > start {
			instruction(0, literalBits, end-start-3)
			out = append(out, page[start:end]...)
		}
	}
	for i := shortestLiteral; i < len(page); {
		n := 0
		for i+n < len(page) && page[i+n] == page[i-1] {
			n++
		}
		if rest := len(page) - i - n; rest > 0 {
			n -= max(shortestLiteral-rest, 0)
		}
		if n < shortestRun {
			i++
			continue
		}
		literals(i)
		instruction(nearCopy, nearCopyBits, n-2)
		out = append(out, 0, 0) // from one byte back
		start, i = i+n, i+n+shortestLiteral
	}
	literals(len(page))
	return append(out, end...)
}
