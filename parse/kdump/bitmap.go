package kdump

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	// perBitmapByte covers counting the bits, and going through them again for the frames.
	perBitmapByte       limit.Steps = 3
	wordBits, wordBytes             = 64, 8
)

// A window reads an area of the file from start to end, a buffer at a time.
type window struct {
	parser *parser
	rest   rule.Span // not yet read
	buffer []byte
	ahead  []byte // in buffer
}

// open returns a window on an area that the file has. No record is split between buffers.
func (p *parser) open(area rule.Span) window {
	const size = 2048 * descriptorSize // a multiple of a bitmap's words too
	return window{parser: p, rest: area, buffer: make([]byte, min(area.Length, size))}
}

// next returns the next n bytes, which the area must have.
func (w *window) next(n int) (_ []byte, err error) {
	if len(w.ahead) == 0 {
		w.ahead = w.buffer[:min(int64(len(w.buffer)), w.rest.Length)]
		if _, err := w.parser.source.ReadAt(w.ahead, w.rest.Offset); err != nil {
			return make([]byte, n), err
		}
		w.rest = w.rest.Field(int64(len(w.ahead)), w.rest.Length-int64(len(w.ahead)))
	}
	record := w.ahead[:n]
	w.ahead = w.ahead[n:]
	return record, nil
}

// word returns the next 64 bits of a bitmap, with the first as the lowest.
func (w *window) word() (uint64, error) {
	data, err := w.next(wordBytes)
	return binary.LittleEndian.Uint64(data), err
}

// below returns the bits of the word at base that stand for frames below end.
func below(base, end uint64) uint64 { return 1<<(end-min(base, end)) - 1 }

// own returns the bits of the word at base that stand for frames of this file.
func (f *File) own(base uint64) uint64 {
	if f.Split == 0 {
		return below(base, f.Frames)
	}
	return below(base, min(f.End, f.Frames)) &^ below(base, f.Start)
}

func (p *parser) readBitmaps() error {
	claim, half := p.HeaderFields().BitmapBlocks, p.blocks(p.BitmapBlocks/2)
	switch {
	case p.BitmapBlocks%2 != 0:
		return findings.Refuse(bitmapSize, claim, "%s cannot hold two bitmaps of equal size", text.Count(p.BitmapBlocks, "block"))
	case p.Frames > 8*uint64(half):
		return findings.Refuse(bitmapSize, claim, "two bitmaps in %s have bits for %s, but the dump has %s",
			text.Count(p.BitmapBlocks, "block"), text.Count(8*half, "page frame"), text.Number(p.Frames))
	}
	p.Areas.Existing = rule.Span{Offset: p.subHeaderEnd(), Length: half}
	p.Areas.Dumped = p.Areas.Existing.Field(half, half)
	if whole, err := p.has(p.Areas.Dumped.End()); err != nil {
		return err
	} else if !whole {
		return p.cutAhead(claim, "the second bitmap", p.Areas.Dumped.End())
	}
	if err := limit.Spend(p.limits, perBitmapByte.Times(2*half)); err != nil {
		return err
	}
	return p.countBits()
}

func (p *parser) countBits() error {
	var c Census
	first, second := p.open(p.Areas.Existing), p.open(p.Areas.Dumped)
	for base := uint64(0); base < 8*uint64(p.Areas.Dumped.Length); base += wordBits {
		existing, err := first.word()
		if err != nil {
			return err
		}
		dumped, err := second.word()
		if err != nil {
			return err
		}
		if existing|dumped == 0 {
			continue
		}
		tally := func(t *Tally, set uint64) {
			if set != 0 {
				frame := base + uint64(bits.TrailingZeros64(set))
				t.add(Page{Frame: frame, At: p.Areas.Dumped.Field(int64(frame/8), 1)}, ones(set))
			}
		}
		frames := below(base, p.Frames)
		c.Existing, c.Dumped, c.Stored = c.Existing+ones(existing&frames), c.Dumped+ones(dumped&frames), c.Stored+ones(dumped&p.own(base))
		tally(&c.Phantoms, dumped&frames&^existing)
		tally(&c.Excess, dumped&^frames)
	}
	p.Census = &c
	return nil
}

func ones(word uint64) uint64 { return uint64(bits.OnesCount64(word)) }

// A frameList goes through the frames that the file has descriptors for.
type frameList struct {
	window
	end, pending uint64 // the frame after the last word that was read, and what is left of that
}

// next returns the next frame, of which there must be one.
func (l *frameList) next() (uint64, error) {
	for l.pending == 0 {
		if len(l.ahead) == 0 && l.rest.Length == 0 {
			return 0, errChanged
		}
		word, err := l.word()
		if err != nil {
			return 0, err
		}
		l.pending, l.end = word&l.parser.own(l.end), l.end+wordBits
	}
	frame := l.end - wordBits + uint64(bits.TrailingZeros64(l.pending))
	l.pending &= l.pending - 1
	return frame, nil
}

var errChanged = errors.New("the file changed while it was read")
