package core

import (
	"bytes"
	"cmp"
	gabi "debug/elf"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A look is a plan to peek at some memory when the parser gets there.
type look struct {
	offset, size uint64
	at           func(p *parser, l look) error
	addr, tag    uint64
}

func (p *parser) sortLooks() {
	slices.SortStableFunc(p.looks, func(a, b look) int { return cmp.Compare(a.offset, b.offset) })
}

// lookUpTo takes the looks that start below end. It drops those at bytes that are headers
// or notes, which a pipe may have passed.
func (p *parser) lookUpTo(end uint64) error {
	for ; len(p.looks) > 0 && p.looks[0].offset < end; p.looks = p.looks[1:] {
		l := p.looks[0]
		if l.offset < p.Phoff {
			l.size = min(l.size, p.Phoff-l.offset)
		} else if l.offset < p.tableEnd() {
			continue
		}
		if l.offset >= max(p.notesEnd, p.HeaderSize()) && l.offset < implausibleSize {
			if err := l.at(p, l); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *parser) peek(offset, size uint64) ([]byte, error) {
	return p.source.Peek(int64(offset), int(min(size, stream.MaxPeek)))
}

// planProbes is called once all notes are read.
func (p *parser) planProbes() {
	if !p.whole {
		return
	}
	var wanted []look
	auxv := p.auxv()
	for _, tag := range []uint64{corenote.AuxvRandom, corenote.AuxvPath, corenote.AuxvVDSO} {
		if addr := corenote.AuxvValue(p.Layout, auxv, tag); addr != 0 {
			wanted = append(wanted, look{at: (*parser).probe, addr: addr, tag: tag})
		}
	}
	for i := 0; i < len(p.Segments) && len(wanted) > 0; i++ {
		load := &p.Segments[i]
		for k := len(wanted) - 1; k >= 0 && load.Type == gabi.PT_LOAD; k-- {
			l := &wanted[k]
			// A process can move its vDSO, and put something else there.
			if skip := l.addr - load.Vaddr; skip < load.Filesz && (l.tag != corenote.AuxvVDSO || skip == 0 && load.Flags&gabi.PF_X != 0) {
				if l.offset, l.size = cursor.End(load.Offset, skip), load.Filesz-skip; l.offset >= p.reached {
					p.looks = append(p.looks, *l)
				}
				wanted = slices.Delete(wanted, k, k+1)
			}
		}
	}
	p.planSearch()
	p.sortLooks()
}

// auxv returns the payload of the first NT_AUXV, while the notes are not yet taken apart.
func (p *parser) auxv() []byte {
	for _, run := range p.runs {
		c := cursor.New(run.data, p.Order)
		for n, ok := nextNote(&c); ok; n, ok = nextNote(&c) {
			if n.Is(corenote.Owner, corenote.Auxv) {
				return n.Desc
			}
		}
	}
	return nil
}

func (p *parser) probe(l look) error {
	const size = 16
	data, err := p.peek(l.offset, min(l.size, size))
	if uint64(len(data)) == min(l.size, size) {
		p.Probes = append(p.Probes, Probe{l.tag, l.addr, rule.Excerpt{Offset: int64(l.offset), Bytes: bytes.Clone(data)}})
	}
	return err
}

func (p *parser) planImages() error {
	if !p.opts.Images {
		return nil
	}
	for _, load := range p.Loads() {
		if load.Filesz >= elf.MaxHeaderSize {
			if err := limit.Append(&p.budget, &p.looks, look{offset: load.Offset, size: load.Filesz, at: (*parser).image, addr: load.Vaddr}, load.Header); err != nil {
				return err
			}
		}
	}
	p.sortLooks()
	// No byte is looked at twice, however many loads claim it.
	for i := 1; i < len(p.looks); i++ {
		before := &p.looks[i-1]
		before.size = min(before.size, p.looks[i].offset-before.offset)
	}
	return nil
}

func (p *parser) image(l look) error {
	data, err := p.peek(l.offset, min(l.size, elf.MaxHeaderSize))
	if !elf.HasMagic(data) {
		return err
	}
	if data, err = p.peek(l.offset, l.size); err != nil {
		return err
	}
	h, refusal := elf.ParseHeader(data)
	if refusal != nil || h.Type != gabi.ET_EXEC && h.Type != gabi.ET_DYN {
		return nil
	}
	id := buildID(h, data)
	at := rule.Span{Offset: int64(l.offset), Length: int64(len(data))}
	return cmp.Or(p.budget.Take(uint64(len(id)), at), limit.Append(&p.budget, &p.Images, Image{l.addr, bytes.Clone(id)}, at))
}

// buildID looks through the notes of an image, as far as they lie in its first bytes.
func buildID(h elf.Header, data []byte) []byte {
	const gnuBuildID, mostSegments = 3, 8 // NT_GNU_BUILD_ID; linkers write up to three PT_NOTEs
	part := func(offset, size uint64) []byte {
		rest := data[min(offset, uint64(len(data))):]
		return rest[:min(size, uint64(len(rest)))]
	}
	segments := slices.DeleteFunc(h.ParseProgs(nil, 0, part(h.Phoff, uint64(h.Phnum)*h.ProgSize())), func(s elf.Prog) bool { return s.Type != gabi.PT_NOTE })
	for _, s := range segments[:min(len(segments), mostSegments)] {
		c := cursor.New(part(s.Offset, math.MaxUint64), h.Order)
		for n, ok := nextNote(&c); ok; n, ok = nextNote(&c) {
			if n.Is("GNU", gnuBuildID) && len(n.Desc) > 0 {
				return n.Desc
			}
			// Go's linker puts that note after its own, but ends the segment between the two.
			if uint64(c.Offset()) >= s.Filesz && string(n.Owner()) != "Go" {
				break
			}
		}
	}
	return nil
}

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
