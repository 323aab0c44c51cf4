package kdump

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	// keptInMemory is how much of a pipe's bitmaps and descriptors is kept in memory
	// before the rest goes to a temporary file. It is enough for 1 GiB of small pages.
	keptInMemory = 8 * parse.MiB
	// implausibleSize is more than any machine's memory, and so no offset in a dump.
	implausibleSize = 1 << 52
)

// Parse reads a dump to its end. It refuses one that is cut, or that its writer did not
// finish; a page that has another fault is only counted, in [File.Census]. The result is
// nil only if there is no sound header.
func Parse(r io.Reader, limits parse.Limits) (*File, error) { return ReadPages(r, limits, nil) }

// ReadPages is [Parse] that also hands each descriptor's page to visit, in ascending
// order and on the caller's goroutine. The visitor may keep the data, but not change it.
func ReadPages(r io.Reader, limits parse.Limits, visit func(Page)) (*File, error) {
	p := parser{source: stream.Open(r), limits: limits, visit: visit}
	defer p.source.Close()
	if err := p.readHeader(); err != nil {
		return nil, err
	}
	return p.File, p.parse()
}

type parser struct {
	*File
	source *stream.Stream
	limits parse.Limits
	visit  func(Page)
	room   uint64 // for descriptors, ahead of the data

	// damage is the first refusal that leaves the rest readable. A cut is reported
	// instead, since it may be the cause.
	damage error
}

func (p *parser) parse() error {
	if err := p.readSubHeader(); err != nil {
		return err
	}
	release := p.source.Keep(keptInMemory, p.limits)
	defer release()
	if err := p.readBitmaps(); err != nil {
		return err
	}
	table, err := p.openTable()
	if err != nil {
		return err
	}
	release() // what is kept stays readable
	if err := p.readPages(table); err != nil {
		return err
	}
	return cmp.Or(p.checkEnd(), p.damage)
}

func (p *parser) readHeader() error {
	head, err := p.source.Peek(0, maxHeaderSize)
	if err != nil {
		return err
	}
	start := head[:min(len(head), len(magic))]
	refuse := func(r *rule.Rule, at rule.Span, format string, args ...any) error {
		refusal := findings.Refuse(r, at, format, args...)
		refusal.Finding = findings.Quote(0, head, []rule.Finding{refusal.Finding})[0]
		return refusal
	}
	if string(start) != magic[:len(start)] {
		return refuse(badMagic, rule.Span{Length: int64(len(start))}, "the file starts with %s, not %q", text.Name(start), magic)
	}
	layout := layoutOf(head)
	c := cursor.New(head, layout.Order)
	h := layout.parseHeader(&c)
	switch {
	case c.Short():
		return refuse(truncated, c.Since(0), "kdump file is cut short: it has %s, too few for a header", text.Bytes(len(head)))
	case !saneBlock(h.BlockSize):
		return refuse(blockSize, h.HeaderFields().BlockSize, "the block size is %s, and is no page size in another byte order or word size either", text.Number(h.BlockSize))
	}
	p.File = &File{Header: h, Areas: Areas{Header: c.Since(0)}, Size: -1, held: []rule.Excerpt{{Bytes: bytes.Clone(head[:c.Offset()])}}}
	return nil
}

func saneBlock(size uint32) bool {
	return smallestBlock <= size && size <= largestBlock && size&(size-1) == 0
}

// layoutOf finds the layout in which the header has a page size. Where 64 bits have that,
// 32 bits have the number of frames, but then a zero in place of the sub-header's size.
func layoutOf(head []byte) Layout {
	best, bestScore := Layout{}, 0
	for _, l := range []Layout{{}, {LP64, parse.BigEndian}, {ILP32, parse.LittleEndian}, {ILP32, parse.BigEndian}} {
		c := cursor.New(head, l.Order)
		h, score := l.parseHeader(&c), 0
		for weight, holds := range []bool{h.Version <= Newest, h.SubHeaderBlocks != 0, saneBlock(h.BlockSize)} {
			if holds {
				score |= 1 << weight
			}
		}
		if score > bestScore {
			best, bestScore = l, score
		}
	}
	return best
}

// settleABI tells the ABIs apart that have the same header, by which sub-header makes sense.
func (p *parser) settleABI(data []byte) {
	fits := func(h Header) bool {
		c := cursor.At(p.blocks(1), data, h.Order)
		s := h.parseSubHeader(&c)
		if h.Version >= withWideFrames {
			return narrow(s.Frames) == h.NarrowFrames
		}
		start, end := c.Offset(), p.subHeaderEnd()
		return s.InfoAt.within(start, end) && s.NotesAt.within(start, end) && s.InfoAt.Size+s.NotesAt.Size > 0
	}
	other := p.Header
	if other.ABI = ILP32Aligned; p.ABI == LP64 {
		other.ABI = ILP32Time64
	}
	if !fits(p.Header) && fits(other) {
		p.Header = other
	}
}

