package core

import (
	"bytes"
	gabi "debug/elf"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// A search is the look for a second core. Only at the end of a pipe does it show whether
// that is called for, so a pipe is searched as it passes, and a file afterwards if need be.
type search struct {
	windows []look // that a file has not had yet
	end     uint64 // of what the headers declared when they were planned
	found   int64
}

func window(offset uint64) look {
	return look{offset: offset, size: math.MaxUint64, at: (*parser).search}
}

func (p *parser) planSearch() {
	const reach, step = 16 << 20, stream.MaxPeek - elf.MaxHeaderSize
	s, from := &p.searched, max(p.reached, p.notesEnd, p.tableEnd())
	s.end = p.declaredEnd()
	for offset := from; offset < min(s.end, cursor.End(from, reach), implausibleSize); offset += step {
		s.windows = append(s.windows, window(offset))
	}
	if !p.source.Seekable() {
		p.looks, s.windows = append(p.looks, s.windows...), nil
	}
}

// searchAhead is called with the end that the headers declare, before a pipe passes it.
func (p *parser) searchAhead(end uint64) error {
	if !p.whole {
		return nil
	}
	if p.source.Seekable() {
		p.searched.windows = append(p.searched.windows, window(end))
		return nil
	}
	p.looks = []look{window(end)}
	return p.lookUpTo(math.MaxUint64)
}

// searchBack is called once the size is known.
func (p *parser) searchBack(end uint64) error {
	if cursor.End(end, p.HeaderSize()) > uint64(p.Size) {
		return nil
	}
	p.looks = p.searched.windows
	err := p.lookUpTo(math.MaxUint64)
	p.Second = p.searched.found
	return err
}

func (p *parser) search(l look) error {
	if p.searched.found != 0 {
		return nil
	}
	data, err := p.peek(l.offset, l.size)
	for rest := data; ; rest = rest[1:] {
		i := bytes.Index(rest, []byte(gabi.ELFMAG))
		if i < 0 {
			return err
		}
		if rest = rest[i:]; Detect(rest) && len(rest) >= int(p.HeaderSize()) {
			p.searched.found = int64(l.offset) + int64(len(data)-len(rest))
			return err
		}
	}
}