func (p *parser) blocks(n uint32) int64 { return int64(n) * int64(p.BlockSize) }

// subHeaderEnd returns where the blocks of the sub-header end.
func (p *parser) subHeaderEnd() int64 { return p.blocks(1) + p.blocks(p.SubHeaderBlocks) }

// within reports whether the extent is empty, or lies from start up to end.
func (e Extent) within(start, end int64) bool {
	return e.Size == 0 || e.Offset >= uint64(start) && e.end() <= uint64(end)
}

func (e Extent) span() rule.Span {
	if e.Size == 0 {
		return rule.Span{}
	}
	return rule.Span{Offset: int64(e.Offset), Length: int64(e.Size)}
}

func (p *parser) readSubHeader() error {
	start, claim := p.blocks(1), p.HeaderFields().SubHeaderBlocks
	if p.SubHeaderBlocks == 0 {
		return findings.Refuse(subHeader, claim, "the header gives the sub-header no blocks")
	}
	data, err := p.source.Peek(start, maxSubSize)
	if err != nil {
		return err
	}
	p.settleABI(data)
	c := cursor.At(start, data, p.Order)
	sub := p.parseSubHeader(&c)
	if c.Short() {
		return p.cutAhead(claim, "the sub-header", start+int64(len(p.EncodeSubHeader(sub))))
	}
	p.SubHeader, p.Areas.SubHeader = sub, c.Since(start)
	p.held = append(p.held, rule.Excerpt{Offset: start, Bytes: bytes.Clone(data[:p.Areas.SubHeader.Length])})

	at, end := p.Areas.SubHeader, p.subHeaderEnd()
	refuse := func(what string, e Extent) error {
		return findings.Refuse(subHeader, at, "it puts %s of %s at byte %s, but the room for that is from %s to %s",
			text.Bytes(e.Size), what, text.Number(e.Offset), text.Number(at.End()), text.Number(end))
	}
	switch {
	case !p.NotesAt.within(at.End(), end):
		return refuse("notes", p.NotesAt)
	case !p.InfoAt.within(at.End(), end):
		return refuse("VMCOREINFO", p.InfoAt)
	case p.ErasuresAt.Size > 0 && p.ErasuresAt.end() >= implausibleSize:
		return findings.Refuse(subHeader, at, "it puts %s of erase list at byte %s, and no dump is that large", text.Bytes(p.ErasuresAt.Size), text.Number(p.ErasuresAt.Offset))
	case p.Split != 0 && p.Start > p.End:
		return findings.Refuse(subHeader, at, "this part of a split dump has the frames from %#x to %#x, which is lower", p.Start, p.End)
	}
	p.Areas.Notes, p.Areas.Info, p.Areas.Erasures = p.NotesAt.span(), p.InfoAt.span(), p.ErasuresAt.span()
	return p.readNotes()
}

// readNotes loads the notes and VMCOREINFO as one piece, since they overlap.
func (p *parser) readNotes() error {
	start, budget := p.Areas.SubHeader.End(), limit.NewBudget(p.limits)
	end := max(start, p.Areas.Notes.End(), p.Areas.Info.End())
	data, err := p.source.Load(start, end-start, &budget, p.Areas.SubHeader)
	if err != nil {
		return err
	}
	if len(data) > 0 {
		p.held = append(p.held, rule.Excerpt{Offset: start, Bytes: data})
	}
	piece := func(s rule.Span) (_ []byte, whole bool) {
		clip := func(offset int64) int64 { return min(max(offset-start, 0), int64(len(data))) }
		there := data[clip(s.Offset):clip(s.End())]
		return there, int64(len(there)) == s.Length
	}
	if info, whole := piece(p.Areas.Info); whole && len(info) > 0 {
		p.Info = info
	}
	notes, whole := piece(p.Areas.Notes)
	p.Notes, p.damage = core.ParseNotes(p.Order, p.Areas.Notes.Offset, notes, p.limits)
	if refusal, ok := errors.AsType[*parse.Error](p.damage); ok && refusal.Rule.Area() == "limit" {
		return refusal
	}
	if p.NotesWhole = whole && p.damage == nil; int64(len(data)) < end-start {
		return p.cutAhead(p.Areas.SubHeader, "the note area", end)
	}
	return nil
}

// has reports whether the file reaches up to end. A pipe passes all before that.
func (p *parser) has(end int64) (bool, error) {
	size, err := p.source.Section(0, end).Size()
	return size == end, err
}

// readAt fills data, or as much of it as the file has.
func (p *parser) readAt(data []byte, offset int64) ([]byte, error) {
	n, err := p.source.ReadAt(data, offset)
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = nil
	}
	return data[:n], err
}
